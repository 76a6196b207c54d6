"""The [pricing] section of a study."""

from typing import Annotated, Literal

from pydantic import Field

from lifetally.study.section import Section

ProductName = Literal["term", "whole-life", "endowment", "pure-endowment", "annuity"]
_Age = Annotated[int, Field(ge=0, le=150)]
_Term = Annotated[int, Field(ge=1, le=150)]


class Pricing(Section):
    """The premiums that are computed on the study's life table and on the standard one."""

    interest: Annotated[str, Field(coerce_numbers_to_str=True)] = "regulation-68-2"
    """A rate (`"10%"`), steps by policy year (`"16%:2,13%:2,10%"`), `regulation-68` or
    `regulation-68-2`."""
    spot: bool = False
    """Whether the steps of `interest` are spot rates. With `"16%:2,10%"`, a payment at the end of
    year 3 is then discounted at 10% for all three years. By default, it is discounted at 16% for
    two years and 10% for one."""
    products: tuple[ProductName, ...] = ("term", "whole-life", "endowment", "annuity")
    """Any of `term`, `whole-life`, `endowment`, `pure-endowment` and `annuity`."""
    ages: Annotated[tuple[_Age, ...], Field(min_length=1)] = (25, 30, 35, 40, 45, 50, 55, 60)
    """The ages at issue."""
    terms: Annotated[tuple[_Term, ...], Field(min_length=1)] = (10, 20)
    """The terms in years. An annuity is priced for each, and for life."""
    amount: Annotated[float, Field(gt=0, le=1e18)] = 1000
    """The sum insured, and the annuity's yearly payment."""
    state: Literal["all", "active", "retired", "disabled"] = "all"
    """The state whose life table is used for the prices."""

"""The [valuation] section of a study."""

from collections.abc import Collection, Iterator
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator

from lifetally.study.section import Section

Rate = Annotated[str, Field(coerce_numbers_to_str=True)]
_NEEDS = {
    "pension": ("payments", "interest"),
    "pay": ("payments", "interest", "accrual"),
    "accrual": ("pay",),
    "contribution": ("pay",),
}


class Valuation(Section):
    """The fund's liability on the study's last day, and its members and money year by year.

    The section asks for the valuation. With no key in it, only people are projected. Write a
    share as `"2%"` or `0.02`.
    """

    pension: str | None = None
    """The name, under `[amounts]`, of one payment of a pension."""
    pay: str | None = None
    """The name, under `[amounts]`, of an active member's pay for one period."""
    payments: Annotated[int, Field(ge=1, le=365)] | None = None
    """Payments of a pension in a year, each in advance: 12 is monthly."""
    pay_periods: Annotated[int, Field(ge=1, le=366)] | None = None
    """Periods of `pay` in a year: 1 if it is a yearly salary. By default, `payments`."""
    service: str | None = None
    """The name, under `[amounts]`, of past service. By default, service is the time since the
    first entry date."""
    service_per_year: Annotated[float, Field(ge=1, le=366)] = 1
    """The units of `service` in a year: 12 for months, or 365 for days."""
    interest: Rate | None = None
    """The yearly rate of discount and of return on the assets, or steps: `"20%:3,12%"`."""
    indexation: Rate = "0%"
    """The rise of pensions at the end of each projected year, or steps."""
    pay_growth: Rate = "0%"
    """The rise of each member's pay at the end of each projected year, or steps."""
    first_rise: Rate = "0%"
    """A rise of all pay and pensions on the day after the study's last. Give it if the extract
    has last year's amounts."""
    improvement: Rate | None = None
    """A yearly fall in mortality at every age. By default, it is `tables.improvement`, which can
    also be a scale or a forecast."""
    accrual: Rate | None = None
    """The pension for each year of service, as a share of final pay."""
    final_years: int | Literal["career"] = 1
    """Final pay is the mean of so many last years, or of the whole `career`."""
    maximum: Rate | None = None
    """The largest pension, as a share of final pay."""
    minimum: Rate = "0%"
    """The smallest pension on disability or on death in service, as a share of final pay."""
    disability: Rate = "100%"
    """The share of the formula's pension that is paid on disability."""
    pension_age: int | None = None
    """The age of a full pension. If the extracts have no retirements, all retire at this age."""
    early_reduction: Rate = "0%"
    """The share of a retirement pension that is lost for each year before `pension_age`."""
    vesting: float | None = None
    """A member who leaves with so many years of service keeps an indexed pension, paid from
    `pension_age`. By default, leavers get nothing."""
    survivors: Rate = "0%"
    """The share of a pension that goes on to a spouse."""
    married: Rate = "100%"
    """The share of members who have a spouse on the study's last day."""
    age_gap: int = 0
    """The years by which a husband is older than his wife."""
    survivors_end: Rate = "0%"
    """The share of survivors' pensions that end each year, other than by death."""
    contribution: Rate | None = None
    """The share of pay that the fund receives."""
    assets: Annotated[float, Field(ge=0, le=1e24)] | None = None
    """The fund's assets on the study's last day, in the unit of the amounts."""
    entrants: int | Literal["replace"] = 0
    """How many join each year, or `replace` to keep the number of active members level."""
    years: Annotated[int, Field(ge=1, le=150)] = 50
    """The years to project."""
    method: Literal["projected", "traditional"] = "projected"
    """Unit credit on the pay at exit (`projected`), or on the pay so far (`traditional`)."""

    @field_validator("final_years", "entrants", mode="before")
    @classmethod
    def _is_a_count_or_its_word(cls, given: object, info: ValidationInfo) -> object:
        word = "career" if info.field_name == "final_years" else "replace"
        if given != word and not (str(given).isdecimal() and len(str(given)) < 10):
            raise ValueError(f'write a whole number under a billion, or "{word}"')
        return given

    def mistakes(self, amounts: Collection[str]) -> Iterator[str]:
        """The keys that name none of the study's `amounts`, or that lack another key."""
        for key in ("pension", "pay", "service"):
            if (name := getattr(self, key)) is not None and name not in amounts:
                yield (
                    f"`{key}` is {name!r}, which is not a name under [amounts]. "
                    + (f"Use one of: {', '.join(amounts)}; or add" if amounts else "Add")
                    + f' there: {name} = "the column\'s header"'
                )
        for key, needed in _NEEDS.items():
            missing = [f"`{other}`" for other in needed if getattr(self, other) is None]
            if getattr(self, key) is not None and missing:
                yield f"`{key}` needs {' and '.join(missing)} too. Give each a value."
        if self.assets is not None and not (self.pension or self.pay):
            yield "`assets` needs something to value. Give `pension` or `pay` too."

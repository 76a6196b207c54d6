"""The options of `lifetally price`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

import typer

from lifetally.cli.options import in_panel


class Show(StrEnum):
    reserves = auto()
    distribution = auto()
    commutation = auto()


_basis, _contract, _premiums = in_panel("Basis"), in_panel("Contract"), in_panel("Premiums")
_life, _second, _output = in_panel("Impaired life"), in_panel("Two lives"), in_panel("Output")

Text = str | None


def price(
    context: typer.Context,
    product: Annotated[
        Text,
        typer.Argument(
            metavar="PRODUCT",
            help="term, whole-life, endowment, pure-endowment or annuity; or several, with commas.",
        ),
    ] = None,
    table: Annotated[
        list[str] | None,
        _basis(
            "TABLE",
            "A standard table's name, a file, or a study. Repeat it to compare with the first; "
            "for a portfolio, male=TABLE and female=TABLE.",
        ),
    ] = None,
    sex: Annotated[Text, _basis("SEX", "male, female or all, where a table has several.")] = None,
    interest: Annotated[
        Text,
        _basis(
            "RATES",
            "16% or 0.16; steps by policy year, as 16%:2,13%:2,10%; regulation-68 or "
            "regulation-68-2. A rate such as 16%+-2% is fuzzy.",
        ),
    ] = None,
    spot: Annotated[
        bool,
        _basis(None, "Use spot rates: discount each payment at the rate of its step.", "--spot"),
    ] = False,
    spread: Annotated[
        Text, _basis("RATE", "Make every rate fuzzy, with this spread, as 2%.")
    ] = None,
    age: Annotated[Text, _contract("AGE", "Age at issue; or several: 40,50 or 20-60:5.")] = None,
    term: Annotated[
        Text, _contract("YEARS", "Years after the deferment, or several. Without it, for life.")
    ] = None,
    defer: Annotated[int | None, _contract("YEARS", "Years before the term begins.")] = None,
    amount: Annotated[
        float | None, _contract("SUM", "The sum insured or yearly payment; 1 by default.")
    ] = None,
    growth: Annotated[Text, _contract("RATE", "The amount's yearly growth, as 5%.")] = None,
    increase: Annotated[
        float | None, _contract("SUM", "A sum added to the amount each year, or taken from it.")
    ] = None,
    frequency: Annotated[
        Text, _contract("M", "How many times a year benefits are paid, or continuous.")
    ] = None,
    arrear: Annotated[
        bool, _contract(None, "Pay an annuity at the end of each period.", "--arrear")
    ] = False,
    method: Annotated[
        Text, _contract("NAME", "Within a year: uniform (default), constant-force or woolhouse.")
    ] = None,
    portfolio: Annotated[
        Path | None, _contract("FILE", "Value a file with a row for each policy.")
    ] = None,
    premium_term: Annotated[
        int | None,
        _premiums(
            "YEARS", "Years of premiums. By default, the whole contract, or an annuity's deferment."
        ),
    ] = None,
    premium_frequency: Annotated[Text, _premiums("M", "Premiums a year, or continuous.")] = None,
    expenses: Annotated[
        Text, _premiums("LIST", "Any of initial=2%,yearly=0.1%,fee=50,claims=1%,collection=3%.")
    ] = None,
    commission: Annotated[
        Text, _premiums("RATES", "A share of premiums, or steps such as 40%:1,5%:4.")
    ] = None,
    beta: Annotated[Text, _life("BETA", "Multiply q by this; 2+-0.5 is fuzzy.")] = None,
    extra: Annotated[Text, _life("RATE", "Add this to q, as 0.5%.")] = None,
    age_shift: Annotated[
        int | None, _life("YEARS", "Treat the life as this many years older.")
    ] = None,
    relative_survival: Annotated[
        Text,
        _life(
            "SHARE:YEARS", "Find beta from survival relative to the table: 90%:5 is 90% at 5 years."
        ),
    ] = None,
    life_expectancy: Annotated[
        float | None, _life("YEARS", "Find beta from the complete life expectancy.")
    ] = None,
    second_age: Annotated[int | None, _second("AGE", "The second life's age at issue.")] = None,
    status: Annotated[
        Text, _second("NAME", "joint-life (default), last-survivor, or a reversionary annuity.")
    ] = None,
    survivor: Annotated[
        Text, _second("SHARE", "The share of an annuity that goes on to the second life, as 60%.")
    ] = None,
    second_table: Annotated[
        Text, _second("TABLE", "The second life's table. By default, --table.")
    ] = None,
    second_sex: Annotated[Text, _second("SEX", "The second life's sex. By default, --sex.")] = None,
    show: Annotated[Show | None, _output("WHAT", "reserves, distribution or commutation.")] = None,
    quantiles: Annotated[
        Text, _output("LEVELS", "Quantiles of the present value. By default, 5%,50%,95%.")
    ] = None,
    at_most: Annotated[
        float | None, _output("SUM", "Add the probability that the present value is at most this.")
    ] = None,
    alphas: Annotated[
        Text, _output("LEVELS", "The alpha-cuts of fuzzy figures. By default, 0,0.1,...,1.")
    ] = None,
    json: Annotated[bool, _output(None, "Print JSON.", "--json")] = False,
    output: Annotated[Path | None, _output("FILE", "Write to a file.", "--output", "-o")] = None,
    chart: Annotated[Path | None, _output("FILE", "Draw it: .html, .svg, .png or .pdf.")] = None,
) -> None:
    """Price a contract or a portfolio on any life table, with crisp or fuzzy interest.

    Several products, ages, terms or tables give their premiums side by side.

    Example: lifetally price term --table td-88-90 --age 40 --term 10 --interest 16%:2,13%:2,10%
    """
    from lifetally.cli.given import warn_of_stale_results
    from lifetally.cli.output import Target
    from lifetally.cli.price.answer import deliver
    from lifetally.cli.price.request import Request
    from lifetally.cli.price.views import answer
    from lifetally.cli.reading import advising_on

    request, target = Request(context.params), Target(output, chart, json)
    target.check(request.files)
    warn_of_stale_results(request.files)
    with advising_on(request.table_names):
        deliver(answer(request), target)

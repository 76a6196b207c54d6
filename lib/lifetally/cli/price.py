"""`lifetally price`: its options. The `price_*` modules beside it read them and answer."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer


class Show(StrEnum):
    reserves = auto()
    distribution = auto()
    commutation = auto()


def _options(panel: str) -> Any:
    def option(metavar: str | None, about: str, *names: str) -> Any:
        return typer.Option(*names, metavar=metavar, help=about, rich_help_panel=panel)

    return option


_basis, _contract, _premiums = _options("Basis"), _options("Contract"), _options("Premiums")
_life, _output = _options("Impaired life"), _options("Output")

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
        bool, _basis(None, "Discount a payment wholly at the rate of its own step.", "--spot")
    ] = False,
    spread: Annotated[Text, _basis("RATE", "Make every rate fuzzy by so much, as 2%.")] = None,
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
        Text, _contract("M", "Instalments, or dates for claims, in a year; or continuous.")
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
        int | None, _premiums("YEARS", "By default the contract's, or an annuity's deferment.")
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
    age_shift: Annotated[int | None, _life("YEARS", "Rate the life so much older.")] = None,
    relative_survival: Annotated[
        Text, _life("SHARE:YEARS", "Solve beta from survival against the table's, as 90%:5.")
    ] = None,
    life_expectancy: Annotated[
        float | None, _life("YEARS", "Solve beta from the complete life expectancy.")
    ] = None,
    show: Annotated[Show | None, _output("WHAT", "reserves, distribution or commutation.")] = None,
    quantiles: Annotated[
        Text, _output("LEVELS", "Of the present value; 5%,50%,95% by default.")
    ] = None,
    at_most: Annotated[
        float | None, _output("SUM", "Add the probability that the present value is at most this.")
    ] = None,
    alphas: Annotated[
        Text, _output("LEVELS", "Where to cut fuzzy figures; 0,0.1,...,1 by default.")
    ] = None,
    json: Annotated[bool, _output(None, "Print JSON.", "--json")] = False,
    output: Annotated[Path | None, _output("FILE", "Write to a file.", "--output", "-o")] = None,
    chart: Annotated[Path | None, _output("FILE", "Draw it: .html, .svg, .png or .pdf.")] = None,
) -> None:
    """Price a contract or a portfolio on any life table, with crisp or fuzzy interest.

    Several products, ages, terms or tables give their premiums side by side.

    Example: lifetally price term --table td-88-90 --age 40 --term 10 --interest 16%:2,13%:2,10%
    """
    from lifetally.cli.price_answers import answer
    from lifetally.cli.price_output import check_files, deliver
    from lifetally.cli.price_request import Request

    request = Request(context.params)
    check_files(output, chart, request.files)
    deliver(answer(request), as_json=json, output=output, chart=chart)

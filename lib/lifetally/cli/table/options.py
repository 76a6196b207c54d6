"""The options of `lifetally table`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer


class Kind(StrEnum):
    life = auto()
    cohort = auto()
    service = auto()
    states = auto()
    cases = auto()


def _in(panel: str, metavar: str | None, about: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=about, rich_help_panel=panel)


_READ, _OLD, _GROUPS = "Reading", "Old ages", "Age groups"
_COHORT, _MOVES, _OUT = "Cohorts and records", "Several decrements or states", "Output"


def table(
    context: typer.Context,
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="TABLE",
            help="A file (- for standard input), a study, or a standard table's name or number. "
            "After #, choose a column or rows: lx.csv#TD88_90, demo#state=retired, 1152#select=40.",
        ),
    ] = None,
    search: Annotated[
        str | None, _in(_READ, "WORDS", "List the standard tables that have these words.")
    ] = None,
    kind: Annotated[
        Kind | None,
        _in(_READ, None, "The kind of table. By default, it is found from the columns."),
    ] = None,
    sex: Annotated[str | None, _in(_READ, "SEX", "male, female or all.")] = None,
    year: Annotated[
        str | None,
        _in(_READ, "YEARS", "The years to use, as 1390-1392. Also the base year of --improvement."),
    ] = None,
    events: Annotated[str | None, _in(_READ, "COLUMN", "The column of deaths.")] = None,
    exposure: Annotated[
        str | None, _in(_READ, "COLUMN", "The column of exposure or population, or a file of it.")
    ] = None,
    initial: Annotated[
        bool, _in(_READ, None, "The exposure is initial, not central.", "--initial")
    ] = False,
    age_basis: Annotated[
        str | None, _in(_READ, "BASIS", "The ages are by birthday (default), calendar or policy.")
    ] = None,
    closure: Annotated[
        str | None,
        _in(
            _OLD,
            "NAME",
            "kannisto (default), coale-kisker, denuit-goderniaux, a table to blend into, open "
            "(the last age stands for all older ones) or none.",
        ),
    ] = None,
    fit_ages: Annotated[
        str | None,
        _in(_OLD, "AGES", "The ages to fit the closure on, as 70-85. By default, the last 15."),
    ] = None,
    close_from: Annotated[
        int | None,
        _in(_OLD, "AGE", "The closure's first age. By default, the age after --fit-ages."),
    ] = None,
    separation: Annotated[
        str | None,
        _in(
            _GROUPS,
            "RULE",
            "Timing of deaths in a group: greville (default), midpoint or constant-force.",
        ),
    ] = None,
    infant: Annotated[
        float | None, _in(_GROUPS, "SHARE", "The part of the first year lived by infants who die.")
    ] = None,
    single_ages: Annotated[
        bool, _in(_GROUPS, None, "Expand age groups to single ages.", "--single-ages")
    ] = False,
    method: Annotated[
        str | None,
        _in(
            _GROUPS,
            "NAME",
            "How to expand: pclm (default), osculatory, gompertz, weibull or polynomial.",
        ),
    ] = None,
    pieces: Annotated[
        str | None,
        _in(_GROUPS, "AGES", "Where each fitted piece begins, as 33,64. By default, 30."),
    ] = None,
    degree: Annotated[
        int | None, _in(_GROUPS, "N", "The polynomial's degree; 4 by default.")
    ] = None,
    abridged: Annotated[
        bool, _in(_GROUPS, None, "Group single ages as 0, 1, 5, 10 and so on.", "--abridged")
    ] = False,
    born: Annotated[
        str | None,
        _in(_COHORT, "YEARS", "The year of birth. For a file of deaths, it may be a range."),
    ] = None,
    improvement: Annotated[
        str | None,
        _in(_COHORT, "RATES", "The yearly fall in q: 1.5%, a scale, or a file of deaths by year."),
    ] = None,
    observed: Annotated[
        str | None, _in(_COHORT, "YEARS", "The years for which the records are complete.")
    ] = None,
    independent: Annotated[
        bool, _in(_MOVES, None, "The rates are independent, not dependent.", "--independent")
    ] = False,
    assumption: Annotated[
        str | None, _in(_MOVES, "NAME", "Within a year: constant-force (default) or uniform.")
    ] = None,
    start_in: Annotated[
        str | None, _in(_MOVES, "STATE", "The state at the first age. By default, active.")
    ] = None,
    age: Annotated[int | None, _in(_OUT, "AGE", "Begin the table at this age.")] = None,
    radix: Annotated[float | None, _in(_OUT, "LIVES", "The lives at the first age.")] = None,
    compare: Annotated[
        str | None, _in(_OUT, "TABLE", "Give ratios of q, differences in e, and crossing ages.")
    ] = None,
    output: Annotated[
        Path | None,
        _in(_OUT, "FILE", "Write .csv, .xlsx, .xml (XTbML) or .json.", "--output", "-o"),
    ] = None,
    chart: Annotated[Path | None, _in(_OUT, "FILE", "Draw .svg, .png, .pdf or .html.")] = None,
    json: Annotated[bool, _in(_OUT, None, "Print JSON, with the assumptions.", "--json")] = False,
) -> None:
    """Build a life table, or an abridged, cohort or service table.

    Example: lifetally table "TV 88-90" --compare "TD 88-90"
    """
    from lifetally.cli.given import Given, warn_of_stale_results
    from lifetally.cli.output import Target
    from lifetally.cli.table.answer import FORMATS, deliver
    from lifetally.cli.table.views import answer, files_read

    target, inputs = Target(output, chart, json), files_read(Given(context.params))
    target.check(inputs, FORMATS)
    warn_of_stale_results(inputs)
    deliver(answer(Given(context.params)), target)

"""The options of `lifetally value`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

import typer

import lifetally
from lifetally.cli.options import EngineOption, StudyPath, in_panel


class Show(StrEnum):
    liabilities = auto()
    projection = auto()
    funding = auto()
    change = auto()


_amounts, _economy, _rules, _fund, _output = map(
    in_panel, ("Amounts", "Assumptions", "Benefits", "Fund", "Output")
)
Text = str | None


def value(
    context: typer.Context,
    study: StudyPath,
    pension: Annotated[Text, _amounts("NAME", "The amount that is one payment.")] = None,
    pay: Annotated[Text, _amounts("NAME", "The amount that is one period's pay.")] = None,
    payments: Annotated[Text, _amounts("N", "Payments of a pension in a year.")] = None,
    pay_periods: Annotated[Text, _amounts("N", "Periods of pay in a year.")] = None,
    service: Annotated[Text, _amounts("NAME", "The amount that is past service.")] = None,
    service_per_year: Annotated[Text, _amounts("N", "12 for months, 365 for days.")] = None,
    interest: Annotated[Text, _economy("RATE", "As 10%, or steps: 20%:3,12%.")] = None,
    indexation: Annotated[Text, _economy("RATE", "The yearly rise of pensions.")] = None,
    pay_growth: Annotated[Text, _economy("RATE", "The yearly rise of pay.")] = None,
    first_rise: Annotated[Text, _economy("RATE", "A rise of both on the first day.")] = None,
    improvement: Annotated[Text, _economy("RATE", "The yearly fall in mortality.")] = None,
    accrual: Annotated[Text, _rules("SHARE", "Of final pay, for a year of service.")] = None,
    final_years: Annotated[Text, _rules("N", "The years in final pay, or career.")] = None,
    maximum: Annotated[Text, _rules("SHARE", "Of final pay: the largest pension.")] = None,
    minimum: Annotated[Text, _rules("SHARE", "The smallest, on disability or death.")] = None,
    disability: Annotated[Text, _rules("SHARE", "Of the pension, paid on disability.")] = None,
    pension_age: Annotated[Text, _rules("AGE", "The age of a full pension.")] = None,
    early_reduction: Annotated[Text, _rules("SHARE", "Lost for each year before it.")] = None,
    vesting: Annotated[Text, _rules("YEARS", "The service that keeps a leaver's pension.")] = None,
    survivors: Annotated[Text, _rules("SHARE", "Of a pension, paid on to a spouse.")] = None,
    married: Annotated[Text, _rules("SHARE", "Of members, who have a spouse.")] = None,
    age_gap: Annotated[Text, _rules("YEARS", "By which a husband is older.")] = None,
    survivors_end: Annotated[Text, _rules("SHARE", "Of their pensions, ending each year.")] = None,
    contribution: Annotated[Text, _fund("SHARE", "Of pay, received by the fund.")] = None,
    assets: Annotated[Text, _fund("AMOUNT", "On the study's last day.")] = None,
    entrants: Annotated[Text, _fund("N", "How many join each year, or replace.")] = None,
    years: Annotated[Text, _fund("N", "The years to project.")] = None,
    method: Annotated[Text, _fund("NAME", "Unit credit: projected or traditional.")] = None,
    show: Annotated[
        Show, _output("WHAT", "The table to print. change is since the last release.")
    ] = Show.liabilities,
    output: Annotated[
        Path | None, _output("FILE", "Write .csv, .xlsx or .json.", "--output", "-o")
    ] = None,
    json: Annotated[bool, _output(None, "Print JSON, with the assumptions.", "--json")] = False,
    engine: EngineOption = None,
) -> None:
    """Value a study's fund, and project its members and money year by year.

    Each option takes the place of the same key of the study's valuation section, and changes no
    result. If the study's tables are out of date, they are made first.

    Example: lifetally value study.toml --interest 12% --show projection
    """
    from lifetally.cli.output import Target
    from lifetally.cli.progress import show_step
    from lifetally.cli.table.answer import deliver
    from lifetally.cli.value.views import answer
    from lifetally.cli.verdicts import show_verdicts_in
    from lifetally.extracts.discovery import find_extracts
    from lifetally.pricing.notation import plain
    from lifetally.study.valuation import Valuation
    from lifetally.warehouse.folders import stage_folder

    opened, target = lifetally.open_study(study, engine=engine), Target(output, None, json)
    settings = opened.settings
    files = (path for extract in find_extracts(settings) for path in extract.files)
    extracts = [path for path in files if isinstance(path, Path)]
    target.check([settings.path, *extracts], (".csv", ".xlsx", ".json"))
    given = {
        key: text if key in ("pension", "pay", "service") else plain(text)
        for key, text in context.params.items()
        if key in Valuation.model_fields and text is not None
    }
    valued = opened.value(progress=show_step, **given)
    deliver(answer(settings, valued, show, target.for_a_person), target)
    show_verdicts_in([stage_folder(settings, "tabulate")])

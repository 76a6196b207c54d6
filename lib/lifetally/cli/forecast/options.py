"""The options of `lifetally forecast`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated

import typer

from lifetally.cli.options import in_panel


class Show(StrEnum):
    rates = auto()
    back_test = "back-test"
    fit = auto()


_read, _model, _output = in_panel("Reading"), in_panel("Model"), in_panel("Output")

Text = str | None


def forecast(
    context: typer.Context,
    source: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A study, or a file with year, age, and deaths with exposure, or mx. "
            "After #, choose rows: un.csv#revision=2024.",
        ),
    ],
    sex: Annotated[Text, _read("SEX", "male, female or all.")] = None,
    ages: Annotated[Text, _read("AGES", "The ages to fit, as 55-89.")] = None,
    years: Annotated[Text, _read("YEARS", "The years to fit, as 1990-2020.")] = None,
    age_basis: Annotated[
        Text, _read("BASIS", "A file's ages are by birthday (default), calendar or policy.")
    ] = None,
    model: Annotated[
        Text, _model("NAME", "lc, cbd, apc, rh, m7 or plat. By default, the back-test's best.")
    ] = None,
    reference: Annotated[
        Text, _model("FILE", "Take the trend from this population, and only the level from FILE.")
    ] = None,
    link: Annotated[Text, _model("LINK", "log (Poisson, default) or logit (binomial).")] = None,
    jump_off: Annotated[
        Text, _model("RATES", "Start from the last year's fitted (default) or observed rates.")
    ] = None,
    horizon: Annotated[int | None, _output("YEARS", "Years to forecast; 30 by default.")] = None,
    level: Annotated[float | None, _output("SHARE", "Of the limits; 0.95 by default.")] = None,
    year: Annotated[int | None, _output("YEAR", "Give this year's whole life table.")] = None,
    born: Annotated[int | None, _output("YEAR", "Give this cohort's whole life table.")] = None,
    show: Annotated[Show | None, _output("WHAT", "rates (default), back-test or fit.")] = None,
    output: Annotated[
        Path | None, _output("FILE", "Write .csv, .xlsx, .xml (XTbML) or .json.", "--output", "-o")
    ] = None,
    chart: Annotated[
        Path | None, _output("FILE", "Draw a fan chart: .svg, .png, .pdf or .html.")
    ] = None,
    json: Annotated[bool, _output(None, "Print JSON, with the assumptions.", "--json")] = False,
) -> None:
    """Forecast mortality, with limits, by the model that did best on past years.

    Example: lifetally forecast deaths.csv --ages 55-89 --horizon 20 --chart fan.svg
    """
    from lifetally.cli.forecast.views import answer, files_read, requested
    from lifetally.cli.given import Given, warn_of_stale_results
    from lifetally.cli.output import Target
    from lifetally.cli.table.answer import FORMATS, deliver

    given, target = Given(context.params), Target(output, chart, json)
    given.refuse_empty()
    inputs = files_read(given)
    target.check(inputs, FORMATS)
    warn_of_stale_results(inputs)
    result = requested(given)
    deliver(answer(given, result), Target(output, None, json))
    if chart:
        from lifetally.report.figures.forecast import fan_chart

        target.draw(fan_chart(result))

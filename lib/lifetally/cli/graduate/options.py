"""The options of `lifetally graduate`."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer

from lifetally.errors import InputError
from lifetally.terms import AgeBasis


class Show(StrEnum):
    rates = auto()
    detail = auto()
    summary = auto()
    tests = auto()
    deviations = auto()
    parameters = auto()
    crude = auto()
    ae = auto()
    comparison = auto()
    surface = auto()
    risks = auto()


class Crude(StrEnum):
    constant_force = "constant-force"
    balducci = auto()
    midpoint = auto()
    distributed = auto()


class Direction(StrEnum):
    rising = auto()
    falling = auto()


def _option(panel: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel)


_DATA, _METHOD, _OUTPUT = "Data", "Method", "Output"
Texts = list[str] | None


def graduate(
    file: Annotated[Path, typer.Argument(help="A table with an age column; - reads a pipe.")],
    events: Annotated[
        str | None, _option(_DATA, "COLUMN", "The exits. By default, events or deaths.")
    ] = None,
    exposure: Annotated[
        str | None, _option(_DATA, "COLUMN", "The years exposed, or a file of them.")
    ] = None,
    initial: Annotated[
        bool, _option(_DATA, None, "The exposure is initial, not central.", "--initial")
    ] = False,
    age_basis: Annotated[
        AgeBasis, _option(_DATA, None, "How the ages in the file are counted.")
    ] = "birthday",
    sex: Annotated[str | None, _option(_DATA, "VALUE", "Use the rows of this sex.")] = None,
    year: Annotated[Texts, _option(_DATA, "YEARS", "Use these years: 1390-1392,1394.")] = None,
    ages: Annotated[str | None, _option(_DATA, "FROM-TO", "Use these ages.")] = None,
    where: Annotated[Texts, _option(_DATA, "COLUMN=VALUE", "Use these rows. Repeatable.")] = None,
    by: Annotated[
        Texts, _option(_DATA, "COLUMN", "Graduate each value separately. Repeatable.")
    ] = None,
    factor: Annotated[
        Texts,
        _option(
            _DATA,
            "COLUMN[=BASE]",
            "Give each level's relative risk, adjusted for age and the other factors. Repeatable.",
        ),
    ] = None,
    known: Annotated[
        Texts,
        _option(_DATA, "YEAR=SHARE", "The share of a year's exits reported so far: 1393=82%."),
    ] = None,
    weight: Annotated[
        Texts, _option(_DATA, "YEAR=SHARE", "Let a year count for part: 1399=25%. Repeatable.")
    ] = None,
    method: Annotated[
        Texts,
        _option(
            _METHOD,
            "NAME",
            "adaptive (the default), pspline, whittaker, gompertz, makeham, weibull, gm-R-S, "
            "kannisto, heligman-pollard, gompertz-pieces, kernel, moving-average; with --table, "
            "multiplier, linear, brass, credibility. Repeat it to compare several.",
        ),
    ] = None,
    break_at: Annotated[
        list[int] | None,
        _option(_METHOD, "AGE", "Let the rates jump at this age, and seek no other. Repeatable."),
    ] = None,
    smoothing: Annotated[
        str | None, _option(_METHOD, "RULE", "For pspline: reml, aic, bic, gcv, or λ itself.")
    ] = None,
    dimension: Annotated[
        float | None, _option(_METHOD, "EDF", "Smooth to this effective dimension.")
    ] = None,
    monotone: Annotated[
        Direction | None, _option(_METHOD, None, "Keep the rates rising, or falling.")
    ] = None,
    width: Annotated[
        float | None, _option(_METHOD, "YEARS", "The width of a kernel or moving average.")
    ] = None,
    regression: Annotated[
        bool, _option(_METHOD, None, "Fit a law by least squares.", "--regression")
    ] = False,
    overdispersion: Annotated[
        bool, _option(_METHOD, None, "Allow for more variance than Poisson's.")
    ] = True,
    table: Annotated[
        str | None, _option(_METHOD, "NAME|FILE", "The standard table, for a method or for A/E.")
    ] = None,
    extend: Annotated[
        str | None, _option(_METHOD, "FROM-TO", "Extrapolate as far as these ages, or this age.")
    ] = None,
    hold_out: Annotated[
        Texts, _option(_METHOD, "YEARS", "Fit without these years, then compare methods on them.")
    ] = None,
    show: Annotated[
        Show | None,
        _option(
            _OUTPUT,
            "WHAT",
            "rates (the default), detail, summary, tests, deviations, parameters, crude, ae, "
            "comparison, or surface (by age and year, with improvement). "
            "With --factor: risks (the default), tests, rates or ae.",
        ),
    ] = None,
    crude: Annotated[
        Crude | None,
        _option(_OUTPUT, "RULE", "With --show crude: " + ", ".join(Crude) + "."),
    ] = None,
    band: Annotated[
        int | None, _option(_OUTPUT, "YEARS", "With --show ae: split by age bands this wide.")
    ] = None,
    pool: Annotated[
        bool, _option(_OUTPUT, None, "In the tests, join ages until 5 exits are expected.")
    ] = True,
    level: Annotated[
        float, _option(_OUTPUT, "SHARE", "The confidence level of bands and limits.")
    ] = 0.95,
    output: Annotated[
        Path | None, _option(_OUTPUT, "FILE", "Write to this file.", "--output", "-o")
    ] = None,
    chart: Annotated[
        Path | None, _option(_OUTPUT, "FILE", "Draw the rates: .png, .svg, .pdf or .html.")
    ] = None,
    json: Annotated[bool, _option(_OUTPUT, None, "Give JSON, not CSV.", "--json")] = False,
) -> None:
    """Graduate a table of exits and exposures: print crude and smooth q by age, with bands.

    Rows of the same age are added together. The result of the tests goes to standard error.

    Example: lifetally graduate data.csv --events deaths --exposure years --by sex
    """
    from lifetally.cli.given import warn_of_stale_results
    from lifetally.cli.graduate import request as given
    from lifetally.cli.graduate.views import answer, deliver, weighted
    from lifetally.cli.output import Target
    from lifetally.cli.ranges import whole_numbers
    from lifetally.cli.reading import tell
    from lifetally.user_tables.experience import Selection, read_experience
    from lifetally.user_tables.source import table_files

    target, inputs = Target(output, chart, json), [file]
    inputs += [path for name in (str(file), table, exposure) if name for path in table_files(name)]
    target.check(inputs)
    warn_of_stale_results(inputs)
    standard = given.standard(table)
    methods = given.methods(
        method or (["pspline"] if factor or show == Show.surface else []),
        standard,
        overdispersion,
        {
            "breaks": break_at or None,
            "smoothing": given.rule_or_number(smoothing),
            "dimension": dimension,
            "monotone": monotone and monotone.value,
            "width": width,
            "regression": regression or None,
        },
    )
    if show is Show.risks and not factor:
        raise InputError("--show risks compares the levels of a column. Add --factor COLUMN.")
    if show is None and factor:
        show = Show.risks
    if show is None:
        show = Show.comparison if hold_out or len(methods) > 1 else Show.rates
    request = given.Request(
        show=show.value,
        methods=methods,
        methods_chosen=bool(method or break_at or smoothing or dimension or monotone),
        standard=standard,
        extend_to=whole_numbers("--extend", [extend] if extend else []),
        hold_out=whole_numbers("--hold-out", hold_out or []),
        weights=dict(given.year_and_share("--weight", text) for text in weight or []),
        crude=crude and crude.value,
        band=band,
        pool=pool,
        level=level,
        chart=chart is not None,
    )
    selection = Selection(
        sex=sex,
        years=whole_numbers("--year", year or []),
        ages=whole_numbers("--ages", [] if ages is None else [ages]),
        where=[given.condition(text) for text in where or []],
        by=by or [],
        known=dict(given.year_and_share("--known", text) for text in known or []),
    )
    data = read_experience(
        file, selection, events=events, exposure=exposure, initial=initial, age_basis=age_basis
    )
    tell(data.source, data.notes)
    data = weighted(data, request)
    if factor:
        from lifetally.cli.graduate import factors

        return deliver(factors.answer(data, request, factor), target)
    return deliver(answer(data, request, target), target)

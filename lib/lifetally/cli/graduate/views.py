"""What `lifetally graduate` prints: one table for each `--show`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, cast

import pandas as pd

from lifetally import graduation
from lifetally.cli.graduate.request import Request, as_options
from lifetally.cli.output import Target, print_table, say, warn
from lifetally.dictionary.spec import to_csv
from lifetally.errors import InputError, refuse
from lifetally.graduation import CannotFitError, Experience, Fit, Standard
from lifetally.graduation.arguments import in_words
from lifetally.graduation.catalogue import method_named
from lifetally.graduation.crude import Assumption
from lifetally.graduation.experience import AMOUNTS
from lifetally.graduation.penalised import Penalised
from lifetally.graduation.pooling import DoubleCountError
from lifetally.user_tables.experience import Data
from lifetally.user_tables.source import naming

MAX_GROUPS = 500
_COMPARED = (
    "pspline",
    "whittaker",
    "gompertz",
    "makeham",
    "gm-1-3",
    "kannisto",
    "kernel",
    "adaptive",
)
_RATES = ["age", "crude", "graduated", "lower", "upper"]


def answer(data: Data, request: Request, target: Target) -> pd.DataFrame:
    """The table asked for. A group that cannot be graduated is named, and the others go on."""
    frames, fits, refusals = [], {}, []
    with naming(data.source):
        _check_breaks(data.experience, request)
        for labels, experience in _groups(data, request):
            name = ", ".join(f"{column}={value}" for column, value in labels.items())
            prefix = f"{name}: " if name else ""
            try:
                if request.show in _OF_A_FIT:
                    fit = graduation.graduate(
                        experience, request.methods[0], extend_to=request.extend_to
                    )
                    frame = _OF_A_FIT[request.show](fit, request)
                    fits[name] = fit
                    _tell_of(fit, prefix, request)
                else:
                    frame = _OF_DATA[request.show](experience, request, data.by, prefix)
            except CannotFitError as refusal:
                refusals.append(prefix + as_options(str(refusal)))
                continue
            except DoubleCountError as error:
                cure = "Use --sex, --where COLUMN=VALUE or --by COLUMN."
                raise InputError(*(f"{problem} {cure}" for problem in error.problems)) from None
            except InputError as error:
                raise InputError(*map(as_options, error.problems)) from None
            refuse(
                f"The output has its own column `{column}`. Rename that column in the file."
                for column in labels
                if column in frame
            )
            frames.append(frame.assign(**labels)[[*labels, *frame]])
        if not frames:
            refuse(refusals)
    _tell_of_pooling(data, request)
    for reason in refusals:
        warn(f"not graduated: {reason}")
    if request.chart:
        from lifetally.report.figures.graduation import fit_chart

        curves = {name: fit.to_frame(request.level) for name, fit in fits.items()}
        target.draw(fit_chart(curves, request.methods[0].label, request.level))
    return pd.concat(frames, ignore_index=True)


def deliver(frame: pd.DataFrame, target: Target) -> None:
    if target.for_a_person:
        print_table(frame)
    elif target.format == ".json":
        target.write(frame.to_json(orient="records", double_precision=15, force_ascii=False) + "\n")
    else:
        target.write(to_csv(frame))


def _groups(data: Data, request: Request) -> Iterator[tuple[dict[str, Any], Experience]]:
    if request.show in ("crude", "ae"):
        # These group for themselves: distributed exposure moves between years.
        return data.experience.split()
    if (
        data.by
        and (count := len(data.experience.rows[list(data.by)].drop_duplicates())) > MAX_GROUPS
    ):
        raise InputError(f"--by makes {count:,} groups. Select {MAX_GROUPS} or fewer.")
    return data.experience.split(*data.by)


def _check_breaks(experience: Experience, request: Request) -> None:
    first, last = experience.rows["age"].min(), experience.rows["age"].max()
    refuse(
        f"--break-at {age} is outside the ages of the rows used. Give one of {first + 1}-{last}."
        for method in request.methods
        for age in getattr(method, "breaks", None) or ()
        if not first < age <= last
    )


def weighted(data: Data, request: Request) -> Data:
    """The data with each year at its `--weight`."""
    if not request.weights:
        return data
    with naming(data.source):
        years = data.experience.years
        refuse(
            f"--weight names {year}, which is not among the years used "
            f"({in_words(years) or 'the table has none'}). Correct it, or remove it."
            for year in request.weights
            if year not in years
        )
        return replace(data, experience=data.experience.weighted(request.weights))


def _tell_of(fit: Fit, prefix: str, request: Request) -> None:
    say(prefix + fit.describe(pool=request.pool))
    for remark in fit.remarks:
        warn(prefix + remark)
    if (age := fit.suggested_break) is not None:
        method = "" if hasattr(fit.method, "breaks") else "--method pspline "
        warn(f"{prefix}the rates jump at age {age}. To allow for it, add {method}--break-at {age}.")


def _tell_of_pooling(data: Data, request: Request) -> None:
    apart = [*data.by, *(["year"] if request.show == "surface" else []), "age"]
    rows = data.experience.rows
    if request.hold_out:
        rows = rows[~rows["year"].isin(request.hold_out)]
    if not rows.duplicated(apart).any():
        return
    labels = [name for name in rows if name not in (*apart, *AMOUNTS)]
    # Other numbers are measures, not names of groups.
    pooled = [
        f"years {in_words(rows[name])}" if name == "year" else f"{rows[name].nunique()} of `{name}`"
        for name in labels
        if rows[name].nunique() > 1 and (rows[name].dtype == object or name in ("year", "sex"))
    ]
    say(f"Rows of the same age were pooled{': ' + '; '.join(pooled) if pooled else ''}.")


def _detail(fit: Fit, request: Request) -> pd.DataFrame:
    frame = fit.to_frame(request.level)
    if fit.counts.spacing > 1:
        # Within a group of ages, a rate between two labels would be misread as that age's.
        return frame[(frame["exposure"] > 0) | (frame["extrapolated"])]
    return frame


def _surface(experience: Experience, request: Request, _: object, prefix: str) -> pd.DataFrame:
    method = cast(Penalised, request.methods[0])
    surface = graduation.graduate_surface(experience, method, extend_to=request.extend_to)
    say(prefix + surface.describe())
    for remark in surface.remarks:
        warn(prefix + remark)
    return surface.to_frame(request.level)


def _comparison(experience: Experience, request: Request, *_: object) -> pd.DataFrame:
    methods = request.methods
    if not request.methods_chosen:
        usual = map(method_named, _COMPARED)
        methods = [replace(method, overdispersion=methods[0].overdispersion) for method in usual]
    return graduation.compare(experience, methods, hold_out=request.hold_out)


def _crude(experience: Experience, request: Request, by: Sequence[str], _: str) -> pd.DataFrame:
    assumption = cast(Assumption | None, request.crude)
    return graduation.crude_rates(experience, *by, assumption=assumption, level=request.level)


def _ae(experience: Experience, request: Request, by: Sequence[str], _: str) -> pd.DataFrame:
    table = cast(Standard, request.standard)
    return graduation.actual_to_expected(
        experience, table, *by, band=request.band, level=request.level
    )


_OF_A_FIT: dict[str, Callable[[Fit, Request], pd.DataFrame]] = {
    "rates": lambda fit, request: _detail(fit, request)[_RATES],
    "detail": _detail,
    "summary": lambda fit, request: pd.DataFrame([fit.summary(pool=request.pool)]).astype(
        {"suggested_break": "Int64", "smoothing": "float64"}
    ),
    "tests": lambda fit, request: fit.tests(pool=request.pool).to_frame(),
    "deviations": lambda fit, request: fit.tests(pool=request.pool).by_age(),
    "parameters": lambda fit, _: fit.parameters,
}
_OF_DATA: dict[str, Callable[[Experience, Request, Sequence[str], str], pd.DataFrame]] = {
    "crude": _crude,
    "ae": _ae,
    "comparison": _comparison,
    "surface": _surface,
}

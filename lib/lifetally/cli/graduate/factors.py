"""What `lifetally graduate --factor` prints: one model of age and the factors together."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from lifetally.cli.graduate.request import Request
from lifetally.cli.output import say, warn
from lifetally.errors import InputError, refuse
from lifetally.factors.ae import ae_by
from lifetally.factors.design import Model
from lifetally.factors.risks import ALIASED, Risks, fit_risks
from lifetally.graduation import Experience, PSpline
from lifetally.graduation.experience import AMOUNTS
from lifetally.graduation.penalised import Penalised
from lifetally.graduation.pooling import DoubleCountError
from lifetally.user_tables.experience import Data
from lifetally.user_tables.frame import find_column
from lifetally.user_tables.source import naming

_SHOWN = ("risks", "tests", "rates", "ae")
_RISKS = ["factor", "level", "events", "exposure", "relative_risk", "lower", "upper", "note"]
_MOST_CURVES = 500


def answer(data: Data, request: Request, asked: Sequence[str]) -> pd.DataFrame:
    """The table asked for. Each of `asked` is a column, or COLUMN=LEVEL to name its base level."""
    with naming(data.source):
        _check(data, request)
        model = _model(data.experience, request, asked)
        cells = _cells(data.experience, model.factors)
        if request.standard:
            m = request.standard.m(cells["age"].to_numpy(), data.experience.centre)
            if request.show == "ae":
                parts = [
                    ae_by(cells, m, name, level=request.level).assign(factor=name)
                    for name in model.factors
                ]
                columns = ["factor", "level", "actual", "expected", "ae", "lower", "upper"]
                return pd.concat(parts, ignore_index=True)[[*columns, "credibility"]]
        risks = fit_risks(cells, model)
        if (
            request.show == "rates"
            and len(cells[list(model.factors)].drop_duplicates()) > _MOST_CURVES
        ):
            raise InputError(
                f"The factors make over {_MOST_CURVES} curves. Name fewer, or use --show risks."
            )
    return _shown(risks, request)


def _shown(risks: Risks, request: Request) -> pd.DataFrame:
    levels, tests = risks.relative_risks(request.level), risks.tests().drop(columns="group")
    say(f"One age curve and the factors, on {risks.design.events.sum():,.0f} exits.")
    for test in tests.dropna().itertuples():
        say(f"{test.factor}: χ² {test.statistic:.1f} on {test.freedom} df, p = {test.p_value:.3g}")
    for factor in levels.loc[levels["note"] == ALIASED, "factor"].unique():
        warn(f"`{factor}` has levels that the other factors imply. Remove one of those factors.")
    if request.show == "rates":
        return risks.rates(request.level)
    return tests if request.show == "tests" else levels[_RISKS]


def _check(data: Data, request: Request) -> None:
    method = request.methods[0]
    free = isinstance(method, Penalised) and not method.monotone
    unusable = {
        f"--show {request.show}": request.show not in _SHOWN,
        "--by": data.by,
        "--band": request.band is not None,
        "--extend": request.extend_to,
        "--chart": request.chart,
        "--monotone": getattr(method, "monotone", None),
    }
    problems = [
        f"{option} has no use with --factor. Remove it."
        for option, given in unusable.items()
        if given
    ]
    if request.methods_chosen and not free and not problems:
        problems.append("--factor needs a smooth age curve. Use --method pspline or whittaker.")
    refuse(problems)


def _model(experience: Experience, request: Request, asked: Sequence[str]) -> Model:
    labels = experience.rows.drop(columns=["age", *AMOUNTS], errors="ignore")
    factors: list[str] = []
    bases: dict[str, str] = {}
    for text in asked:
        name, _, base = text.partition("=")
        if not (column := find_column(labels, name, f"{name}_label")):
            known = ", ".join(map(str, labels)) or "no other column"
            raise InputError(
                f"--factor is {name!r}. Name a column of levels: the file has {known}."
            )
        if column in ("graduated", "lower", "upper"):
            raise InputError(f"The output has its own column `{column}`. Rename it in the file.")
        factors.append(column)
        bases |= {column: base.strip()} if base else {}
    method = request.methods[0]
    if not isinstance(method, Penalised):
        method = replace(PSpline(), overdispersion=method.overdispersion)
    return Model(list(dict.fromkeys(factors)), bases=bases, smooth=method)


def _cells(experience: Experience, factors: Sequence[str]) -> pd.DataFrame:
    try:
        # A row of totals is no level, so it is looked for in the factors too.
        experience.totals()
    except DoubleCountError as error:
        cure = "Choose rows with --where COLUMN=VALUE, which may be repeated."
        raise InputError(*(f"{problem} {cure}" for problem in error.problems)) from None
    return experience.totals(*factors)

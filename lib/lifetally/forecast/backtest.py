"""Forecasts from past years, against what then happened."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifetally.forecast.fitting import Link, fit
from lifetally.forecast.history import History
from lifetally.forecast.models import MODELS, model_named
from lifetally.forecast.projection import JumpOff, Projection
from lifetally.graduation.poisson import normal_quantile
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats

NO_CHANGE = "no-change"
_ORIGINS = 4
_YEARS_AHEAD = 10
_FULL_WEIGHT = 100
_LEAST_YEARS = 10
_LEAST_PERIODS = 5


class TooShortError(CannotFitError):
    """There are too few years to show a trend."""


def check_length(history: History) -> None:
    years = history.years
    if len(years) * history.step < _LEAST_YEARS or len(years) < _LEAST_PERIODS:
        raise TooShortError(
            f"There are too few years in {history}. A trend needs {_LEAST_YEARS} years, or "
            f"{_LEAST_PERIODS} periods of several years."
        )


def back_test(
    history: History,
    models: Sequence[str] = tuple(MODELS),
    *,
    link: Link = "log",
    jump_off: JumpOff = "fitted",
    level: float = 0.95,
) -> pd.DataFrame:
    """Each model fitted up to four past origins, and tried on up to ten years after each.

    A row for each model and for `no-change`, which keeps the origin's crude rates; the best comes
    first. `error` is the mean of |forecast / crude − 1|, in which a cell with under 100 deaths
    weighs less. `coverage` is the share of cells whose deaths lay within the limits, widened for
    chance. A model that could not be fitted at every origin has a `problem` instead.
    """
    check_length(history)
    count = len(history.years)
    ahead = int(np.clip(_YEARS_AHEAD // history.step, 1, max(min(count // 3, count - 5), 1)))
    earliest = max(4, count // 2, count - 3 * ahead)
    origins = np.unique(np.linspace(earliest, count - ahead, _ORIGINS).round().astype(int))
    tried = np.concatenate([np.arange(origin, origin + ahead) for origin in origins])
    deaths, exposure = history.deaths[:, tried], history.exposure[:, tried]
    rows = np.arange(len(history.ages))[:, None]

    def scores(rates: Floats) -> dict[str, object]:
        expected = rates * exposure
        weights = 1 / np.maximum(deaths, _FULL_WEIGHT)
        error = np.sum(weights * np.abs(expected - deaths)) / np.sum(weights * deaths)
        return {"error": error, "actual_to_expected": deaths.sum() / expected.sum()}

    def of_model(name: str) -> dict[str, object]:
        means, variances = [], []
        for origin in origins:
            past, years = history.first(origin), history.years[origin : origin + ahead]
            projection = Projection(fit(past, name, link=link), jump_off)
            means.append(projection.log_m(rows, years))
            variances.append(projection.covariance(rows, years, rows, years))
        rates = np.exp(np.hstack(means))
        expected = rates * exposure + 0.5
        reach = normal_quantile(level) * np.sqrt(np.hstack(variances) + 1 / expected)
        held = np.abs(np.log((deaths + 0.5) / expected)) <= reach
        return {**scores(rates), "coverage": held[exposure > 0].mean()}

    crude = history.deaths / np.where(history.exposure > 0, history.exposure, np.inf)
    results = {NO_CHANGE: scores(crude[:, np.repeat(origins - 1, ahead)])}
    for name in (model_named(each).name for each in models):
        try:
            results[name] = of_model(name)
        except CannotFitError as error:
            results[name] = {"problem": str(error)}
    columns = ["model", "error", "actual_to_expected", "coverage", "problem"]
    frame = pd.DataFrame([{"model": name, **row} for name, row in results.items()], columns=columns)
    frame = frame.assign(origins=len(origins), years_ahead=round(ahead * history.step))
    frame["problem"] = frame.pop("problem").fillna("")
    return frame.sort_values("error", kind="stable", ignore_index=True)

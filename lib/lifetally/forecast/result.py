"""A forecast: how its model is chosen, and the tables that are read from it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.forecast.backtest import NO_CHANGE, TooShortError, back_test
from lifetally.forecast.fitting import Link, ModelFit, fit
from lifetally.forecast.history import History
from lifetally.forecast.models import MODELS, model_named
from lifetally.forecast.outlook import Outlook, Own, Related
from lifetally.forecast.projection import JumpOff, Projection
from lifetally.graduation.poisson import band
from lifetally.graduation.results import CannotFitError, Result
from lifetally.rates import Floats, Ints, Rates
from lifetally.tables import Improvement, Kannisto, LifeTable
from lifetally.tables.basis import at_mid_year
from lifetally.tables.closure import Closure

LONGEST = 150
"""The most years that can be forecast."""
_FEW_DEATHS = 1000


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Future rates at single ages. With a reference, `fit` and `back_test` are the reference's."""

    history: History
    fit: ModelFit
    back_test: pd.DataFrame
    years: Ints
    level: float
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _outlook: Outlook

    @property
    def ages(self) -> Ints:
        return self._outlook.ages

    def to_frame(self) -> pd.DataFrame:
        """`year, age, qx, lower, upper`: the chance of dying within a year of an exact age."""
        years, ages = np.repeat(self.years, len(self.ages)), np.tile(self.ages, len(self.years))
        return self.at(ages, years)

    def at(self, ages: Ints, years: Ints, level: float | None = None) -> pd.DataFrame:
        """The same columns for each age and the year beside it, with limits at any level."""
        log_m, times = self._log_m(ages, years), years.astype(float)
        variances = self._outlook.covariance(ages, times, ages, times)
        lower, upper = band(log_m, variances, level or self.level)
        qx = -np.expm1(-np.exp(log_m))
        return pd.DataFrame({"year": years, "age": ages, "qx": qx, "lower": lower, "upper": upper})

    def period(self, year: int, closure: Closure | None = Kannisto()) -> LifeTable:  # noqa: B008
        """The life table of one year. It keeps the forecast's uncertainty, for `ex_limits`."""
        years = np.full(len(self.ages), year)
        return self._table(self.ages, years, closure, f"Forecast for {year}")

    def cohort(self, born: int, closure: Closure | None = Kannisto()) -> LifeTable:  # noqa: B008
        """The life table of those born in one year, from their age in the forecast's first year.

        The rate at age x is that of the year born + x, beyond the horizon too.
        """
        ages = self.ages[born + self.ages >= self.years[0]]
        if not ages.size:
            raise InputError(
                f"Those born in {born} are past the last age, {self.ages[-1]}, in {self.years[0]}. "
                "Give a later year of birth, in the calendar of the experience."
            )
        # A closure needs a run of ages, so it is fitted on the cohort's past too if that is needed.
        fitted = self.ages[-max(len(ages), Closure.usual_ages) :]
        table = self._table(fitted, born + fitted, closure, f"Forecast for those born in {born}")
        return table.starting_at(int(ages[0]))

    def improvement(self) -> Improvement:
        """The yearly fall in q by age and year, to project any other table with."""
        years = np.arange(int(self.history.years[0]), self.years[0] + LONGEST)
        q = -np.expm1(-np.exp(self._outlook.log_m(years.astype(float))))
        name = f"the {self.fit.model.title} forecast of {self.fit.history.name}"
        return Improvement.between(self.ages, years, q, name)

    def describe(self) -> str:
        return f"Forecast of {self.history.name}, {self.years[0]} to {self.years[-1]}"

    def _log_m(self, ages: Ints, years: Ints) -> Floats:
        first, last = int(self.history.years[0]), int(self.years[0]) + LONGEST - 1
        if years.min() < first - Closure.usual_ages or years.max() > last:
            raise InputError(
                f"This needs the year {years.max() if years.max() > last else years.min()}, and "
                f"the forecast covers {first} to {last}. Give a year nearer to {self.years[0]}."
            )
        distinct, column = np.unique(years, return_inverse=True)
        labelled = np.exp(self._outlook.log_m(distinct.astype(float))).T
        log_m = np.log(at_mid_year(labelled, self.history.centre))
        return np.asarray(log_m[column, ages - self.ages[0]])

    def _table(self, ages: Ints, years: Ints, closure: Closure | None, name: str) -> LifeTable:
        times = years.astype(float)
        covariance = self._outlook.covariance(ages[:, None], times[:, None], ages, times)
        m = np.exp(np.minimum(self._log_m(ages, years), 2))
        table = LifeTable.from_rates(Rates(ages, m, log_covariance=covariance), closure, name=name)
        return replace(table, source=str(self.history), assumptions=table.assumptions[1:])


def forecast(
    history: History,
    model: str | None = None,
    *,
    horizon: int = 30,
    reference: History | None = None,
    link: Link = "log",
    jump_off: JumpOff = "fitted",
    level: float = 0.95,
) -> Forecast:
    """Forecast so many years after the last, by a model, or else by the best in a back-test.

    With a `reference`, the trend is that population's, and only the level is the history's own.
    The forecast starts from the last year's `fitted` rates, or from those `observed`.
    """
    if not 1 <= horizon <= LONGEST:
        raise InputError(f"The horizon is {horizon} years. Give 1 to {LONGEST}.")
    if jump_off not in ("fitted", "observed"):
        raise InputError(f"The jump-off is {jump_off!r}. Use fitted or observed.")
    trend = reference or history
    names = [model_named(model).name] if model else list(MODELS)
    try:
        tested = back_test(trend, names, link=link, jump_off=jump_off, level=level)
    except TooShortError as error:
        cure = (
            "Take the trend from a reference population, such as the UN's rates for the country, "
            "and only the level from these years: give `--reference FILE`, or `tables.reference` "
            "in a study."
        )
        raise InputError(f"{error} {'Give a longer reference.' if reference else cure}") from None
    fitted = _first_that_fits(trend, [name for name in tested["model"] if name != NO_CHANGE], link)
    own = Own(Projection(fitted, jump_off))
    how = f"{fitted.model.title}{'' if model else ', chosen by the back-test,'}"
    notes = [f"{how} is fitted to {trend}. It starts from the {jump_off} rates."]
    outlook: Outlook = own
    if reference:
        outlook = related = Related.of(history, own)
        notes.append(
            f"The level is that of {history}: its deaths are {related.ratio:.0%} of those that the "
            "reference expects. That its trend will be the reference's is an assumption, which "
            "neither the limits nor the back-test allow for."
        )
    if trend.widths.max() > 1:
        notes.append("Single ages are interpolated, and keep each group's rate.")
    notes.append(f"The {100 * level:g}% limits allow for the indices, their drift and the misfit.")
    said, warnings = _of_back_test(tested, fitted.model.name, level)
    if trend.deaths.sum() < _FEW_DEATHS * len(trend.years):
        warnings += (
            f"There are under {_FEW_DEATHS:,} deaths a year, so much of the trend is chance. "
            "A larger reference population would give a steadier one.",
        )
    years = int(history.years[-1] + history.step / 2 - 0.5) + 1 + np.arange(horizon)
    return Forecast(history, fitted, tested, years, level, (*notes, *said), warnings, outlook)


def _first_that_fits(history: History, names: list[str], link: Link) -> ModelFit:
    problems: list[str] = []
    for name in names:
        try:
            return fit(history, name, link=link)
        except CannotFitError as error:
            problems += error.problems
    raise CannotFitError(problems[0])


def _of_back_test(
    tested: pd.DataFrame, model: str, level: float
) -> tuple[list[str], tuple[str, ...]]:
    """What the back-test says of the chosen model: notes, and warnings."""
    rows = {row["model"]: row for row in tested.to_dict("records")}
    own, rival = rows[model], rows[NO_CHANGE]["error"]
    if own["problem"]:
        return [], (f"This forecast has no back-test. {own['problem']}",)
    note = (
        f"In the back-test, up to {own['years_ahead']} years ahead, its error was "
        f"{own['error']:.1%} against {rival:.1%} for no change, and its limits held "
        f"{own['coverage']:.0%} of the rates."
    )
    doubts = {
        "In the back-test, no change did better than this model.": own["error"] > rival,
        "In the back-test the limits were too narrow.": own["coverage"] < level - 0.1,
    }
    return [note], tuple(doubt for doubt, holds in doubts.items() if holds)

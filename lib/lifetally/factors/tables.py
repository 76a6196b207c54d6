"""Life tables for a level, for an amount and for a duration, each as a ratio to the whole's."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifetally.factors.ae import LIVES, matched_by_year, weighted
from lifetally.graduation import CannotFitError, Standard, poisson
from lifetally.graduation.path import SeriesEquations
from lifetally.graduation.scoring import maximise
from lifetally.rates import Bools, Floats
from lifetally.tables import LifeTable

# Before the data, ln(ratio) is thought to change by about this much in ten years of age.
_USUAL_SLOPE = 0.15
# A duration's risk is drawn towards 1 as if it had this many more exits, all of them expected.
_PRIOR_EXITS = 4


@dataclass(frozen=True)
class Borrowed:
    """A part's table, and the same at the limits of its level of mortality, lighter first."""

    table: LifeTable
    limits: tuple[LifeTable, LifeTable]
    events: float
    ae: float
    credibility: float


def rates_on(table: LifeTable, cells: pd.DataFrame, centre: float) -> Floats:
    """The table's central rate at each cell's age, or NaN at an age that it does not have."""
    ages, finite = cells["age"].to_numpy(), table.ages[table.qx < 1]
    held = np.arange(finite[0], finite[-1] + 1)
    m = Standard(table.ages, table.qx).m(held, centre)
    return np.asarray(np.interp(ages, held, m, left=np.nan, right=np.nan))


def scaled(table: LifeTable, ratios: Floats | float, name: str) -> LifeTable:
    """The table with the force at each age multiplied by a ratio."""
    q = np.where(table.qx < 1, np.minimum(1 - table.px**ratios, 1 - 1e-9), 1)
    made = LifeTable.from_q(table.ages, q, name=name, source=table.source)
    return replace(made, ax=table.ax, extrapolated=table.extrapolated)


class Whole:
    """The cells behind a life table, from which the table of any part of them can be had."""

    def __init__(self, table: LifeTable, cells: pd.DataFrame, centre: float = 0.5) -> None:
        self.table, self._cells, self._centre = table, cells, centre
        m = rates_on(table, cells, centre)
        self._m = matched_by_year(cells, np.nan_to_num(m))
        self._places = np.clip(cells["age"].to_numpy() - table.ages[0], 0, len(table.ages) - 1)

    def part(self, name: str, rows: Bools | None = None, weight: str = LIVES) -> Borrowed:
        """The table of these rows, by lives or by an amount.

        Their ratio r to the whole is log-linear in age, and level beyond their data. With their
        credibility Z, the force is Z·r + 1 − Z times the whole's.
        """
        chosen = np.flatnonzero((self._m > 0) & (True if rows is None else rows))
        m, places = self._m[chosen], self._places[chosen]
        events, exposure, squares = (sums[chosen] for sums in weighted(self._cells, weight))
        if not exposure @ m > 0:
            raise CannotFitError(f"{name} has no exposure at the ages of the life table.")
        unit = (squares @ m) / (exposure @ m)
        actual, expected = (
            np.bincount(places, values / unit, len(self.table.ages)).astype(float)
            for values in (events, exposure * m)
        )
        count, z = actual.sum(), float(poisson.credibility(actual.sum())[0])
        ae, shape = count / expected.sum(), self._shape(actual, expected)
        ratios = z * ae * shape + 1 - z
        # Borrowing may move a thin part outside the limits of its own exits, so they hold both.
        lower, upper = np.ravel(poisson.exact_limits(np.array([count]))) / expected.sum()
        light, heavy = np.minimum(lower * shape, ratios), np.maximum(upper * shape, ratios)
        table, *limits = (scaled(self.table, each, name) for each in (ratios, light, heavy))
        exits = float(self._cells["events"].to_numpy()[chosen].sum())
        return Borrowed(table, (limits[0], limits[1]), exits, float(ae), z)

    def _shape(self, actual: Floats, expected: Floats) -> Floats:
        """How the ratio changes with age, as a multiple of the overall A/E."""
        ages = self.table.ages
        share = np.cumsum(expected) / expected.sum()
        first, last = ages[np.searchsorted(share, [0.01, 0.99])]
        middle = np.average(ages, weights=expected)
        decades = (np.clip(ages + self._centre, first + 0.5, last + 0.5) - middle) / 10
        equations = SeriesEquations(
            np.column_stack([np.ones(len(ages)), decades]), np.array([0, _USUAL_SLOPE**-2]), 1
        )
        fit = maximise(equations, actual, expected) if actual.any() else None
        # The cells are by the study's age, and the table by exact age.
        exact = (np.clip(ages + 0.5, first + 0.5, last + 0.5) - middle) / 10
        slope = fit.a[1] if fit else 0.0
        return np.asarray(
            np.exp(slope * exact) / np.average(np.exp(slope * decades), weights=expected)
        )


def select_ratios(risks: pd.DataFrame, years: int) -> Floats:
    """exp(γ) of the durations 0 to `years`, from one state's rows of `relative_risks`.

    The longest duration with an estimate is the ultimate. Thin durations are drawn towards it.
    """
    rows = risks.set_index("level").reindex([*map(str, range(years)), f"{years}+"])
    usable = np.flatnonzero(rows["relative_risk"] > 0)
    if len(usable) < 2:
        raise CannotFitError("Fewer than two durations have exits.")
    ultimate = rows.iloc[usable[-1]]
    expected = rows["expected"] * ultimate["relative_risk"]
    ratios = ((rows["events"] + _PRIOR_EXITS) / (expected + _PRIOR_EXITS)).fillna(1).to_numpy()
    return np.where(np.arange(years + 1) < usable[-1], ratios, 1)


def ultimate_table(aggregate: LifeTable, cells: pd.DataFrame, ratios: Floats) -> LifeTable:
    """The table which, with these ratios at each age's mix of durations, gives the aggregate."""
    duration = np.minimum(cells["duration"].fillna(len(ratios)).to_numpy(int), len(ratios) - 1)
    years = cells["central_exposure"].to_numpy()
    ages, places = np.unique(cells["age"].to_numpy(), return_inverse=True)
    # Ten years of ultimate exposure keep a few lives at a thin age from making a spike.
    mix = (np.bincount(places, years * ratios[duration]) + 10) / (np.bincount(places, years) + 10)
    return scaled(aggregate, 1 / np.interp(aggregate.ages, ages, mix, right=1), aggregate.name)


def select_table(ultimate: LifeTable, ratios: Floats) -> pd.DataFrame:
    """q by attained `age` and `duration`: m(x, d) = m(x)·ratios[d]. The last is the ultimate."""
    by_duration = [scaled(ultimate, float(ratio), ultimate.name).qx for ratio in ratios]
    return pd.DataFrame(
        {
            "age": ultimate.ages.repeat(len(ratios)),
            "duration": np.tile(np.arange(len(ratios)), len(ultimate.ages)),
            "qx": np.transpose(by_duration).ravel(),
        }
    )

"""The pay of active members, and the pension that each way of leaving would give them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from lifetally.rates import Floats
from lifetally.valuation.cohorts import EXITS, Cohorts
from lifetally.valuation.scheme import Economy, Scheme

AT_ONCE = "at once"
"""Retirement at the very start of a year."""
WAYS = (AT_ONCE, *EXITS)
Awards = Mapping[str, Floats]
"""For each way of leaving, the mean new pension of a cohort's active lives in each year.

Pensions are divided by the index of their year, so that they stay level afterwards.
"""


@dataclass(frozen=True, eq=False)
class Careers:
    """Cells of active lives. Arrays here have a row for each year and a column for each cell.

    A cell `joins` after so many years; its `age`, `service` and pay are as they would be now.
    """

    cohorts: Cohorts
    cells: pd.DataFrame
    scheme: Scheme
    economy: Economy

    def pay(self, power: int) -> Floats:
        """The mean of a power of yearly pay."""
        index = self.economy.pay_index(self._years)[:, None]
        return self._mean(self._pay(power) * index**power)

    def awards(self, power: int) -> Awards:
        """The mean of a power of the new pension. With 0, it is the share who get one."""
        return {
            way: self._mean(self._pay(power) * self._entitled(way) * pension**power)
            for way, pension in self._pensions.items()
        }

    def earned(self, within: float, projected: bool) -> Awards:
        """The part of each award that service up to `within` years from now has earned.

        If `projected`, it is the award on pay at exit, spread evenly over the service until then.
        If not, it is the formula on the service and the pay of that day.
        """
        awards = {}
        for way, whole in self._pensions.items():
            times = self._times(way)
            until, total = np.minimum(times, within), self._service + times
            if projected:
                part = whole * (self._service + until) / np.where(total > 0, total, 1)
            else:
                part = self._pension(way, until)
            awards[way] = self._mean(self._pay(1) * self._entitled(way) * part)
        return awards

    @cached_property
    def _joins(self) -> Floats:
        return np.asarray(
            self.cells["joins"] if "joins" in self.cells else np.zeros(len(self.cells))
        )

    @cached_property
    def _years(self) -> int:
        """The years in which anyone may still be at work."""
        if self._joins.any():
            return self.cohorts.years
        stays = self.cohorts.central.stays[:-1, 0, np.unique(self.cohorts.place(self.cells))]
        return int((stays > 0).cumprod(axis=0).any(axis=1).sum()) + 1

    @cached_property
    def _pensions(self) -> dict[str, Floats]:
        return {way: self._pension(way, self._times(way)) for way in WAYS}

    def _times(self, way: str) -> Floats:
        return np.arange(self._years, dtype=float)[:, None] + (0 if way == AT_ONCE else 0.5)

    def _pension(self, way: str, until: Floats) -> Floats:
        """For a pay of 1 now, on the service and the pay up to these times."""
        scheme = self.scheme
        share = (scheme.accrual or 0) * np.maximum(self._service + until, 0)
        share = np.minimum(share, np.inf if scheme.maximum is None else scheme.maximum)
        if way in ("disability", "death"):
            share = share * (scheme.disability if way == "disability" else 1)
            share = np.maximum(share, scheme.minimum)
        elif way != "withdrawal" and scheme.pension_age is not None:
            age = self.cells["age"].to_numpy() + self.cohorts.past_birthday + self._times(way)
            early = np.maximum(scheme.pension_age - age, 0)
            share = share * np.maximum(1 - scheme.early_reduction * early, 0)
        index = self.economy.pension_index(self._years)[:, None]
        return np.asarray(share * self._final_pay(until) / index)

    def _final_pay(self, until: Floats) -> Floats:
        earned, years = self.economy.earned, self.scheme.final_years
        if years != "career":
            return (earned(until) - earned(until - years)) / years
        known = (self.cells["earnings"] / self.cells["amount"]).to_numpy()
        past, served = np.where(np.isfinite(known), known, -earned(-self._service)), self._service
        return (past + earned(until)) / np.where(served + until > 0, served + until, np.inf)

    def _entitled(self, way: str) -> Floats | float:
        if way != "withdrawal":
            return 1.0
        vesting = np.inf if self.scheme.vesting is None else self.scheme.vesting
        return (self._service + self._times(way) >= vesting).astype(np.float64)

    @cached_property
    def _service(self) -> Floats:
        return np.asarray(self.cells["service"].fillna(0), dtype=np.float64)

    def _pay(self, power: int) -> Floats:
        sums = self.cells[("lives", "amount", "squares")[power]].fillna(0)
        return np.asarray(sums / self.cells["lives"], dtype=np.float64)

    @cached_property
    def _weights(self) -> tuple[Floats, csr_array]:
        """Each cell's share of its cohort's active lives, and the cohort that it is in."""
        place, count = self.cohorts.place(self.cells), len(self.cells)
        into = csr_array(
            (np.ones(count), (np.arange(count), place)), (count, len(self.cohorts.sex))
        )
        joined = np.arange(self._years)[:, None] >= self._joins
        # The floor keeps the shares of a cohort that has wholly left.
        stays = np.where(
            joined, np.maximum(self.cohorts.central.stays[: self._years, 0, place], 0.01), 1
        )
        lives = joined * self.cells["lives"].to_numpy() * stays.cumprod(axis=0) / stays
        return lives / np.where(joined, (lives @ into)[:, place], 1), into

    def _mean(self, values: Floats) -> Floats:
        shares, into = self._weights
        means = np.zeros((self.cohorts.years, 1, into.shape[1]))
        means[: self._years, 0] = (shares * values) @ into
        return means

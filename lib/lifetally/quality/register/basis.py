"""What a study's death rates are made of, under its settings or under others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from lifetally.graduation.late import LateReports
from lifetally.graduation.results import CannotFitError
from lifetally.membership import cells
from lifetally.quality.findings import Delivery
from lifetally.quality.register import policy
from lifetally.quality.register.finding import is_material
from lifetally.study.register import Register

_DAYS_IN_YEAR = 365.25
_MOST_THAT_IS_LATE = 0.75


@dataclass(frozen=True, eq=False)
class Basis:
    """`tally` is `in_words`, with every doubtful spell. `reported` counts the delivered exits."""

    tally: pd.DataFrame
    reported: pd.DataFrame
    deliveries: Sequence[Delivery]
    register: Register
    is_history: bool = False

    def under(self, **settings: str) -> "Basis":
        """The same register with other settings."""
        return replace(self, register=self.register.model_copy(update=settings))

    @cached_property
    def settled(self) -> pd.DataFrame:
        """Every spell, counted or not."""
        return policy.with_doubts_settled(self.tally)

    @cached_property
    def counted(self) -> pd.DataFrame:
        return policy.counted(self.tally, self.register)

    @cached_property
    def extracts(self) -> list[int]:
        return [delivery.year for delivery in self.deliveries]

    @cached_property
    def years(self) -> list[int]:
        return sorted(map(int, self.counted["year"].unique()))

    @cached_property
    def followed(self) -> list[int]:
        """The extracts that the year before can be compared with."""
        return [year for year in self.extracts if year - 1 in self.extracts]

    def deaths(self, doubt: str | None = None, years: Sequence[int] | None = None) -> int:
        """The deaths that have this doubt, counted or not; or else all those that count."""
        rows = self.counted if doubt is None else self.settled[self.settled["doubt"] == doubt]
        rows = rows if years is None else rows[rows["year"].isin(years)]
        return int(rows.loc[rows["decrement"] == "death", "spells"].sum())

    @cached_property
    def told(self) -> pd.DataFrame:
        """The delivered deaths that are dated within the study, by `extract` and `year`."""
        rows = self.reported
        return rows[(rows["decrement"] == "death") & rows["reason"].isna()]

    @cached_property
    def not_exposed(self) -> "pd.Series[int]":
        """By the year of their dates, the delivered deaths of lives that were not then exposed."""
        rows = self.tally[
            (self.tally["decrement"] == "death") & (self.tally["doubt"] != "vanished")
        ]
        found = rows.groupby("year")["spells"].sum()
        missing = self.told.groupby("year")["exits"].sum().sub(found, fill_value=0)
        return missing.reindex(self.years, fill_value=0).clip(lower=0).astype(int)

    @cached_property
    def incomplete(self) -> dict[int, int]:
        """The years that cannot be complete, with about how many of their deaths are at fault.

        A life is carried, assumed dead or found unlisted by the extract of the year before. A
        year that has none keeps the fault, to the extent that the other years show. And a year
        whose next extract is missing never gets its late deaths.
        """
        faults = {year: self.deaths(years=[year]) * self.a_year_late for year in self.cut_off}
        if self.followed:
            mended = sum(self.deaths(doubt, self.followed) for doubt in self._mended)
            for year in (year for year in self.years if year not in self.followed):
                lost = self.not_exposed[year] + mended / len(self.followed)
                faults[year] = faults.get(year, 0) + lost
        return {
            year: round(lives)
            for year, lives in sorted(faults.items())
            if is_material(lives, self.deaths(years=[year]))
        }

    @cached_property
    def cut_off(self) -> list[int]:
        """The years before a gap in the extracts."""
        return [year for year in self.extracts[:-1] if year + 1 not in self.extracts]

    @cached_property
    def a_year_late(self) -> float:
        """The deaths that the extracts bring of the year before, for each one of their own year.

        An extract with about as many for each year lists all past deaths, and is left out.
        """
        rows = self.reported[self.reported["decrement"] == "death"]
        lags = (rows["extract"] - rows["year"]).rename("lag")
        told = rows.groupby(["extract", lags])["exits"].sum().unstack(fill_value=0)
        told = told.reindex(columns=range(3), fill_value=0)
        late = told[(told[1] < _MOST_THAT_IS_LATE * told[0]) & (told[2] <= told[1] / 2)]
        return float(late[1].sum() / max(late[0].sum(), 1))

    @property
    def _mended(self) -> list[str]:
        """The doubts whose deaths a setting adds or takes away."""
        return [
            *["vanished"] * (self.register.vanished_pensioners == "dead"),
            *["unlisted"] * (self.register.unlisted_deaths == "leave-out"),
        ]

    @cached_property
    def delays(self) -> pd.DataFrame:
        return cells.delays(policy.as_known(self.counted, self.register))

    @cached_property
    def triangle(self) -> dict[int, list[float]]:
        """For each year, the deaths known after 0, 1, 2 ... further extracts.

        An incomplete year cannot expose its late deaths, but it still shows how late they were.
        """
        deaths = self.delays[self.delays["decrement"] == "death"]
        if self.is_history or deaths.empty:
            return {}
        rows = dict(LateReports.from_delays(deaths, self.extracts).triangle)
        told = self.told.assign(
            lag=self.told["extract"] - self.told["year"], events=self.told["exits"]
        )
        delivered = LateReports.from_delays(told[told["lag"] >= 0], self.extracts).triangle
        for year in self.incomplete:
            # Under a setting, the other years' rows are not of the deaths as delivered.
            rows[year] = () if self._mended else delivered[year]
        return {
            year: list(map(float, row))
            for year, row in rows.items()
            if row and year not in self.cut_off
        }

    @cached_property
    def late(self) -> LateReports | None:
        """The triangle, if it can give the share that is known."""
        if not self.triangle:
            return None
        late = LateReports(self.triangle)
        try:
            _ = late.shares
        except CannotFitError:
            return None
        return late

    @cached_property
    def by_state(self) -> pd.DataFrame:
        """`deaths` and `exposure` in each cell, with exposure cut to the share `known`."""
        rows = self.counted
        table = rows.assign(
            deaths=rows["spells"].where(rows["decrement"] == "death", 0),
            exposure=rows["days"] / _DAYS_IN_YEAR,
        ).groupby(cells.CELL, as_index=False)[["deaths", "exposure"]]
        summed = table.sum()
        known = summed["year"].map(self.late.known if self.late else {}).fillna(1.0)
        return summed.assign(known=known, exposure=summed["exposure"] * known)

    @cached_property
    def every_year(self) -> pd.DataFrame:
        """The same, of all the states together."""
        groups = self.by_state.groupby(["year", "sex", "age"], as_index=False)
        return groups.agg({"deaths": "sum", "exposure": "sum", "known": "max"})

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The same, of the years that the death rates use."""
        return self.every_year[~self.every_year["year"].isin(self.incomplete)]

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """Each of those years' `deaths`, and those `expected` on the pooled rates of five ages."""
        bands = self.cells.groupby(["sex", self.cells["age"] // 5])
        rates = bands["deaths"].transform("sum") / bands["exposure"].transform("sum")
        rows = self.cells.assign(expected=rates * self.cells["exposure"]).groupby("year")
        return rows.agg({"deaths": "sum", "expected": "sum", "known": "max"})

    def with_more_deaths(self, more: "pd.Series[float]") -> pd.DataFrame:
        """`cells` with so many more deaths in each year, spread as the year's deaths are."""
        deaths = self.cells.groupby("year")["deaths"].sum()
        factor = (1 + more / deaths.clip(lower=1)).reindex(deaths.index).fillna(1.0)
        return self.cells.assign(deaths=self.cells["deaths"] * self.cells["year"].map(factor))

"""Exits and exposures by age, with any other columns to select and group by."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifetally.errors import InputError, refuse
from lifetally.graduation.arguments import MAX_SPAN, amounts, check_ages, check_number, in_words
from lifetally.graduation.pooling import check_pooling
from lifetally.graduation.results import CannotFitError, Result
from lifetally.rates import Bools, Floats, Ints

AMOUNTS = ("events", "central_exposure", "initial_exposure")
_PLURALS = {"ages": "age", "years": "year"}


@dataclass(frozen=True, eq=False)
class Counts:
    """One series: exits and central exposure at consecutive ages, zero where there is none."""

    ages: Ints
    events: Floats
    exposure: Floats
    initial_exposure: Floats
    centre: float

    @property
    def seen(self) -> Bools:
        return self.exposure > 0

    @property
    def span(self) -> tuple[int, int]:
        """The youngest and the oldest age with exposure."""
        exposed = self.ages[self.seen]
        return int(exposed[0]), int(exposed[-1])

    @property
    def spacing(self) -> int:
        """The usual step between ages with exposure. Above 1, they are likely groups of ages."""
        steps = np.diff(self.ages[self.seen])
        return int(np.bincount(steps).argmax()) if len(steps) else 1

    @property
    def beyond(self) -> Ints:
        """How many years each age lies outside the span."""
        return np.abs(self.ages - np.clip(self.ages, *self.span))

    def over(self, first: int, last: int) -> "Counts":
        """The same counts, cut or padded to these ages."""
        ages = np.arange(first, last + 1)
        place = np.clip(ages - self.ages[0], 0, len(self.ages) - 1)
        held = self.ages[place] == ages
        columns = (self.events, self.exposure, self.initial_exposure)
        events, exposure, initial = (column[place] * held for column in columns)
        return Counts(ages, events, exposure, initial, self.centre)

    def extended_to(self, ages: Iterable[int]) -> "Counts":
        """The same counts, padded as far as these ages."""
        if isinstance(ages, range) and ages:
            ages = (ages[0], ages[-1])
        further = list(ages) if isinstance(ages, Iterable) else ages
        check_ages("extend_to", further)
        ends = [*self.span, *map(int, further)]
        check_span("ages", min(ends), max(ends))
        return self.over(min(ends), max(ends))


@dataclass(frozen=True, eq=False, repr=False)
class Experience(Result):
    """Rows of exits and exposure. Make one with `from_frame` or `from_arrays`.

    The rate labelled x estimates the force at exact age x + `centre`: ½ for age last birthday,
    0 for calendar age, 1 for policy age.
    """

    rows: pd.DataFrame
    centre: float = 0.5

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        events: str = "events",
        exposure: str = "central_exposure",
        *,
        initial: bool = False,
        centre: float = 0.5,
    ) -> "Experience":
        """Read a table with an `age` column. Its other columns can be selected on.

        `exposure` names central exposure in years or, with `initial`, initial exposure. A study's
        own `exposure` table has both, and needs no arguments.
        """
        check_number("centre", centre, 0, 10)
        sources = {"events": events, AMOUNTS[2 if initial else 1]: exposure}
        if sources == {name: name for name in AMOUNTS[:2]} and AMOUNTS[2] in frame:
            sources[AMOUNTS[2]] = AMOUNTS[2]
        refuse(
            f"There is no column `{name}`. Use one of: {', '.join(map(str, frame.columns))}."
            for name in ("age", events, exposure)
            if name not in frame
        )
        if len({"age", events, exposure}) < 3:
            raise InputError("Age, events and exposure must be three different columns.")
        if frame.empty:
            raise InputError("The table has no rows. Give at least one.")
        rows = frame.drop(columns=[*sources.values(), *AMOUNTS], errors="ignore")
        for name in ("age", "year"):
            if name in frame:
                rows[name] = amounts(name, frame[name], whole=True).astype(np.int64)
        for name, source in sources.items():
            rows[name] = amounts(source, frame[source])
        return cls(rows.reset_index(drop=True), centre)

    @classmethod
    def from_arrays(
        cls,
        ages: ArrayLike,
        events: ArrayLike,
        exposure: ArrayLike,
        *,
        years: ArrayLike | None = None,
        initial: bool = False,
        centre: float = 0.5,
    ) -> "Experience":
        """Take a value of each array for each row."""
        given = {"age": ages, "events": events, "exposure": exposure, "year": years}
        columns = {name: np.ravel(values) for name, values in given.items() if values is not None}
        if len({len(values) for values in columns.values()}) > 1:
            lengths = ", ".join(f"{name} {len(values)}" for name, values in columns.items())
            raise InputError(f"The arrays differ in length ({lengths}). Make them equal.")
        frame = pd.DataFrame(columns)
        return cls.from_frame(frame, "events", "exposure", initial=initial, centre=centre)

    @property
    def years(self) -> list[int]:
        return sorted(map(int, self.rows["year"].unique())) if "year" in self.rows else []

    @property
    def initial_only(self) -> bool:
        """Whether central exposure has to be derived."""
        return "central_exposure" not in self.rows

    def select(self, /, **wanted: object) -> "Experience":
        """The rows with these values: `select(sex="male", years=range(1390, 1393))`."""
        keep = np.ones(len(self.rows), dtype=bool)
        for key, value in wanted.items():
            column = self._column(key if key in self.rows else _PLURALS.get(key, key))
            several = isinstance(value, Iterable) and not isinstance(value, str)
            if isinstance(value, range):
                keep &= column.isin([held for held in column.unique().tolist() if held in value])
            else:
                keep &= column.isin(list(value) if several else [value])  # type: ignore[call-overload]
            if not keep.any():
                raise InputError(
                    f"No row of the selection has `{column.name}` = {value!r}. "
                    f"The table has: {_values_in(column)}."
                )
        return replace(self, rows=self.rows[keep])

    def split(self, *by: str) -> Iterator[tuple[dict[str, Any], "Experience"]]:
        """Each group's labels and rows, in the order of the table."""
        if not by:
            yield {}, self
            return
        columns = [self._column(name) for name in by]
        for labels, rows in self.rows.groupby(columns, sort=False, dropna=False, observed=True):
            yield dict(zip(by, labels, strict=True)), replace(self, rows=rows)

    def as_reported(self, shares: Mapping[int, float]) -> "Experience":
        """Scale each year's exposure by the share of its exits that is known.

        Exits stay as counted: grossing them up would overstate the precision.
        """
        for year, known in shares.items():
            check_number(f"share known of {year}", known, 0.01, 1)
        share = self._column("year").map(dict(shares)).fillna(1.0)
        rows = self.rows.copy()
        scaled = "initial_exposure" if self.initial_only else "central_exposure"
        unreported = rows[scaled] * (1 - share)
        for name in AMOUNTS[1:]:
            if name in rows:
                rows[name] -= unreported
        return replace(self, rows=rows)

    def weighted(self, weights: Mapping[int, float]) -> "Experience":
        """Let these years count for part: their exits and exposure are multiplied by the weight."""
        for year, weight in weights.items():
            check_number(f"weight of {year}", weight, 0, 1)
        by_row = self._column("year").map(dict(weights)).fillna(1.0)
        scaled = {name: self.rows[name] * by_row for name in AMOUNTS if name in self.rows}
        return replace(self, rows=self.rows.assign(**scaled))

    def totals(self, *by: str) -> pd.DataFrame:
        """Events and both exposures by these columns and age, summed over all the others."""
        keys = [*(str(self._column(name).name) for name in by if name != "age"), "age"]
        held = [name for name in AMOUNTS if name in self.rows]
        check_pooling(self.rows, keys, held)
        cells = self.rows.groupby(keys, dropna=False, observed=True)[held].sum().reset_index()
        events, exposure = cells["events"].to_numpy(), cells[held[1]].to_numpy()
        if (unexposed := (events > 0) & (exposure < 1e-9)).any():
            raise CannotFitError(
                f"There are exits but no exposure at age {in_words(cells['age'][unexposed])}. "
                "Check the exposure there, or leave those ages out."
            )
        if self.initial_only:
            cells["central_exposure"] = _central(events, exposure)
        elif "initial_exposure" not in cells:
            cells["initial_exposure"] = exposure + events / 2
        return cells[[*keys, *AMOUNTS]]

    def counts(self) -> Counts:
        """The rows pooled by age, from the youngest age with exposure to the oldest."""
        cells = self.totals()
        ages = cells["age"].to_numpy()
        exposed = cells["central_exposure"].to_numpy() > 0
        if not exposed.any():
            raise CannotFitError("There is no exposure. Check the column and the selection.")
        first, last = ages[exposed][[0, -1]]
        check_span("ages", first, last)
        events, exposure, initial = (
            np.bincount(ages[exposed] - first, cells[name].to_numpy()[exposed]).astype(float)
            for name in AMOUNTS
        )
        return Counts(np.arange(first, last + 1), events, exposure, initial, self.centre)

    def to_frame(self) -> pd.DataFrame:
        return self.rows.reset_index(drop=True)

    def describe(self) -> str:
        years = f", years {in_words(self.years)}" if self.years else ""
        return f"{len(self.rows):,} rows, ages {in_words(self.rows['age'])}{years}"

    def _column(self, name: str) -> "pd.Series[Any]":
        if name not in self.rows:
            others = ", ".join(str(column) for column in self.rows if column not in AMOUNTS)
            raise InputError(f"There is no column `{name}`. The table has: {others}.")
        return self.rows[name]


def check_span(name: str, first: int, last: int) -> None:
    if last - first >= MAX_SPAN:
        raise InputError(
            f"The {name} run from {first} to {last}, and at most {MAX_SPAN} can be graduated. "
            "Leave out any code that stands for unknown."
        )


def _central(events: Floats, initial: Floats) -> Floats:
    """The central exposure at which a constant force gives q = D/E⁰; about E⁰ − D/2."""
    # Where everyone leaves, the force would be infinite and the exposure nil.
    q = np.clip(events / np.maximum(initial, 1e-290), 1e-15, 0.9)
    return np.asarray(initial * q / -np.log1p(-q))


def _values_in(column: "pd.Series[Any]") -> str:
    if column.dtype.kind == "i":
        return in_words(column)
    values: Sequence[str] = [str(value) for value in column.unique()]
    return ", ".join(values[:12]) + (", ..." if len(values) > 12 else "")

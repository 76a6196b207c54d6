"""Exits that are reported late, and the share known so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.graduation.arguments import amounts
from lifetally.graduation.poisson import dispersion
from lifetally.graduation.results import CannotFitError, Result
from lifetally.rates import Floats

# Fewer exits than this, reported on time in years that have a later extract, tell nothing.
_ENOUGH_EXITS = 20
_UNSETTLED = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class LateReports(Result):
    """For each year, the exits known after 0, 1, 2 ... further extracts, cumulated."""

    triangle: Mapping[int, Sequence[float]]

    def __post_init__(self) -> None:
        if not self.triangle:
            raise InputError("The triangle is empty. Give a row for each year.")
        for year, row in self.triangle.items():
            if not len(row) or (np.diff(amounts(f"triangle[{year}]", row)) < 0).any():
                raise InputError(
                    f"The row of {year} must hold running totals, so it cannot be empty or fall."
                )

    @classmethod
    def from_delays(cls, delays: pd.DataFrame, extracts: Sequence[int]) -> "LateReports":
        """Build the triangle from rows of `year`, `lag` and `events`, and the extracts' years."""
        years, lags, events = (amounts(name, delays[name]) for name in ("year", "lag", "events"))
        ordered = sorted(extracts)
        return cls(
            {
                year: [events[(years == year) & (lags <= lag)].sum() for lag in range(len(later))]
                for place, year in enumerate(ordered)
                if (later := ordered[place:])
            }
        )

    @cached_property
    def shares(self) -> Floats:
        """The share known at each lag, by chain-ladder. The longest lag is taken as complete."""
        rows = list(self.triangle.values())
        longest = max(map(len, rows))
        if longest < 2:
            raise CannotFitError(
                "Too few extracts to tell how many exits are reported late: it takes two or more."
            )
        followed = [[row for row in rows if len(row) > lag] for lag in range(1, longest)]
        before = np.array([sum(row[lag] for row in some) for lag, some in enumerate(followed)])
        after = np.array([sum(row[lag + 1] for row in some) for lag, some in enumerate(followed)])
        if before[0] < _ENOUGH_EXITS:
            raise CannotFitError(
                f"Too few exits to tell how many are reported late: it takes {_ENOUGH_EXITS} "
                "reported on time, before the newest extract."
            )
        kept = np.divide(before, after, out=np.ones(len(before)), where=after > 0)
        shares = np.append(np.cumprod(kept[::-1])[::-1], 1.0)
        if shares[0] < 0.01:
            raise CannotFitError("Too few exits are reported on time to scale a year by them.")
        return shares

    @property
    def known(self) -> dict[int, float]:
        """The share of each year's exits known now: what `Experience.as_reported` takes."""
        return {year: float(self.shares[len(row) - 1]) for year, row in self.triangle.items()}

    def level_variance(self, parts: Mapping[int, float]) -> float:
        """What the uncertain shares add to the variance of ln m, at all ages together.

        `parts` is each year's part of the exits expected in the fit, in any unit. Each factor of
        the chain-ladder has a sampling error. Delays may also differ from year to year by more
        than chance, and some reports may come after the longest lag seen.
        """
        added = np.diff(self.shares, prepend=0)
        # If reports go on dwindling as they last did, the next lag would add this share.
        variance = float(added[-1] * min(1, added[-1] / max(added[-2], 1e-12))) ** 2
        rows, total = self.triangle, sum(parts.values())
        misfit = freedom = estimated = ahead = 0.0
        for lag in range(1, len(self.shares)):
            before, after = np.array(
                [row[lag - 1 : lag + 1] for row in rows.values() if len(row) > lag]
            ).T
            late = 1 - self.shares[lag - 1] / self.shares[lag]
            if not late:
                continue
            spread = after[after > 0] * late * (1 - late)
            misfit += float(((after * (1 - late) - before)[after > 0] ** 2 / spread).sum())
            freedom += len(spread) - 1
            waiting = {
                y: part / total for y, part in parts.items() if y in rows and len(rows[y]) <= lag
            }
            estimated += sum(waiting.values()) ** 2 * late / before.sum()
            for year, part in waiting.items():
                known = rows[year][-1] * self.shares[lag - 1] / self.shares[len(rows[year]) - 1]
                ahead += part**2 * late / max(known, 1)
        # The graduation has already counted the chance in each year's own exits.
        phi = dispersion(misfit, freedom)
        return variance + float(phi * estimated + (phi - 1) * ahead)

    @property
    def settled(self) -> bool:
        """Whether the longest lag added 2% or less. If not, more is likely still to come."""
        return bool(1 - self.shares[-2] <= _UNSETTLED)

    def to_frame(self) -> pd.DataFrame:
        cells = [(y, lag, n) for y, row in self.triangle.items() for lag, n in enumerate(row)]
        return pd.DataFrame(cells, columns=["year", "lag", "events_known"])

    def describe(self) -> str:
        try:
            return "known by lag: " + ", ".join(f"{share:.1%}" for share in self.shares)
        except CannotFitError as refusal:
            return str(refusal)

"""Deaths and exposure by age and year: what a forecast is made from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lifetally.errors import InputError, refuse
from lifetally.graduation.arguments import amounts, in_words
from lifetally.rates import Floats, Ints
from lifetally.tables import Improvement

OLDEST = 130
MOST_YEARS = 300
# A rate with no exposure stands for so many deaths: all weigh alike, and none has sampling error.
_DEATHS_OF_A_RATE = 1e6


@dataclass(frozen=True, eq=False, repr=False)
class History:
    """A row for each age or group of ages, and a column for each year. Make one with `from_frame`.

    A group holds `widths` ages, from its age in `ages`. A year may stand for a period, as 1952
    does for 1950 to 1954. The rate labelled x is the force at exact age x + `centre`.
    """

    ages: Ints
    widths: Ints
    years: Floats
    deaths: Floats
    exposure: Floats
    centre: float = 0.5
    counted: bool = True
    """Whether the deaths are real counts. They are not if only rates were given."""
    name: str = "the experience"

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, *, centre: float = 0.5, name: str = "the experience"
    ) -> "History":
        """Read `year`, `age`, and either `deaths` with central `exposure`, or central rates `mx`.

        Ages that are evenly spaced, but for 0 and 1, are the first ages of groups. Counts of the
        same age and year are added. A cell with no exposure is left out of every fit.
        """
        counted = "deaths" in frame or "mx" not in frame
        refuse(
            f"There is no column `{column}`. Give year, age, and deaths with exposure, or mx."
            for column in ("year", "age", *(("deaths", "exposure") if counted else ()))
            if column not in frame
        )
        age, year = amounts("age", frame["age"], whole=True), amounts("year", frame["year"])
        if counted:
            died, exposed = (amounts(column, frame[column]) for column in ("deaths", "exposure"))
        else:
            if frame.duplicated(["year", "age"]).any():
                raise InputError("An age has two rates in one year. Give one table's rates.")
            rate = amounts("mx", frame["mx"])
            died = np.where(rate > 0, _DEATHS_OF_A_RATE, 0.0)
            exposed = died / np.where(rate > 0, rate, 1)
        if not (died * exposed).any():
            raise InputError("There are no deaths with exposure. Check the columns and the rows.")
        seen = exposed > 0
        ages, widths = _groups(np.unique(age).astype(np.int64), age[seen].min(), age[seen].max())
        years = np.unique(year[seen])
        if len(years) > MOST_YEARS:
            raise InputError(f"There are {len(years):,} years. Choose at most {MOST_YEARS}.")
        kept = np.isin(age, ages) & np.isin(year, years)
        cells = np.zeros((2, len(ages), len(years)))
        place = np.searchsorted(ages, age[kept]), np.searchsorted(years, year[kept])
        for total, values in zip(cells, (died, exposed), strict=True):
            np.add.at(total, place, values[kept])
        deaths = cells[0] * (cells[1] > 0)
        return cls(ages, widths, years, deaths, cells[1], centre, counted, name)

    @property
    def middles(self) -> Floats:
        """The age that each row's rate stands for: 62 for the group 60 to 64."""
        return self.ages + (self.widths - 1) / 2

    @property
    def single_ages(self) -> Ints:
        return np.arange(self.ages[0], self.ages[-1] + self.widths[-1])

    @property
    def step(self) -> float:
        """The usual number of years from one column to the next."""
        return float(np.median(np.diff(self.years))) if len(self.years) > 1 else 1.0

    def first(self, count: int) -> "History":
        """The first so many years."""
        deaths, exposure = self.deaths[:, :count], self.exposure[:, :count]
        return replace(self, years=self.years[:count], deaths=deaths, exposure=exposure)

    def within(self, ages: range | None = None, years: range | None = None) -> "History":
        """The rows and columns in these spans."""
        rows, columns = (
            (values >= span[0]) & (values <= span[-1]) if span else np.ones(len(values), bool)
            for values, span in ((self.ages, ages), (self.years, years))
        )
        deaths, exposure = (part[rows][:, columns] for part in (self.deaths, self.exposure))
        if not deaths.any():
            raise InputError(f"There are no deaths at those ages and years. Choose from {self}.")
        kept = replace(self, ages=self.ages[rows], widths=self.widths[rows], deaths=deaths)
        return replace(kept, years=self.years[columns], exposure=exposure)

    def well_observed(self) -> "History":
        """Without the ages at either end that have under one death a year."""
        totals = self.deaths.sum(axis=1)
        enough = self.ages[totals >= min(len(self.years), totals.max() / 4)]
        return self.within(range(enough[0], enough[-1] + 1))

    def improvement(self) -> Improvement:
        """The fall in the crude q from each year to the next, for rates that are already smooth."""
        if len(self.years) < 2 or self.step != 1 or self.widths.max() > 1 or not self.deaths.all():
            raise InputError(
                f"Improvement cannot be read from {self}. Give q at every age in two or more "
                "years in a row, as `lifetally forecast` prints it."
            )
        q = -np.expm1(-self.deaths / self.exposure)
        return Improvement.between(self.ages, self.years.astype(np.int64), q, self.name)

    def __str__(self) -> str:
        ages = f"ages {self.ages[0]} to {self.single_ages[-1]}"
        ages += " in groups" if self.widths.max() > 1 else ""
        return f"{self.name}, {ages}, years {self.years[0]:g} to {self.years[-1]:g}"

    def __repr__(self) -> str:
        return f"<History: {self}>"


def _groups(ages: Ints, first: float, last: float) -> tuple[Ints, Ints]:
    """The rows from the first to the last age with exposure, and their widths."""
    if last > OLDEST:
        raise InputError(
            f"There is exposure at age {in_words(ages[ages > OLDEST])}. "
            "Leave out any code that stands for unknown."
        )
    ages = ages[ages <= OLDEST]
    steps = np.diff(ages)
    adult = steps[ages[:-1] >= 5]
    if adult.size and adult.min() > 1:
        if (np.diff(steps) < 0).any():
            at = np.flatnonzero(np.diff(steps) < 0)[0]
            raise InputError(
                f"The group from age {ages[at]} is wider than the next, so age "
                f"{ages[at] + steps[at + 1]} seems to be missing. Add it."
            )
        within = (ages >= first) & (ages <= last)
        return ages[within], np.append(steps, steps[-1])[within]
    every = np.arange(int(first), int(last) + 1)
    return every, np.ones_like(every)

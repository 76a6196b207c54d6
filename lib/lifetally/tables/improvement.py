"""Improvement in mortality, and the cohort table that it makes of a period table."""

from dataclasses import dataclass, replace

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints
from lifetally.tables import checks
from lifetally.tables.checks import Numbers
from lifetally.tables.document import PROJECTION_SCALE, Document
from lifetally.tables.life import LifeTable
from lifetally.tables.records import columns_of_records
from lifetally.tables.sampling import Scaling
from lifetally.tables.standard import standard_document

_FASTEST = 0.25
_HIJRI_TO_GREGORIAN = 621
_FIRST_GREGORIAN_YEAR = 1700


@dataclass(frozen=True, eq=False)
class Improvement:
    """The yearly fall in q, as a fraction: q(x, y) = q(x, y − 1)·(1 − rate(x, y)).

    `rates` has a row for each of `ages`, and a column for each of `years`, or one column if there
    are none. Beyond its ages and years, a scale keeps its nearest rate.
    """

    ages: Ints
    rates: Floats
    years: Ints | None = None
    name: str = "given rates"

    def __post_init__(self) -> None:
        worst = self.rates[np.arange(len(self.ages)), np.argmax(np.abs(self.rates), axis=1)]
        cure = f"Give a yearly fraction within ±{_FASTEST}: 0.015 is 1.5%."
        checks.refuse_where(~(np.abs(worst) <= _FASTEST), self.ages, worst, "improvement", cure)

    @classmethod
    def flat(cls, rate: float) -> "Improvement":
        """One rate for all ages and years."""
        return cls(np.array([0]), np.array([[rate]]), name=f"{100 * rate:g}% a year")

    @classmethod
    def by_age(cls, ages: Numbers, rates: Numbers, name: str = "given rates") -> "Improvement":
        """A rate for each age, the same in every year."""
        whole, (fall,) = checks.by_age(ages, rates)
        return cls(whole, fall[:, None], name=name)

    @classmethod
    def between(cls, ages: Ints, years: Ints, q: Floats, name: str) -> "Improvement":
        """The falls in a table of q, with a row for each age and a column for each year."""
        return cls(ages, np.clip(1 - q[:, 1:] / q[:, :-1], -_FASTEST, _FASTEST), years[1:], name)

    @classmethod
    def standard(cls, name_or_number: str | int) -> "Improvement":
        """A projection scale of the Society of Actuaries, such as 2583 (G2) or 3610 (MP-2020)."""
        return scale_of(standard_document(name_or_number))

    @classmethod
    def fit(
        cls, years: Numbers, ages: Numbers, deaths: Numbers, exposure: Numbers, *, window: int = 5
    ) -> "Improvement":
        """The trend of experience by year and age, on central exposure.

        ln m(x, y) = a(x) + b(x)·y, by Poisson likelihood. Each b is fitted to the ages within
        `window` years, with triangular weights; the rate is 1 − exp(b).
        """
        year, age, died, exposed = columns_of_records(years, ages, deaths, exposure)
        whole, _ = checks.by_age(np.unique(age), single=False)
        for name, values in {"the year": year, "deaths": died, "the exposure": exposed}.items():
            checks.check_amounts(age.astype(np.int64), values, name)
        times, column = np.unique(year, return_inverse=True)
        if len(times) < 3:
            raise InputError("A trend needs at least three years. Give more, or use a scale.")
        if not 0 <= window <= checks.OLDEST_AGE:
            raise InputError(f"The window is {window}. Give a number of ages, such as 5.")
        every = np.arange(whole[0], whole[-1] + 1)
        cells = np.zeros((2, len(every), len(times)))
        for total, values in zip(cells, (died, exposed), strict=True):
            np.add.at(total, (age.astype(np.int64) - whole[0], column), values)
        weights = np.maximum(1 - np.abs(every[:, None] - every) / (window + 1), 0)
        slope = _slopes(cells[0], cells[1], times - times.mean(), weights)
        name = f"the trend of {times[0]:g} to {times[-1]:g}"
        wild = ~(np.abs(np.expm1(slope)) <= _FASTEST)
        if wild.any():
            raise InputError(
                f"At {checks.name_ages(every[wild])}, the deaths are too few or too erratic to "
                "show a trend. Leave those ages out, or use a scale."
            )
        return cls.by_age(every, -np.expm1(slope), name)

    def factor(self, ages: Ints, base_year: float, years: Ints) -> Floats:
        """q in each of `years` over q in the base year, at the age beside it."""
        rates = self.rates[np.clip(ages - self.ages[0], 0, len(self.ages) - 1)]
        if self.years is None:
            return np.asarray((1 - rates[:, 0]) ** (years - base_year))
        shift = years_between_calendars(base_year, self.years[0])
        base_year, years = base_year + shift, years + shift
        # Column j acts from year j − 1 to year j; the first and last act for ever beyond.
        edges = np.concatenate([[-np.inf], self.years[:-1], [np.inf]])
        start, end = edges[:-1], edges[1:]
        acting = np.clip(years[:, None], start, end) - np.clip(base_year, start, end)
        factor: Floats = np.exp((acting * np.log1p(-rates)).sum(axis=1))
        return factor


def years_between_calendars(year: float, other: float) -> int:
    """What to add to a year to put it in the calendar of another: Solar Hijri or Gregorian."""
    gregorian = [int(each >= _FIRST_GREGORIAN_YEAR) for each in (year, other)]
    return (gregorian[1] - gregorian[0]) * _HIJRI_TO_GREGORIAN


def scale_of(document: Document) -> Improvement:
    """The improvement scale in an XTbML file, by age or by age and year."""
    grid = document.grids[0]
    if document.code not in ("", PROJECTION_SCALE):
        raise InputError(
            f"{document.name} holds {document.kind}, not improvement rates. "
            "Find a scale with `lifetally table --search 'projection scale'`."
        )
    if len(document.grids) > 1 or grid.axes not in (("age",), ("age", "year")):
        raise InputError(f"{document.name} is not one scale by age, or age and year. Use another.")
    if grid.axes == ("age",):
        ages = [age for (age,) in grid.values]
        return Improvement.by_age(ages, list(grid.values.values()), document.name)
    whole, _ = checks.by_age(sorted({age for age, _ in grid.values}))
    years = sorted({year for _, year in grid.values})
    rates = [[grid.values.get((int(age), year), np.nan) for year in years] for age in whole]
    return Improvement(whole, np.array(rates), np.array(years), document.name)


def project_cohort(
    period: LifeTable, improvement: Improvement, *, base_year: float, born: int
) -> LifeTable:
    """The table of those born in one year, from the period table of `base_year`.

    The rate at age x is that of the year born + x. The table begins at the age reached in the
    base year, since the past is not projected. Solar Hijri years meet a Gregorian scale at +621.
    """
    if not 1000 <= base_year < 3000 or not -150 <= base_year - born <= period.ages[-1]:
        raise InputError(
            f"Those born in {born} are outside the table of {base_year:g}, which ends at age "
            f"{period.ages[-1]}. Give both years in full, and in the same calendar."
        )
    table = period.starting_at(max(int(base_year) - born, int(period.ages[0])))
    scaling = Scaling(improvement.factor(table.ages, base_year, born + table.ages), table.qx == 1)
    return replace(
        table,
        qx=scaling.apply(table.qx),
        name=f"{table.name}, born in {born}",
        assumptions=(*table.assumptions, f"The rates of {base_year:g} fall by {improvement.name}."),
        _sampler=table._sampler and table._sampler.then(scaling),
    )


def _slopes(deaths: Floats, exposure: Floats, times: Floats, weights: Floats) -> Floats:
    """Newton's method on the likelihood with each age's level profiled out; NaN with no data."""
    deaths = deaths * (exposure > 0)
    weighted = weights * deaths.sum(axis=1)
    observed = weights @ (deaths @ times)
    slope = np.zeros(len(deaths))
    for _ in range(50):
        tilt = np.exp(np.clip(np.outer(slope, times), -50, 50))
        total = tilt @ exposure.T + 1e-300
        mean = (tilt * times) @ exposure.T / total
        variance = (tilt * times**2) @ exposure.T / total - mean**2
        information = (weighted * variance).sum(axis=1)
        step = (observed - (weighted * mean).sum(axis=1)) / np.maximum(information, 1e-9)
        slope += np.clip(step, -0.05, 0.05)
        if np.abs(step).max() < 1e-12:
            break
    return np.where(information > 1e-9, slope, np.nan)

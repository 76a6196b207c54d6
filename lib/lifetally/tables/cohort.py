"""A cohort's life table from its death records alone: the method of extinct generations."""

from dataclasses import dataclass, replace

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints
from lifetally.tables.checks import Numbers
from lifetally.tables.life import LifeTable
from lifetally.tables.records import Screened, between, columns_of_records, screen

OLDEST_DEATH = 125
EXTINCT_BY = 100


@dataclass(frozen=True, eq=False)
class Cohort:
    """A cohort's table, the deaths behind each age, and an account of the records."""

    table: LifeTable
    deaths: Ints
    records: Screened
    warnings: tuple[str, ...]


def extinct_cohort(
    born: Numbers, died: Numbers, *, cohorts: range | None = None, observed: range | None = None
) -> Cohort:
    """The table of those born in the years `cohorts` (by default all), pooled.

    `born` and `died` are times in years, such as 1290.25; NaN is a missing date. Once a generation
    has died out, those alive at an age are those who died later. Deaths were recorded in the
    years `observed` (by default, from the first death's to the last's), so a life is at risk only
    from the age that it had reached when they began: q is the product-limit estimate.
    """
    birth, death = columns_of_records(born, died)
    age = between(birth, death)
    sound = (age >= 0) & (age < OLDEST_DEATH + 1)
    if observed is None and sound.any():
        observed = range(int(death[sound].min()), int(death[sound].max()) + 1)
    window, wanted = observed or range(0), cohorts or range(-(10**6), 10**6)
    records = screen(
        {
            "a date is missing or impossible": ~np.isfinite(age),
            "death comes before birth": age < 0,
            f"the age at death is over {OLDEST_DEATH}": ~sound,
            "the death is outside the years observed": (death < window.start)
            | (death >= window.stop),
            "born in another year": (birth < wanted.start) | (birth >= wanted.stop),
        }
    )
    birth, age = birth[records.used], age[records.used]
    entry = between(birth, np.full(len(birth), float(window.start)))
    ages = np.arange(int(age.min()), int(age.max()) + 1)
    q = _product_limit(entry, age, ages)
    if (q[:-1] == 1).any():
        raise InputError(
            f"At age {ages[np.argmax(q == 1)]}, all the lives then observed die, though older ones "
            "are seen later. Pool cohorts that are closer together, or more of them."
        )
    first, last = int(birth.min()), int(birth.max())
    years = f"{first}" if first == last else f"{first} to {last}"
    table = LifeTable.from_q(
        ages, q, name=f"Cohort born in {years}", source=f"{len(age):,} death records."
    )
    note = f"The cohort is taken to be extinct, with every death from {window.start} recorded."
    return Cohort(
        replace(table, assumptions=(note, *table.assumptions)),
        np.bincount(age.astype(np.int64) - ages[0]),
        records,
        tuple(_warnings(first, last, window, int(ages[0]))),
    )


def _product_limit(entry: Floats, death: Floats, ages: Ints) -> Floats:
    times, dying = np.unique(death, return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), times, side="right") - (np.cumsum(dying) - dying)
    p = np.ones(len(ages))
    np.multiply.at(p, times.astype(np.int64) - ages[0], 1 - dying / at_risk)
    return 1 - p


def _warnings(first: int, last: int, observed: range, youngest: int) -> list[str]:
    found = []
    if (extinct := observed[-1] - EXTINCT_BY) < last:
        found.append(
            f"Those born from {max(first, extinct + 1)} on were under {EXTINCT_BY} in "
            f"{observed[-1]}, when the records end, so their cohorts are not yet extinct. Their "
            f"survivors are missing, which overstates mortality: keep to births up to {extinct}."
        )
    if (late := observed.start - first) > 0:
        found.append(
            f"The records begin in {observed.start}, so the cohort of {first} is seen only from "
            f"about age {late}. Each life counts from the age at which it could first be seen, "
            f"and the table says nothing of ages under {youngest}."
        )
    return found

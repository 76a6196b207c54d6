"""The defects that the SSO study met, planted in known numbers.

Every listed life has the same chance of each kind, whatever becomes of it, so that the quarantine
takes deaths and exposure in equal shares.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from lifetally.rates import Bools, Ints
from lifetally.simulation.days import EARLIEST_BIRTH_YEAR, first_day, last_day
from lifetally.simulation.lives import Lives
from lifetally.simulation.rows import CODE, IMPOSSIBLE_DATES, UNKNOWN_SEX, Rows, rows_of

DEFECTIVE_LIVES = 0.02
SOUND = -1

# Both take the rows of the chosen lives, the first row of each life coming first.
Arrange = Callable[[Generator, Rows, Ints], tuple[Rows, Bools]]
"""Given each life's last active day so far: true rows for them, and which bear the defect."""
Spoil = Callable[[Generator, Rows], None]
"""Change, in place, the rows that bear the defect."""


def _every_row(random: Generator, rows: Rows, ends: Ints) -> tuple[Rows, Bools]:
    # On every row, so that no other row of the life can mend it.
    return rows, np.ones(len(rows), bool)


def _another_job(random: Generator, rows: Rows, ends: Ints) -> tuple[Rows, Bools]:
    """A second employer or a change of job. Neither changes the days covered."""
    added = rows[: len(ends)].copy()
    start = random.integers(np.maximum(added["entry_date"], ends - 364), ends, endpoint=True)
    changed = (random.random(len(ends)) < 0.5) & (start > added["entry_date"])
    added["entry_date"][~changed] = start[~changed]
    added["status"][changed] = CODE["withdrawn"]
    added["status_date"][changed] = start[changed] - 1
    position = np.searchsorted(added["life"], rows["life"])
    rows["entry_date"] = np.where(changed[position], start[position], rows["entry_date"])
    return np.concatenate([rows, added]), np.arange(len(rows) + len(added)) >= len(rows)


def _dated_rows(random: Generator, rows: Rows, ends: Ints) -> tuple[Rows, Bools]:
    """An active row has no status date to spoil, so its life gets a second job that has ended."""
    active = rows["status"][: len(ends)] == CODE["active"]
    added = rows[: len(ends)][active]
    added["status"] = CODE["withdrawn"]
    added["status_date"] = random.integers(added["entry_date"], ends[active], endpoint=True)
    rows = np.concatenate([rows, added])
    return rows, rows["status"] != CODE["active"]


def _two_rows(random: Generator, rows: Rows, ends: Ints) -> tuple[Rows, Bools]:
    first, second = rows[: len(ends)], rows[len(ends) :]
    repeated = first[~np.isin(first["life"], second["life"])]
    return _every_row(random, np.concatenate([rows, repeated]), ends)


def _put(column: str, *words: str) -> Spoil:
    def spoil(random: Generator, rows: Rows) -> None:
        rows[column] = np.array([CODE[word] for word in words])[rows["life"] % len(words)]

    return spoil


def _before(column: str, other: str) -> Spoil:
    def spoil(random: Generator, rows: Rows) -> None:
        rows[column] = rows[other] - random.integers(1, 365, len(rows))

    return spoil


def _shift(random: Generator, rows: Rows) -> None:
    rows["sex"], rows["birth_date"] = rows["birth_date"].copy(), rows["sex"].copy()


def _born_too_early(random: Generator, rows: Rows) -> None:
    rows["birth_date"] %= first_day(EARLIEST_BIRTH_YEAR)


def _contradict(random: Generator, rows: Rows) -> None:
    second = rows[len(rows) // 2 :]
    on_sex = random.random(len(second)) < 0.5
    second["sex"][on_sex] = CODE["male"] + CODE["female"] - second["sex"][on_sex]
    second["birth_date"] += np.where(on_sex, 0, random.integers(1, 365, len(second)))


@dataclass(frozen=True)
class Defect:
    """A kind of defect: its share of all defects, what the pipeline does, and how to plant it."""

    name: str
    share: float
    spoil: Spoil | None
    arrange: Arrange = _every_row
    action: str = "quarantined"


# The share of duplicates is the SSO study's; the others are assumed.
DEFECTS = (
    Defect("duplicate", 0.41, None, _another_job, "merged"),
    Defect("shifted_fields", 0.08, _shift, action="repaired"),
    Defect("missing_policy_id", 0.03, _put("policy_id", "")),
    Defect("missing_sex", 0.07, _put("sex", "")),
    Defect("missing_birth_date", 0.09, _put("birth_date", "")),
    Defect("missing_entry_date", 0.08, _put("entry_date", "")),
    Defect("missing_status_date", 0.03, _put("status_date", ""), _dated_rows),
    Defect("unknown_sex_code", 0.03, _put("sex", UNKNOWN_SEX)),
    Defect("impossible_birth_date", 0.04, _put("birth_date", *IMPOSSIBLE_DATES)),
    Defect("birth_too_early", 0.05, _born_too_early),
    Defect("entry_before_birth", 0.03, _before("entry_date", "birth_date")),
    Defect("status_before_entry", 0.03, _before("status_date", "entry_date"), _dated_rows),
    Defect("conflicting_rows", 0.03, _contradict, _two_rows),
)


@dataclass(frozen=True, eq=False)
class Planted:
    """A block of an extract as it is written and as it should be, row for row."""

    written: Rows
    right: Rows
    kind: Ints
    """The position in DEFECTS of the defect that each row bears, or SOUND."""
    quarantined: Bools


def plant(random: Generator, lives: Lives, rows: Rows, year: int, share: float) -> Planted:
    """Give a share of the lives one defect each, and shuffle the rows."""
    counts = [round(len(lives) * share * defect.share) for defect in DEFECTS]
    kind_of_life = np.full(len(lives), SOUND)
    chosen = random.choice(len(lives), sum(counts), replace=False)
    kind_of_life[chosen] = np.repeat(np.arange(len(DEFECTS)), counts)
    kind_of_row = kind_of_life[rows["life"]]

    sound = rows[kind_of_row == SOUND]
    written, right, kinds = [sound], [sound], [np.full(len(sound), SOUND)]
    for kind, defect in enumerate(DEFECTS):
        ends = np.minimum(lives["exit"][kind_of_life == kind], last_day(year))
        true, bears = defect.arrange(random, rows[kind_of_row == kind], ends)
        spoilt, bearers = true.copy(), true[bears]
        if defect.spoil:
            defect.spoil(random, bearers)
        spoilt[bears] = bearers
        written.append(spoilt)
        right.append(true)
        kinds.append(np.where(bears, kind, SOUND))

    order = random.permutation(sum(map(len, written)))
    shuffled = np.concatenate(written).take(order)
    rejected = [kind for kind, defect in enumerate(DEFECTS) if defect.action == "quarantined"]
    return Planted(
        shuffled,
        np.concatenate(right).take(order),
        np.concatenate(kinds)[order],
        np.isin(kind_of_life, rejected)[shuffled["life"]],
    )


def plant_among_moves(
    random: Generator, lives: Lives, closed: Rows, year: int, share: float
) -> Planted:
    """The same, but sparing each ID that has a closure or several spells in this extract."""
    ids, count = np.unique(np.append(lives["policy_id"], closed["policy_id"]), return_counts=True)
    spared = np.isin(lives["policy_id"], ids[count > 1])
    others = lives[~spared]
    planted = plant(random, others, rows_of(others, year), year, share)
    rows = np.concatenate([rows_of(lives[spared], year), closed])
    rows["life"] = len(others) + np.unique(rows["policy_id"], return_inverse=True)[1]
    order = random.permutation(len(planted.written) + len(rows))
    return Planted(
        np.concatenate([planted.written, rows])[order],
        np.concatenate([planted.right, rows])[order],
        np.append(planted.kind, np.full(len(rows), SOUND))[order],
        np.append(planted.quarantined, np.zeros(len(rows), bool))[order],
    )

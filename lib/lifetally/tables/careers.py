"""From members' spells of work to the moves between states."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from lifetally.errors import InputError
from lifetally.tables.checks import OLDEST_AGE, Numbers
from lifetally.tables.records import Screened, between, columns_of_records, screen, years_exposed
from lifetally.tables.states import StateTable

if TYPE_CHECKING:
    import pandas as pd

# The state in which each status leaves a life, weakest first: a death beats all on the same day.
_AFTER = {
    "active": "active",
    "withdrawn": "inactive",
    "retired": "retired",
    "disabled": "disabled",
    "dead": "dead",
}
_STATES = tuple(_AFTER.values())
_ACTIVE, _INACTIVE, _RETIRED, _DISABLED, _DEAD = range(5)
_CLOSED = len(_AFTER)


@dataclass(frozen=True, eq=False)
class _ScreenedSpells(Screened):
    never_back: int = 0
    """How many lives begin a spell during a pension that never closes."""

    def __str__(self) -> str:
        note = (
            f" Lives with a spell that begins during a pension: {self.never_back:,}. They stay "
            "pensioners, because no `closed` record ends the pension. For a recovery, add one."
        )
        return super().__str__() + (note if self.never_back else "")


def moves_between_states(
    life: Sequence[object],
    born: Numbers,
    entered: Numbers,
    status: Sequence[str],
    ended: Numbers,
    *,
    observed: range,
) -> tuple[StateTable, Screened]:
    """Crude rates between states by age last birthday, over the years `observed`.

    Each record is a spell of work, from `entered` to `ended` (times in years), where it ends with
    its status: `withdrawn`, `retired`, `disabled` or `dead`; an `active` spell has no end. A life
    is active while any spell runs, and inactive between spells. The death of a life that is not
    at work is a spell of no length. A life with a faulty record is left out whole.

    As in a study, a pension lasts until death, or until the `ended` of a record whose status is
    `closed`. A spell that begins during a pension counts only from that time.
    """
    import pandas as pd

    birth, entry, end = columns_of_records(born, entered, ended)
    if not len(life) == len(status) == len(birth):
        raise InputError("The columns differ in length. Give one value of each for every record.")
    who = pd.factorize(np.asarray(life, dtype=object))[0]
    after = pd.Index([*_AFTER, "closed"]).get_indexer(pd.Index(status))
    end = np.where(after == _ACTIVE, np.inf, end)
    births = pd.Series(birth).groupby(who).transform("nunique").to_numpy()
    # A closure needs only its ID and its date.
    entry = np.where(after == _CLOSED, end, entry)
    known = pd.Series(birth).groupby(who).transform("first").to_numpy()
    birth = np.where((after == _CLOSED) & np.isnan(birth), known, birth)
    last_seen = np.minimum(np.where(after == _DEAD, end, np.inf), observed.stop)
    faults = {
        "the ID is missing": who < 0,
        "the status is missing or unknown": after < 0,
        "a date is missing or impossible": np.isnan(birth + entry + end),
        "the dates are out of order": (entry < birth) | (end < entry),
        "the birth dates of a life differ": births > 1,
        f"the age is over {OLDEST_AGE}": ~np.isin(who, who[last_seen - birth < OLDEST_AGE]),
    }
    faulty = np.any(list(faults.values()), axis=0)
    records = screen({**faults, "another record of the life is faulty": np.isin(who, who[faulty])})
    spells = pd.DataFrame({"life": who, "born": birth, "entry": entry, "end": end, "after": after})
    spells = spells[records.used]
    pensions, spells = _pensions(spells), spells[spells["after"] != _CLOSED]
    unclosed = spells.merge(pensions[np.isinf(pensions["closed"])], on="life")
    later = unclosed[
        (unclosed["entry"] >= unclosed["began"]) & (unclosed["end"] > unclosed["entry"])
    ]
    records = _ScreenedSpells(records.used, records.left_out, later["life"].nunique())
    table = _tally(_history(spells, pensions), observed)
    if table is None:
        raise InputError(
            f"No life moves between states in {observed.start} to {observed.stop - 1}. {records} "
            "Check the years, their calendar, and the statuses."
        )
    return table, records


def _pensions(records: "pd.DataFrame") -> "pd.DataFrame":
    """A life's first pension, and its first after each closure. On a tie, it is the disability."""
    import pandas as pd

    def times(name: str, *statuses: int) -> "pd.DataFrame":
        chosen = records.loc[records["after"].isin(statuses), ["life", "end", "after"]]
        return chosen.rename(columns={"end": name}).sort_values(
            [name, "after"], ascending=[True, False]
        )

    pensions = pd.merge_asof(
        times("began", _RETIRED, _DISABLED).rename(columns={"after": "pension"}),
        times("closed", _CLOSED).drop(columns="after"),
        left_on="began",
        right_on="closed",
        by="life",
        direction="forward",
    )
    return pensions.fillna({"closed": np.inf}).drop_duplicates(["life", "closed"])


def _history(spells: "pd.DataFrame", pensions: "pd.DataFrame") -> "pd.DataFrame":
    """Each life's state after each moment at which something happens to it."""
    import pandas as pd

    # A pension ends every spell that has begun.
    spells = pd.merge_asof(
        spells.sort_values("entry"),
        pensions[["life", "began"]],
        left_on="entry",
        right_on="began",
        by="life",
        direction="forward",
        allow_exact_matches=False,
    )
    # `work` counts the spells that run. `pension` adds up to the pensioner's state, or to 0.
    events = pd.concat(
        [
            spells.assign(time=spells["entry"], work=1),
            spells.assign(time=np.fmin(spells["end"], spells["began"]), work=-1),
            spells[spells["after"] == _DEAD].assign(time=lambda dead: dead["end"], deaths=1),
            pensions.assign(time=pensions["began"]),
            pensions.assign(time=pensions["closed"], pension=-pensions["pension"]),
        ]
    )
    changes = events[np.isfinite(events["time"])].groupby(["life", "time"])
    now = changes[["work", "deaths", "pension"]].sum().groupby("life").cumsum().reset_index()
    cases = [now["deaths"] > 0, now["pension"] > 0, now["work"] > 0]
    state = np.select(cases, [_DEAD, now["pension"].astype(np.int64), _ACTIVE], _INACTIVE)
    born = now["life"].map(spells.groupby("life")["born"].first())
    return pd.DataFrame(now.assign(born=born, state=state))


def _tally(history: "pd.DataFrame", observed: range) -> StateTable | None:
    following = history.groupby("life")[["time", "state"]].shift(-1)
    alive = (history["state"] != _DEAD).to_numpy()
    born, start, state = (history[name].to_numpy()[alive] for name in ("born", "time", "state"))
    end, target = (
        following["time"].fillna(np.inf).to_numpy()[alive],
        following["state"].to_numpy()[alive],
    )
    seen = (end > observed.start) & (start < observed.stop)
    if not seen.any():
        return None
    first = between(born, np.maximum(start, observed.start))[seen]
    last = np.minimum(between(born, np.minimum(end, observed.stop)), OLDEST_AGE)[seen]
    moved = ((end <= observed.stop) & (target != state))[seen]
    state, target = state[seen], target[seen]
    # A move belongs to the year of age in which the life was last exposed.
    age = np.maximum(np.ceil(last).astype(np.int64) - 1, 0)
    youngest, count = int(first.min()), int(age.max()) + 1
    exposure, events = {}, {}
    for origin in np.unique(state):
        here = state == origin
        exposure[_STATES[origin]] = years_exposed(first[here], last[here], count)[youngest:]
        for to in np.unique(target[here & moved]).astype(np.int64):
            counts = np.bincount(age[here & moved & (target == to)], minlength=count)
            events[_STATES[origin], _STATES[to]] = counts[youngest:]
    return StateTable.from_counts(np.arange(youngest, count), events, exposure) if events else None

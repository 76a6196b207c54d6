"""From members' spells of work to the moves between states."""

from collections.abc import Sequence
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
    is active while any spell runs, and inactive between spells. A spell that begins after a
    disability is a recovery. Retirement lasts until death. The death of a life that is not at
    work is a spell of no length. A life with a faulty record is left out whole.
    """
    import pandas as pd

    birth, entry, end = columns_of_records(born, entered, ended)
    if not len(life) == len(status) == len(birth):
        raise InputError("The columns differ in length. Give one value of each for every record.")
    who = pd.factorize(np.asarray(life, dtype=object))[0]
    after = pd.Index(list(_AFTER)).get_indexer(pd.Index(status))
    end = np.where(after == _ACTIVE, np.inf, end)
    births = pd.Series(birth).groupby(who).transform("nunique").to_numpy()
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
    table = _tally(_history(spells[records.used]), observed)
    if table is None:
        raise InputError(
            f"No life moves between states in {observed.start} to {observed.stop - 1}. {records} "
            "Check the years, their calendar, and the statuses."
        )
    return table, records


def _history(spells: "pd.DataFrame") -> "pd.DataFrame":
    """Each life's state after each moment at which something happens to it."""
    import pandas as pd

    # A disability ends every spell that has begun.
    disabilities = spells.loc[spells["after"] == _DISABLED, ["life", "end"]]
    spells = pd.merge_asof(
        spells.sort_values("entry"),
        disabilities.rename(columns={"end": "cut"}).sort_values("cut"),
        left_on="entry",
        right_on="cut",
        by="life",
        direction="forward",
        allow_exact_matches=False,
    )
    events = pd.concat(
        [
            spells.assign(time=spells["entry"], opens=1, after=_ACTIVE),
            spells.assign(time=np.fmin(spells["end"], spells["cut"]), opens=-1, after=_ACTIVE),
            spells.assign(time=spells["end"], opens=0),
        ]
    )
    moments = (
        events[np.isfinite(events["time"])]
        .groupby(["life", "time"], as_index=False)
        .agg(born=("born", "first"), opens=("opens", "sum"), after=("after", "max"))
    )
    life, after = moments["life"], moments["after"]
    working = moments["opens"].groupby(life).cumsum() > 0
    # A life is disabled from its disability until it next works.
    disabled = (~working).astype(float).where(working | (after == _DISABLED)).groupby(life).ffill()
    dead, retired = ((after == state).groupby(life).cummax() for state in (_DEAD, _RETIRED))
    states = [_DEAD, _RETIRED, _ACTIVE, _DISABLED]
    state = np.select([dead, retired, working, disabled == 1], states, _INACTIVE)
    return pd.DataFrame(moments.assign(state=state))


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

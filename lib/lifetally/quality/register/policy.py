"""Which doubtful spells of a tally count, and in which state."""

import numpy as np
import pandas as pd
from scipy.special import pdtrc

from lifetally.rates import Bools
from lifetally.study.register import Register

STATE_ASSUMED = "state_assumed"
"""The `doubt` of a spell that was listed only as dead, and is taken for a pensioner's."""

_CELL = ["extract", "sex", "age"]
_FEWEST = 5
_TIMES_THE_ACTIVE_DEATHS = 3
_SHARE_OF_DEATHS = 0.05


def counted(tally: pd.DataFrame, register: Register) -> pd.DataFrame:
    """The rows of a tally, `in_words`, that count under a study's settings.

    Any further columns are kept, so the tally by factor adds up to the plain one.
    """
    tally = with_doubts_settled(tally)
    dropped = [] if register.vanished_pensioners == "dead" else ["vanished"]
    dropped += ["unlisted"] if register.unlisted_deaths == "leave-out" else []
    return tally[~tally["doubt"].isin(dropped)]


def as_known(tally: pd.DataFrame, register: Register) -> pd.DataFrame:
    """Counted rows, with each death `reported` by the extract from which it was counted.

    If vanished pensioners are dead, a death is known as soon as the life drops out. To treat it as
    late as well would allow for it twice.
    """
    if register.vanished_pensioners != "dead":
        return tally
    dropped_out = tally["doubt"].isin(["vanished", "carried"]) & (tally["state"] != "active")
    known = dropped_out & (tally["decrement"] == "death")
    return tally.assign(reported=tally["reported"].mask(known, tally["extract"]))


def with_doubts_settled(tally: pd.DataFrame) -> pd.DataFrame:
    """The tally with its `only_dead` spells placed, by the listed lives of their sex and age.

    No earlier extract gives their state. Where the listed lives are mostly pensioners, and far too
    many such deaths are there for the active ones, they are pensioners'. Where the register lists
    no such lives at all, they are `unlisted`.
    """
    doubtful = (tally["doubt"] == "only_dead").to_numpy()
    if not doubtful.any():
        return tally
    rows = _summed(tally)
    cells = pd.concat(_placed(rows, extract) for extract in tally["extract"][doubtful].unique())
    placed = tally.loc[doubtful, _CELL].astype({"sex": object}).join(cells, on=_CELL)
    tally = tally.astype({"state": object, "doubt": object})
    tally.loc[doubtful, ["state", "doubt"]] = placed[["state", "doubt"]].to_numpy()
    return tally


def _summed(tally: pd.DataFrame) -> pd.DataFrame:
    """All that the placing depends on. The tally by factor gives the same."""
    rows = tally.assign(deaths=tally["spells"].where(tally["decrement"] == "death", 0))
    groups = rows.groupby([*_CELL, "state", "doubt"], dropna=False, observed=True)
    summed = groups[["deaths", "days"]].sum().reset_index()
    return summed[summed["days"] > 0].astype(dict.fromkeys(("sex", "state", "doubt"), object))


def _placed(rows: pd.DataFrame, extract: int) -> pd.DataFrame:
    """The `state` and `doubt` of an extract's `only_dead` spells, by sex and age."""
    own = rows[rows["extract"] == extract]
    cells = own[own["doubt"] == "only_dead"].groupby(_CELL)[["deaths"]].sum()
    cells = cells.assign(state="active", doubt="only_dead")
    listed = own[own["doubt"].isna()]
    if listed.empty:
        return cells
    shares = _shares_by_state(listed, cells.index)
    pensioners = shares["active"] < 0.5
    every_death = own.groupby(_CELL)["deaths"].sum().reindex(cells.index)
    found, active = cells["deaths"][pensioners].sum(), every_death * shares["active"]
    expected = active[pensioners].sum()
    if found > _TIMES_THE_ACTIVE_DEATHS * expected and pdtrc(found - 1, expected + 0.5) < 0.001:
        cells.loc[pensioners, "state"] = shares.drop(columns="active").idxmax(axis=1)
        cells.loc[pensioners, "doubt"] = STATE_ASSUMED
    too_old = cells.index.get_level_values("age") > listed["age"].max()
    stray = ~pensioners & (too_old | _mostly_unlisted(rows, cells.index))
    if cells["deaths"][stray].sum() >= max(_FEWEST, _SHARE_OF_DEATHS * own["deaths"].sum()):
        cells.loc[stray, "doubt"] = "unlisted"
    return cells


def _shares_by_state(listed: pd.DataFrame, cells: pd.Index) -> pd.DataFrame:
    """Each state's share of the days listed at a cell's age, or else at the nearest age."""
    days = listed.groupby(["sex", "age", "state"])["days"].sum().unstack(fill_value=0)
    days = days.reindex(columns=["active", "retired", "disabled"], fill_value=0)
    sexes, ages = (days.index.get_level_values(name).to_numpy() for name in ("sex", "age"))
    shares = []
    for _, sex, age in cells:
        distance = np.abs(ages - age) + 1000 * (sexes != sex)
        near = days.to_numpy()[distance == distance.min()].sum(axis=0)
        shares.append(near / near.sum())
    return pd.DataFrame(shares, cells, days.columns)


def _mostly_unlisted(rows: pd.DataFrame, cells: pd.Index) -> Bools:
    """Whether most deaths of that sex and age are `unlisted`, in the years that can tell."""
    checked = rows[(rows["extract"] - 1).isin(rows["extract"]) & (rows["doubt"] != "vanished")]
    votes = checked["deaths"] * np.where(checked["doubt"] == "unlisted", 1, -1)
    lead = votes.groupby([checked["sex"], checked["age"]]).sum()
    return np.array([lead.get((sex, age), 0) > 0 for _, sex, age in cells])

"""Opening lives, plus entries, less exits, against closing lives."""

import pandas as pd

from lifetally.dictionary.soundness import RECONCILIATION
from lifetally.quality.register.policy import STATE_ASSUMED

KEYS = ["year", "sex", "state"]
ENTRIES = ("entered", "pensioned", "from_quarantine")
_DECREMENTS = {
    "death": "deaths",
    "disability": "disabilities",
    "retirement": "retirements",
    "withdrawal": "withdrawals",
}
EXITS = (*_DECREMENTS.values(), "assumed_deaths", "closures", "to_quarantine")


def reconcile(tally: pd.DataFrame) -> pd.DataFrame:
    """The `reconciliation` table of the rows that count.

    Each year's own spells give its entries, exits and closing lives. Its opening lives come from
    the year before, so what the two extracts disagree on is left as unexplained.
    """
    if tally.empty:
        return RECONCILIATION.conform(pd.DataFrame())
    now = _flows(tally)
    years = now.index.unique("year")
    before = now.rename(index=lambda year: year + 1, level="year").reindex(now.index, fill_value=0)
    after = now.rename(index=lambda year: year - 1, level="year").reindex(now.index, fill_value=0)
    follows = (now.index.get_level_values("year") - 1).isin(years)
    # A pensioner who is taken for dead goes on into the next year, and dies in it.
    kept_on, brought_in = after["assumed_in"], now["assumed_in"]
    closing = now["stays"] + now["restarts"] + kept_on
    passed_on = (before["stays"] + brought_in).where(follows, now["listed"])
    ends = now[["stays", "restarts", "vanished", *EXITS]].sum(axis=1)
    entries = ends - now["listed"] - now["from_quarantine"] - before["restarts"]
    is_active = now.index.get_level_values("state") == "active"
    table = now.assign(
        opening=passed_on + before["restarts"],
        entered=entries.where(is_active, 0),
        pensioned=entries.where(~is_active, 0),
        appeared=now["listed"] - passed_on,
        vanished=now["vanished"] - kept_on,
        closing=closing,
    )
    table["unexplained"] = table["appeared"] - table["vanished"]
    return RECONCILIATION.conform(table[table.ne(0).any(axis=1)].reset_index())


def _flows(tally: pd.DataFrame) -> pd.DataFrame:
    """How the spells of each year, sex and state begin and end."""
    assumed, exit_, sequel = tally["doubt"] == "vanished", tally["decrement"], tally["sequel"]
    # A life that was listed only as dead may be placed in another state after its birthday. It
    # is taken to have begun the year in the state in which it ends.
    placed = tally["doubt"].isin(["only_dead", STATE_ASSUMED])
    kinds = {
        "listed": (tally["opening"] == "listed").mask(placed, exit_.notna() | sequel.notna()),
        "assumed_in": assumed & tally["opening"].notna(),
        "from_quarantine": tally["opening"] == "quarantine",
        **{name: (exit_ == decrement) & ~assumed for decrement, name in _DECREMENTS.items()},
        "assumed_deaths": (exit_ == "death") & assumed,
        "closures": exit_.notna() & ~exit_.isin(_DECREMENTS),
        "to_quarantine": sequel == "quarantine",
        "vanished": sequel == "vanishes",
        "stays": sequel == "stays",
        "restarts": sequel == "restarts",
    }
    counts = pd.DataFrame(kinds).mul(tally["spells"], axis=0).astype("int64")
    flows = counts.groupby([tally[key] for key in KEYS]).sum()
    every = pd.MultiIndex.from_product([flows.index.unique(key).sort_values() for key in KEYS])
    return flows.reindex(every, fill_value=0)

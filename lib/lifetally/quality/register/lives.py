"""The checks on lives and deaths that do not add up."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import effects
from lifetally.quality.register.finding import (
    FEWEST_LIVES,
    SHARE_OF_A_STATE,
    UNSOUND_SHARE,
    Finding,
    graded,
    is_material,
)
from lifetally.quality.register.policy import STATE_ASSUMED

_BEYOND_CHANCE = 3  # standard errors
_FEWEST_UNMATCHED = 20
_PENSIONS = ("retired", "disabled")
_CELL = ["year", "sex", "age"]


def unmatched_ids(basis: Basis, flows: pd.DataFrame) -> Iterator[Finding]:
    """Lives that one extract loses, while the next gains as many that claim to have been there."""
    years = flows.groupby("year").sum(numeric_only=True)
    lives, shares = {}, {}
    for year in (year for year in basis.followed if {year - 1, year} <= set(years.index)):
        then, now = years.loc[year - 1], years.loc[year]
        lost = then["withdrawals"] + then["vanished"] + now["assumed_deaths"]
        gained = now["appeared"] - basis.deaths("unlisted", [year])
        if (count := int(min(lost, gained))) >= _FEWEST_UNMATCHED:
            lives[year] = count
            shares[year] = float(count / (then["closing"] + then["withdrawals"] + then["vanished"]))
    if not shares:
        return
    year = max(shares, key=shares.__getitem__)
    # Deaths and exposure within each year are still right, unless the lost are taken for dead.
    harmful = basis.register.vanished_pensioners == "dead"
    for name in ("ids_stop_matching", "some_ids_unmatched"):
        yield Finding(
            name=name,
            verdict="unsound" if harmful or name == "ids_stop_matching" else "qualified",
            lives=lives[year],
            values={"year": year, "before": year - 1, "share": shares[year]},
            figures=shares,
        )


def vanished_pensioners(basis: Basis, flows: pd.DataFrame) -> Iterator[Finding]:
    """Pensioners who drop out with no exit, beyond those whose deaths are still to be reported."""
    scopes = {"every": _PENSIONS, **{state: (state,) for state in _PENSIONS}}
    counts = {scope: _vanished(basis, flows, states) for scope, states in scopes.items()}
    if not (scope := next((scope for scope, count in counts.items() if count[0]), None)):
        return
    excess, deaths = counts[scope]
    left, dead = (basis.under(vanished_pensioners=fate) for fate in ("left", "dead"))
    if basis.deaths("vanished"):
        effect = effects(left.cells, dead.cells)
    else:
        # Without IDs, only the totals show that lives are gone.
        each_year = pd.Series(excess / len(basis.followed), basis.years)
        effect = effects(basis.cells, basis.with_more_deaths(each_year))
    share = float(excess / max(deaths, 1))
    found = Finding(
        name="",
        lives=round(excess),
        effects=effect,
        values={"share": share / (1 + share)},
        tables=scope,
    )
    match basis.register.vanished_pensioners:
        case "dead" if basis.deaths("vanished"):
            yield found.model_copy(
                update={"name": "pensioners_taken_for_dead", "allowed_for": True}
            )
        case "left":
            yield found.model_copy(update={"name": "pensioners_taken_to_have_left"})
        case _:
            judged = {
                "verdict": graded(effect, excess, deaths),
                "figures": {basis.years[-1]: share},
            }
            yield found.model_copy(update={"name": "pensioners_vanish", **judged})


def _vanished(basis: Basis, flows: pd.DataFrame, states: Sequence[str]) -> tuple[float, int]:
    """How many vanish from these states, or 0 if that is no finding; and the deaths beside them."""
    own = flows[flows["state"].isin(states)]
    gone, appeared = own[["vanished", "assumed_deaths"]].to_numpy().sum(), own["appeared"].sum()
    awaited, variance = _deaths_awaited(basis, states)
    if len(states) > 1:
        # One who comes back under another ID, sex or pension has not vanished.
        excess, deaths = gone - appeared - awaited, basis.deaths(years=basis.followed)
        stands = is_material(excess, deaths)
    else:
        excess = gone - max(appeared, 0) - awaited
        deaths = own.loc[own["year"].isin(basis.followed), ["deaths", "assumed_deaths"]].sum().sum()
        stands = is_material(excess, deaths, SHARE_OF_A_STATE)
    return (excess if stands and excess >= _BEYOND_CHANCE * math.sqrt(variance) else 0), deaths


def _deaths_awaited(basis: Basis, states: Sequence[str]) -> tuple[float, float]:
    """The dropped pensioners whose deaths later extracts will report, and the count's variance.

    For each lag, earlier years give the ratio of such deaths to those reported on time.
    """
    rows = basis.tally[(basis.tally["decrement"] == "death") & basis.tally["state"].isin(states)]
    lag = rows["reported"] - rows["extract"]
    on_time = rows[lag <= 0].groupby("extract")["spells"].sum().reindex(basis.followed).fillna(0)
    awaited = variance = 0.0
    for wait, late in rows[(rows["doubt"] == "carried") & (lag > 0)].groupby(lag)["spells"]:
        seen = on_time.index + wait <= basis.extracts[-1]
        then, now, count = max(on_time[seen].sum(), 1), max(on_time[~seen].sum(), 1), late.sum()
        awaited += (due := now * count / then)
        variance += due + due**2 * (1 / count + 1 / then + 1 / now)
    # The longest lag shows only in the first year, as deaths that were told but never exposed.
    first, told = basis.extracts[0], basis.told
    longest = told.loc[(told["year"] == first) & (told["extract"] == basis.extracts[-1]), "exits"]
    if count := min(longest.sum(), basis.not_exposed.get(first, 0)):
        then, now = max(basis.deaths(years=[first]), 1), max(on_time.sum(), 1)
        awaited += (due := now * count / then)
        variance += due + due**2 * (1 / count + 1 / then + 1 / now)
    return awaited, variance


def unlisted_deaths(basis: Basis, flows: pd.DataFrame) -> Iterator[Finding]:
    """Deaths of lives never listed alive, beyond those of the survivors who appear with them."""
    unlisted, setting = basis.deaths("unlisted"), basis.register.unlisted_deaths
    if not unlisted:
        return
    kept, dropped = (basis.under(unlisted_deaths=choice) for choice in ("count", "leave-out"))
    states = flows.groupby("state")[["opening", "deaths", "appeared"]].sum()
    if setting != "leave-out":
        states["deaths"] -= unlisted * (states.index == "active")
        states["appeared"] -= basis.deaths("unlisted", basis.followed) * (states.index == "active")
    rates = states["deaths"] / states["opening"].clip(lower=1)
    expected = float((states["appeared"].clip(lower=0) * rates).sum())
    excess, deaths = unlisted - expected, kept.deaths()
    effect, share, scope = effects(kept.cells, dropped.cells), excess / deaths, "every"
    # They count as active members' deaths, of which there are few.
    active = int(kept.by_state.loc[kept.by_state["state"] == "active", "deaths"].sum())
    if not is_material(excess, deaths):
        if not is_material(excess, active, SHARE_OF_A_STATE):
            return
        scope = "active"
    if excess < _BEYOND_CHANCE * math.sqrt(expected):
        return
    name = {"count": "unlisted_deaths_counted", "leave-out": "unlisted_deaths_left_out"}
    # Without those deaths there may be no old ages left, and so no e(60) to compare with.
    gross = share >= 4 * UNSOUND_SHARE
    yield Finding(
        name=name.get(setting or "", "deaths_never_listed_alive"),
        verdict="qualified" if setting else graded({} if gross else effect, excess, deaths),
        lives=unlisted,
        effects={} if gross else effect,
        values={"share": unlisted / deaths, "of_active": unlisted / max(active, unlisted)},
        figures={}
        if setting
        else {basis.years[-1]: share if scope == "every" else excess / active},
        tables=scope,
        allowed_for=setting == "leave-out",
    )


def closures_like_deaths(basis: Basis) -> Iterator[Finding]:
    """Pensions that are closed at the ages at which pensioners die, with no death."""
    rows = basis.counted[basis.counted["state"] == "retired"]
    closed, died = (rows["spells"] * (rows["decrement"] == kind) for kind in ("closure", "death"))
    if not is_material(lives := int(closed.sum()), basis.deaths()):
        return
    usual = np.average(rows["age"], weights=rows["days"])
    ages = rows["age"] - usual
    error = math.sqrt(np.average(ages**2, weights=rows["days"]) / lives)
    older = float(ages @ closed / lives)
    if older < max(_BEYOND_CHANCE * error, ages @ died / max(died.sum(), 1) / 2):
        return
    as_deaths = closed.groupby([rows[key] for key in _CELL]).sum().rename("closed")
    cells = basis.cells.join(as_deaths, on=_CELL).fillna({"closed": 0})
    effect = effects(cells, cells.assign(deaths=cells["deaths"] + cells["closed"]))
    yield Finding(
        name="closures_like_deaths",
        verdict=graded(effect, lives, basis.deaths()),
        lives=lives,
        effects=effect,
        values={"older": older},
        figures={basis.years[-1]: lives / max(basis.deaths(), 1)},
    )


def deaths_in_quarantine(basis: Basis) -> Iterator[Finding]:
    """The quarantine takes a greater share of the deaths than of the exposure."""
    lost = pd.Series({d.year: d.findings.quarantined.deaths for d in basis.deliveries})
    fair = pd.Series(
        {d.year: d.findings.read.deaths * d.share_of_exposure_lost for d in basis.deliveries}
    )
    read = sum(d.findings.read.deaths for d in basis.deliveries)
    excess = float(lost.sum() - fair.sum())
    if excess < max(FEWEST_LIVES, _BEYOND_CHANCE * math.sqrt(fair.sum())) or not basis.years:
        return
    more = lost - fair
    if basis.is_history:
        more = excess * basis.by_year["deaths"] / max(basis.deaths(), 1)
    effect = effects(basis.cells, basis.with_more_deaths(more))
    yield Finding(
        name="deaths_in_quarantine",
        verdict=graded(effect, excess, read),
        lives=int(lost.sum()),
        effects=effect,
        values={"share": float(lost.sum() / read), "exposure": float(fair.sum() / read)},
        figures={basis.years[-1]: excess / read},
    )


def deaths_not_exposed(basis: Basis) -> Iterator[Finding]:
    """Delivered deaths, dated in a year that is used, of lives that it did not expose."""
    missing = basis.not_exposed.drop(list(basis.incomplete))
    lives, deaths = int(missing.sum()), basis.cells["deaths"].sum()
    if lives < FEWEST_LIVES:
        return
    effect = effects(basis.cells, basis.with_more_deaths(missing.astype(float)))
    share = float(lives / (lives + deaths))
    # They may be former members', which are rightly left out. So they never make a table unsound.
    yield Finding(
        name="deaths_not_exposed",
        lives=lives,
        effects=effect,
        values={"share": share},
        figures={basis.years[-1]: share},
    )


def years_that_cannot_be_complete(basis: Basis) -> Iterator[Finding]:
    """A year with no extract before or after it, whose deaths or whose states are not all known."""
    if basis.incomplete:
        effect, lives = effects(basis.every_year, basis.cells), sum(basis.incomplete.values())
        yield Finding(
            name="year_incomplete",
            verdict=graded(effect, lives, basis.deaths()),
            lives=lives,
            effects=effect,
            years=list(basis.incomplete),
        )
    if lives := basis.deaths(STATE_ASSUMED):
        years = basis.settled.loc[basis.settled["doubt"] == STATE_ASSUMED, "year"].unique()
        yield Finding(
            name="state_at_death_assumed", lives=lives, years=sorted(years), tables="by_state"
        )

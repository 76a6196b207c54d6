"""The checks on lives and deaths that do not add up."""

import math
from collections.abc import Iterator

import pandas as pd

from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import effects
from lifetally.quality.register.finding import (
    FEWEST_LIVES,
    UNSOUND_SHARE,
    Finding,
    graded,
    is_material,
)
from lifetally.quality.register.policy import STATE_ASSUMED

_BEYOND_CHANCE = 3  # standard errors
_FEWEST_UNMATCHED = 20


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
    pensions = flows[flows["state"] != "active"]
    # One who comes back under another ID, sex or pension has not vanished.
    lost = pensions.groupby("year")[["vanished", "assumed_deaths", "appeared"]].sum().sum()
    vanished = lost["vanished"] + lost["assumed_deaths"] - lost["appeared"]
    awaited, variance = _deaths_awaited(basis)
    excess, deaths = vanished - awaited, basis.deaths(years=basis.followed)
    if not is_material(excess, deaths) or excess < _BEYOND_CHANCE * math.sqrt(variance):
        return
    left, dead = (basis.under(vanished_pensioners=fate) for fate in ("left", "dead"))
    if basis.deaths("vanished"):
        effect = effects(left.cells, dead.cells)
    else:
        # Without IDs, only the totals show that lives are gone.
        each_year = pd.Series(excess / len(basis.followed), basis.years)
        effect = effects(basis.cells, basis.with_more_deaths(each_year))
    share = float(excess / max(deaths, 1))
    found = Finding(name="", lives=round(excess), effects=effect, values={"share": share})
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


def _deaths_awaited(basis: Basis) -> tuple[float, float]:
    """The dropped pensioners whose deaths later extracts will report, and the count's variance.

    For each lag, earlier years give the ratio of such deaths to those reported on time.
    """
    rows = basis.tally[(basis.tally["decrement"] == "death") & (basis.tally["state"] != "active")]
    lag = rows["reported"] - rows["extract"]
    on_time = rows[lag <= 0].groupby("extract")["spells"].sum().reindex(basis.followed).fillna(0)
    awaited = variance = 0.0
    for wait, late in rows[(rows["doubt"] == "carried") & (lag > 0)].groupby(lag)["spells"]:
        seen = on_time.index + wait <= basis.extracts[-1]
        then, now, count = max(on_time[seen].sum(), 1), max(on_time[~seen].sum(), 1), late.sum()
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
    if not is_material(excess, deaths) or excess < _BEYOND_CHANCE * math.sqrt(expected):
        return
    effect, share = effects(kept.cells, dropped.cells), excess / deaths
    name = {"count": "unlisted_deaths_counted", "leave-out": "unlisted_deaths_left_out"}
    # Without those deaths there may be no old ages left, and so no e(60) to compare with.
    gross = share >= 4 * UNSOUND_SHARE
    yield Finding(
        name=name.get(setting or "", "deaths_never_listed_alive"),
        verdict="qualified" if setting else graded({} if gross else effect, excess, deaths),
        lives=unlisted,
        effects={} if gross else effect,
        values={"share": unlisted / deaths},
        figures={} if setting else {basis.years[-1]: share},
        allowed_for=setting == "leave-out",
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
    """A year with no extract before it, whose deaths or whose states are not all known."""
    if basis.incomplete:
        effect, lives = effects(basis.every_year, basis.cells), sum(basis.incomplete.values())
        yield Finding(
            name="first_year_incomplete",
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

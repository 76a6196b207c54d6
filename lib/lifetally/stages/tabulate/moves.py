"""A study's moves between states, and the closing of its pension cases."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifetally.dictionary import tables as spec
from lifetally.errors import InputError
from lifetally.graduation.poisson import exact_limits
from lifetally.stages.tabulate.parts import Parts
from lifetally.stages.tabulate.service import well_observed
from lifetally.study import Study
from lifetally.tables import StateTable
from lifetally.tables.basis import at_mid_year
from lifetally.tables.cases import closure_rates
from lifetally.terms import CENTRE_OF_AGE_BASIS

STATES = ("active", "inactive", "disabled", "retired", "dead")
_LEADS_TO = {
    "withdrawal": "inactive",
    "disability": "disabled",
    "retirement": "retired",
    "death": "dead",
}
# These have rows even if no one makes them, since a rate of nought is then the finding.
_ALWAYS = [("active", "inactive"), ("inactive", "active")]


def move_parts(
    study: Study,
    exposure: pd.DataFrame,
    followed: Mapping[str, pd.DataFrame],
    sex: str,
    warnings: list[str],
) -> Parts:
    if "cases" in followed and sex == "all":
        yield spec.CASE_CLOSURES, closures_by_duration(followed["cases"])
    if "absences" not in followed or exposure.empty:
        return
    absences = followed["absences"]
    own = absences if sex == "all" else absences[absences["sex"] == sex]
    try:
        table = state_table(exposure, own, closing="cases" in followed)
        yield spec.MOVES, move_rates(table)
        yield spec.STATE_CHANCES, state_chances(table, study.age_basis)
    except InputError as error:
        warnings.append(f"A table of moves between states for {sex} is left out. {error}")


def state_table(exposure: pd.DataFrame, absences: pd.DataFrame, closing: bool) -> StateTable:
    """Crude rates by age on the study's basis. Recoveries show only if cases are seen `closing`."""
    deaths = exposure[exposure["decrement"] == "death"]
    inactive = absences[absences["state"] == "inactive"]
    years = _by_age(pd.concat([deaths, inactive]), "central_exposure", "state")
    exits = exposure.assign(exit=exposure["decrement"].map(_LEADS_TO))
    counts = _by_age(pd.concat([exits, absences]), "events", "state", "exit")
    # A pension that closes on the eve of another of its kind is no move.
    seen: list[tuple[str, str]] = list(counts.columns.to_numpy())
    made = [move for move in seen if counts[move].any() and move[0] != move[1]]
    ages = np.arange(years.index.min(), years.index.max() + 1)
    moves = sorted(
        {*made, *_ALWAYS, *[("disabled", "active")] * closing},
        key=lambda move: [STATES.index(state) for state in move],
    )
    counts = counts.reindex(index=ages, columns=pd.MultiIndex.from_tuples(moves), fill_value=0)
    years = years.reindex(index=ages, columns=list(STATES[:-1]), fill_value=0)
    return StateTable.from_counts(
        ages,
        {move: counts[move].to_numpy() for move in moves},
        {state: years[state].to_numpy() for state in STATES[:-1]},
    )


def move_rates(table: StateTable) -> pd.DataFrame:
    frame = table.to_frame()
    return _with_limits(frame[frame["exposure"] > 0].astype({"events": "int64"}), "events")


def state_chances(table: StateTable, age_basis: str) -> pd.DataFrame:
    """By exact age, for a life that is active at the first age that is well observed."""
    assert table.exposure is not None
    active = pd.Series(table.exposure["active"], table.ages)
    if not active.any():
        return pd.DataFrame()
    first = well_observed(active)[0]
    last = well_observed(pd.DataFrame(table.exposure, table.ages).sum(axis=1))[-1]
    kept, centre = (table.ages >= first) & (table.ages <= max(first, last)), CENTRE_OF_AGE_BASIS
    rates = {move: at_mid_year(m[kept], centre[age_basis]) for move, m in table.rates.items()}
    chances = StateTable.from_m(table.ages[kept], rates).occupancy("active")
    return chances.reindex(columns=["age", *STATES], fill_value=0.0)


def closures_by_duration(cases: pd.DataFrame) -> pd.DataFrame:
    """Each kind of case by whole years since it began. The pensioner's death closes it too."""
    parts = []
    for kind, own in cases.groupby("state"):
        counted = own.assign(deaths=own["events"].where(own["exit"] == "death", 0))
        sums = counted.groupby("age")[["events", "central_exposure", "deaths"]].sum()
        sums = sums.reindex(range(sums.index.max() + 1), fill_value=0)
        frame = closure_rates(sums["events"].to_numpy(), sums["central_exposure"].to_numpy())
        parts.append(_with_limits(frame, "closures").assign(kind=kind, deaths=sums["deaths"]))
    return pd.concat(parts or [pd.DataFrame()])


def _by_age(cells: pd.DataFrame, value: str, *keys: str) -> pd.DataFrame:
    return cells.pivot_table(value, "age", list(keys), aggfunc="sum", fill_value=0)


def _with_limits(frame: pd.DataFrame, events: str) -> pd.DataFrame:
    lower, upper = exact_limits(frame[events].to_numpy(np.float64), 0.95)
    return frame.assign(lower=lower / frame["exposure"], upper=upper / frame["exposure"])

"""All the checks on a register together, and what the later stages must allow for."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from lifetally.calendars import Calendar
from lifetally.quality import measures
from lifetally.quality.gate import judge
from lifetally.quality.register import lives, months, oldest, rates
from lifetally.quality.register.basis import Basis
from lifetally.quality.register.curve import effects
from lifetally.quality.register.finding import Allowances, Finding, is_material
from lifetally.quality.register.reconciliation import reconcile
from lifetally.quality.suites import Rule

FIGURES = {
    "ids_stop_matching": "share_unmatched",
    "some_ids_unmatched": "share_unmatched",
    "pensioners_vanish": "vanished_per_death",
    "deaths_never_listed_alive": "share_of_deaths_unlisted",
    "closures_like_deaths": "closures_per_death",
    "deaths_in_quarantine": "excess_of_deaths_lost",
    "deaths_not_exposed": "share_of_deaths_not_exposed",
    "months_short_of_deaths": "emptiest_months",
    "year_stands_out": "year_against_others",
    "old_age_rates_flatten": "oldest_against_curve",
    "state_short_of_deaths": "state_against_curve",
    "impossible_expectancy": "expectancy_at_60",
}
"""Each check of the exposure suite that has a finding, and the column that it judges."""

_YEARS_THAT_OUTWEIGH_LATE_REPORTS = 5


@dataclass(frozen=True)
class Assessment:
    reconciliation: pd.DataFrame
    checks: pd.DataFrame
    findings: list[Finding]
    allowances: Allowances


def assess(
    basis: Basis, exposure: pd.DataFrame, calendar: Calendar, rules: Sequence[Rule]
) -> Assessment:
    """Reconcile the lives, and judge them and the `exposure` table by the suite's rules."""
    flows = reconcile(basis.counted)
    suspected = _suspect(basis, flows, calendar)
    figures = measures.of_exposure(exposure, basis.counted, basis.deliveries, calendar)
    checks = judge(_with_figures(figures, suspected), rules)
    findings = _standing(suspected, set(checks.loc[checks["passed"].eq(False), "check"]))
    return Assessment(flows, checks, findings, _allowances(basis, findings))


def _suspect(basis: Basis, flows: pd.DataFrame, calendar: Calendar) -> list[Finding]:
    """All that chance cannot explain. The suite then says which of it is large enough to stand."""
    if not basis.years:
        return []
    short = list(months.months_short_of_deaths(basis, calendar))
    return [
        *lives.unmatched_ids(basis, flows),
        *lives.vanished_pensioners(basis, flows),
        *lives.unlisted_deaths(basis, flows),
        *lives.closures_like_deaths(basis),
        *lives.deaths_in_quarantine(basis),
        *lives.deaths_not_exposed(basis),
        *lives.years_that_cannot_be_complete(basis),
        *short,
        *rates.years_that_stand_out(basis, [year for f in short for year in f.figures]),
        *oldest.old_age_rates_flatten(basis),
        *rates.state_short_of_deaths(basis),
        *rates.women_die_faster(basis),
        *rates.impossible_expectancy(basis),
        *rates.no_old_lives(basis),
        *_late_reports(basis),
    ]


def _with_figures(exposure: pd.DataFrame, suspected: Sequence[Finding]) -> pd.DataFrame:
    """The exposure table with the columns of `FIGURES`, which are null where nothing is amiss."""
    found = {FIGURES[each.name]: each.figures for each in suspected if each.figures}
    years = exposure["year"]
    return exposure.assign(
        **{name: years.map(found.get(name, {})).astype("float64") for name in FIGURES.values()}
    )


def _standing(suspected: Sequence[Finding], failed: Collection[str]) -> list[Finding]:
    """The findings whose checks failed, and those that have no check."""
    kept = [each for each in suspected if not each.figures or each.name in failed]
    if "ids_stop_matching" in failed:
        return [each for each in kept if each.name != "some_ids_unmatched"]
    return kept


def _allowances(basis: Basis, findings: Sequence[Finding]) -> Allowances:
    named = {finding.name: finding for finding in findings}
    assumed, flat = named.get("state_at_death_assumed"), named.get("old_age_rates_flatten")
    without_states = assumed.years if assumed else []
    others = set(basis.years) - {*without_states, *basis.incomplete}
    return Allowances.model_validate(
        {
            "incomplete_years": list(basis.incomplete),
            "late_deaths": basis.triangle if basis.incomplete or basis.cut_off else {},
            "years_without_states": without_states if others else [],
            "close_from": flat.values["start"] if flat else None,
        }
    )


def _late_reports(basis: Basis) -> Iterator[Finding]:
    """Deaths still to be reported: how many, or that the extracts cannot tell."""
    if basis.late is None:
        few_years = len(basis.years) < _YEARS_THAT_OUTWEIGH_LATE_REPORTS
        # Several extracts with too few deaths for a triangle have limits far wider than this.
        too_few_extracts = max(map(len, basis.triangle.values()), default=0) < 2
        if few_years and too_few_extracts and basis.deaths():
            yield _unmeasured(basis)
        return
    years, share = basis.by_year, float(basis.late.shares[0])
    awaited = float((years["deaths"] / years["known"] - years["deaths"]).sum())
    if is_material(awaited, years["deaths"].sum()):
        raw = basis.cells.assign(exposure=basis.cells["exposure"] / basis.cells["known"])
        yield Finding(
            name="late_reports",
            lives=round(awaited),
            effects=effects(raw, basis.cells),
            values={"share": share},
        )
    rows = basis.late.triangle.values()
    longest = max(rows, key=len)
    if is_material(longest[-1] - longest[-2], longest[-1]):
        yield Finding(
            name="late_reports_unsettled", values={"share": 1 - longest[-2] / longest[-1]}
        )


def _unmeasured(basis: Basis) -> Finding:
    """The late deaths of the year before, if the extract has any, show how many may yet come."""
    newest = basis.years[-1]
    awaited = 0 if basis.is_history else basis.deaths(years=[newest]) * basis.a_year_late
    if not is_material(awaited, basis.deaths()):
        return Finding(name="late_reports_unmeasured")
    return Finding(
        name="late_reports_unmeasured_but_seen",
        lives=round(awaited),
        effects=effects(basis.cells, basis.with_more_deaths(pd.Series({newest: awaited}))),
    )

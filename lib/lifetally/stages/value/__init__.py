"""The value stage: what the fund owes on the study's last day, and its years ahead."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.dictionary import valuation as spec
from lifetally.dictionary.verdicts import Verdict, verdict_of, worst
from lifetally.errors import InputError
from lifetally.stages.context import Run
from lifetally.stages.results import Written
from lifetally.stages.value.bases import other_bases, own_basis, released_tables
from lifetally.stages.value.membership import members_of
from lifetally.stages.value.terms import Terms, entrants_in_words, in_words, terms_of
from lifetally.study import Study
from lifetally.terms import ALL, SEXES, STATES
from lifetally.valuation import Basis, Economy, Members, liabilities, project
from lifetally.valuation.entrants import newest
from lifetally.valuation.liability import valued_states
from lifetally.valuation.limits import DRAWS
from lifetally.warehouse.folders import fitted_by, read_csv, stage_folder, write_stage


@dataclass(frozen=True)
class Valued:
    """The result tables of the same names, and what needs attention."""

    liabilities: pd.DataFrame
    funding: pd.DataFrame
    projection: pd.DataFrame
    liability_change: pd.DataFrame
    warnings: list[str]


def step(run: Run) -> Written:
    valued = value(run, stored_members(run.study))
    frames = {table.name: getattr(valued, table.name) for table in spec.TABLES}
    # The report adds it, since a new release must not make the valuation out of date.
    del frames[spec.LIABILITY_CHANGE.name]
    return Written(write_stage(run.study, "value", frames, valued.warnings))


def check(study: Study) -> list[str]:
    try:
        terms_of(study)
    except InputError as error:
        return [f"{study.path}: [valuation] {problem}" for problem in error.problems]
    return []


def stored_members(study: Study) -> pd.DataFrame:
    return read_csv(stage_folder(study, "members"), "members")


def value(run: Run, cells: pd.DataFrame, release: Path | None = None) -> Valued:
    """Value these cells of members, in a study whose tables are up to date."""
    warnings: list[str] = []
    fund = _fund_of(run, cells, warnings)
    if fund is None:
        liable, funded, years, moved = (table.conform(pd.DataFrame()) for table in spec.TABLES)
        return Valued(liable, funded, years, moved, warnings)
    liable, years = fund.liabilities(), fund.projection()
    funded, moved = fund.funding(liable, years), fund.change_since(release)
    return Valued(liable, funded, years, moved, list(dict.fromkeys(warnings)))


def change_since(run: Run, release: Path | None) -> pd.DataFrame:
    fund = release and _fund_of(run, stored_members(run.study), [])
    return fund.change_since(release) if fund else spec.LIABILITY_CHANGE.conform(pd.DataFrame())


def _fund_of(run: Run, cells: pd.DataFrame, warnings: list[str]) -> "_Fund | None":
    study, terms = run.study, terms_of(run.study)
    tables = fitted_by(study, "tabulate")
    if cells.empty or (ALL, ALL) not in tables:
        lacking = "no member on its last day" if cells.empty else "no life table"
        warnings.append(f"There is no valuation, since the study has {lacking}.")
        return None
    members = members_of(study, cells, terms, warnings)
    newest_extract = run.extracts[-1]
    year = newest_extract.period.last // 10_000 if study.extracts.covers else newest_extract.year
    basis = own_basis(study, tables, terms, warnings)
    return _Fund(study, terms, members, basis, year + 1, warnings)


@dataclass(frozen=True)
class _Fund:
    study: Study
    terms: Terms
    members: Members
    basis: Basis
    first_year: int
    warnings: list[str] = field(repr=False)

    def liabilities(self) -> pd.DataFrame:
        own = self._on(self.basis, self.terms.economy, DRAWS * bool(self._valued))
        parts = [own.assign(basis="study")]
        if self._valued:
            others = other_bases(self.study, self.basis, self.terms, self.warnings)
            parts += [self._on(basis, rates).assign(basis=name) for name, basis, rates in others]
        rows = pd.concat(parts)
        base = np.tile(own["liability"].where(own["liability"] > 0), len(parts))
        rows = rows.assign(difference_percent=100 * (rows["liability"] / base - 1))
        return spec.LIABILITIES.conform(self._carrying(rows).astype({"lives": "int64"}))

    def projection(self) -> pd.DataFrame:
        settings, entrants = self.terms.settings, self.terms.settings.entrants
        try:
            if entrants:
                newest(self.members)
        except InputError as error:
            self.warnings.append(f"The projection has no entrants. {error}")
            entrants = 0
        years = project(
            self.members,
            self.basis,
            self.terms.scheme,
            self.terms.economy,
            years=settings.years,
            entrants=entrants,
            assets=settings.assets,
            first_year=self.first_year,
        )
        said = f"{self._assumptions}; {entrants_in_words(entrants)}"
        years = years.assign(verdict=self._verdict(ALL, ALL), assumptions=said)
        return spec.PROJECTION.conform(years)

    def funding(self, liable: pd.DataFrame, years: pd.DataFrame) -> pd.DataFrame:
        if not self._valued:
            return spec.FUNDING.conform(pd.DataFrame())
        total = liable.query("basis == 'study' and state == 'all' and sex == 'all'").iloc[0]
        given, first = self.terms.settings.assets, years.iloc[0]
        assets = np.nan if given is None else given
        payroll = first["payroll"] / (1 + self.terms.economy.interest.rates[0]) ** 0.5
        row = {
            "assets": assets,
            "funded_ratio": assets / (total["liability"] or np.nan),
            "normal_cost_rate": total["normal_cost"] / (payroll or np.nan),
            "runs_out": years["year"][years["reserve"] < 0].min(),
            **first[["verdict", "assumptions"]],
        }
        for end, column in (("", "liability"), ("_lower", "lower"), ("_upper", "upper")):
            row |= {f"liability{end}": total[column], f"unfunded{end}": total[column] - assets}
        return spec.FUNDING.conform(pd.DataFrame([row]).astype({"runs_out": "Int64"}))

    def change_since(self, release: Path | None) -> pd.DataFrame:
        tables = released_tables(release) if release and self._valued else {}
        if release is None or (ALL, ALL) not in tables:
            return spec.LIABILITY_CHANGE.conform(pd.DataFrame())
        bases = self.basis, replace(self.basis, tables=tables)
        now, then = (self._on(basis, self.terms.economy) for basis in bases)
        change = now["liability"] - then["liability"]
        rows = now.assign(
            release=release.name,
            released_liability=then["liability"],
            change=change,
            change_percent=100 * change / then["liability"],
        )
        return spec.LIABILITY_CHANGE.conform(self._carrying(rows))

    def _on(self, basis: Basis, economy: Economy, draws: int = 0) -> pd.DataFrame:
        return liabilities(
            self.members,
            basis,
            self.terms.scheme,
            economy,
            method=self.terms.settings.method,
            first_year=self.first_year,
            draws=draws,
        )

    def _carrying(self, rows: pd.DataFrame) -> pd.DataFrame:
        groups = list(zip(rows["state"], rows["sex"], strict=True))
        verdicts = {group: self._verdict(*group) for group in set(groups)}
        return rows.assign(verdict=[verdicts[g] for g in groups], assumptions=self._assumptions)

    @cached_property
    def _valued(self) -> list[str]:
        return valued_states(self.members, self.terms.scheme)

    @cached_property
    def _verdicts(self) -> dict[tuple[str, str], Verdict]:
        findings = read_csv(stage_folder(self.study, "tabulate"), "findings")
        return {(state, sex): verdict_of(findings, sex, state) for state, sex in self.basis.tables}

    @cached_property
    def _groups(self) -> list[tuple[str, str]]:
        return sorted(set(zip(self.members.cells["state"], self.members.cells["sex"], strict=True)))

    def _verdict(self, state: str, sex: str) -> Verdict:
        keys = {self.basis.key(*needed) for needed in self._tables_needed(state, sex)}
        return worst(self._verdicts[key] for key in keys)

    def _tables_needed(self, state: str, sex: str) -> Iterator[tuple[str, str]]:
        """Each (state, sex) through which these members or their spouses may pass."""
        scheme = self.terms.scheme
        for now, own in self._groups:
            if state in (now, ALL) and sex in (own, ALL):
                ahead = (*STATES, *[ALL] * (scheme.vesting is not None))
                yield from ((role, own) for role in (ahead if now == "active" else [now]))
                if scheme.survivors:
                    yield ALL, SEXES[1 - SEXES.index(own)]

    @cached_property
    def _assumptions(self) -> str:
        basis = self.basis
        scales = " and ".join(dict.fromkeys(scale.name for scale in basis.improvement.values()))
        said = [f"mortality falls by {scales}" if scales else "no improvement in mortality"]
        for role, sex in sorted(set(self._tables_needed(ALL, ALL))):
            if (key := basis.key(role, sex)) != (role, sex):
                both = "both sexes" if key[1] == ALL else key[1]
                said.append(f"{role} {sex} lives take the table of {key[0]} lives ({both})")
        age = self.terms.scheme.pension_age
        said += [
            f"all {sex} members retire at {age}" if age else f"no {sex} member retires"
            for sex, leaving in basis.leaving.items()
            if ("active", sex) in self._groups and not leaving.retires_early
        ]
        present = {state for state, _ in self._groups}
        left_out = [state for state in STATES if state in present and state not in self._valued]
        if left_out and self._valued:
            said.insert(0, f"{' and '.join(left_out)} members are not valued")
        return "; ".join([*said, *in_words(self.terms, self._valued)])

"""The `findings` table: what the register showed, and what the finished life tables show."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from lifetally.dictionary.soundness import FINDINGS
from lifetally.graduation.arguments import in_words as years_in_words
from lifetally.graduation.poisson import ENOUGH_EXPECTED
from lifetally.quality.register.curve import expectancy_of
from lifetally.quality.register.finding import UNSOUND_YEARS, Finding, graded
from lifetally.quality.register.wording import in_words
from lifetally.quality.suites import Rule
from lifetally.tables import LifeTable
from lifetally.tables.plausibility import POSSIBLE_E60, QUOTED_AGE
from lifetally.terms import ALL


@dataclass(frozen=True)
class Evidence:
    """What the stages before the life tables found."""

    register: Sequence[Finding] = ()
    failed: Mapping[str, tuple[Rule, list[int]]] = field(default_factory=dict)
    """By name, each failed rule that has a verdict, with the extracts that broke it."""
    graduated: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The tables `graduations`, `graduated_rates` and `ae_by_year`."""

    def deaths(self, table: str, sex: str, *, by_state: bool = False) -> pd.DataFrame:
        """The rows of a graduation's table for the deaths of one sex."""
        rows = self.graduated.get(table, pd.DataFrame())
        if rows.empty:
            return rows
        chosen = (rows["decrement"] == "death") & (rows["sex"] == sex)
        return rows[chosen & ((rows["state"] != ALL) == by_state)]


def findings(evidence: Evidence, tables: Mapping[tuple[str, str], LifeTable]) -> pd.DataFrame:
    """A row for each finding and sex. `tables` are by state and sex."""
    whole = {sex: table for (state, sex), table in tables.items() if state == ALL}
    quoted = {sex: table for sex, table in whole.items() if QUOTED_AGE in table.ages}
    every = [
        *(found for sex, table in quoted.items() for found in _of_table(evidence, sex, table)),
        *evidence.register,
        *(
            Finding(name=name, verdict=rule.verdict or "qualified", years=extracts)
            for name, (rule, extracts) in evidence.failed.items()
        ),
    ]
    rows = [_row(each, sex, evidence, quoted.get(sex)) for each in every for sex in each.sexes]
    table = FINDINGS.conform(pd.DataFrame(rows)).drop_duplicates(["finding", "sex"])
    return table.astype({"lives": "Int64", "effect_on_e60": float, "e60_without": float})


def _row(
    finding: Finding, sex: str, evidence: Evidence, table: LifeTable | None
) -> dict[str, object]:
    rule = evidence.failed[finding.name][0] if finding.name in evidence.failed else None
    left_out = _is_left_out(finding, sex, evidence)
    verdict, allowed_for = finding.verdict, finding.allowed_for
    effect = finding.effects.get(sex, np.nan)
    if table and sex in finding.without:
        effect = table.expectancy(QUOTED_AGE) - finding.without[sex]
    if left_out or (finding.name == "late_reports" and _scaled_for_late_reports(evidence, sex)):
        verdict, allowed_for = "sound", True
    elif finding.name == "late_reports" or sex in finding.without:
        verdict = graded({sex: effect}, finding.lives or 0, np.inf)
    elif verdict == "unsound" and abs(effect) < UNSOUND_YEARS / 2:
        verdict = "qualified"  # the fault is mostly in the other sex
    return {
        "finding": finding.name,
        "sex": sex,
        "tables": finding.tables,
        "verdict": verdict,
        "years": years_in_words(finding.years),
        "lives": finding.lives,
        "effect_on_e60": effect,
        "allowed_for": allowed_for,
        "e60_without": table.expectancy(QUOTED_AGE) - effect if table and not allowed_for else None,
        **in_words(finding, left_out=left_out, rule=rule),
    }


def _is_left_out(finding: Finding, sex: str, evidence: Evidence) -> bool:
    """Whether none of the death rates that it bears on uses its years."""
    scopes = (True,) if finding.tables == "by_state" else (True, False)
    years = pd.concat(evidence.deaths("ae_by_year", sex, by_state=scope) for scope in scopes)
    if not finding.years or years.empty:
        return False
    return not years.loc[years["used"], "year"].isin(finding.years).any()


def _scaled_for_late_reports(evidence: Evidence, sex: str) -> bool:
    """Whether the rates allow for them, or use none of the years that still wait for them."""
    fits, years = (evidence.deaths(name, sex) for name in ("graduations", "ae_by_year"))
    if years.empty:
        return True
    newest_is_used = years.loc[years["year"] == years["year"].max(), "used"].any()
    return bool(fits["late_reports"].any() or not newest_is_used)


def _of_table(evidence: Evidence, sex: str, table: LifeTable) -> Iterator[Finding]:
    ex, place = table.expectancy(QUOTED_AGE), table.position(QUOTED_AGE)
    lower, upper = (limits[place] for limits in both) if (both := table.ex_limits()) else (ex, ex)
    if upper < POSSIBLE_E60[0] or lower > POSSIBLE_E60[1]:
        yield Finding(
            name="impossible_expectancy", verdict="unsound", values={"ex": ex}, sexes=(sex,)
        )
    fits = evidence.deaths("graduations", sex)
    if not fits.empty and (fits["verdict"] == "failed").any():
        effect = _against_crude_rates(evidence.deaths("graduated_rates", sex), table)
        # Within the table's own limits, the difference is chance.
        if abs(effect) >= max(UNSOUND_YEARS / 2, (upper - lower) / 2):
            yield Finding(
                name="curve_misses_the_deaths",
                verdict="unsound" if abs(effect) >= UNSOUND_YEARS else "qualified",
                effects={sex: effect},
                sexes=(sex,),
            )


def _against_crude_rates(rates: pd.DataFrame, table: LifeTable) -> float:
    """The table's e(60), minus what it would be with the crude rate at each age that has data."""
    frame = table.to_frame().query(f"age >= {QUOTED_AGE}")
    rich = rates[rates[["expected", "events"]].max(axis=1) >= ENOUGH_EXPECTED].set_index("age")
    ratios = frame["age"].map(rich["events"] / rich["expected"]).mask(frame["extrapolated"])
    m = frame["mx"].to_numpy(float)
    return expectancy_of(m) - expectancy_of(m * ratios.fillna(1).to_numpy(float))

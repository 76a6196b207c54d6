"""A study's life tables, and what is read from them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from lifetally.dictionary import tables as spec
from lifetally.errors import InputError
from lifetally.rates import Rates
from lifetally.stages.improvement import FITTED, base_year, study_improvement
from lifetally.stages.tabulate.parts import Parts
from lifetally.study import Study
from lifetally.study.tables import ClosureName, Tables
from lifetally.tables import LifeTable, abridge, compare, project_cohort
from lifetally.tables.closing import close_rates, closure_ages, first_that_fits, trusting_closure
from lifetally.tables.closure import Closure
from lifetally.terms import ALL, STATES
from lifetally.user_tables.closing import closure_named
from lifetally.user_tables.load import load_table

_PENSION_AGE = 60


def life_parts(
    study: Study,
    rates: Mapping[tuple[str, str, str], Rates],
    exposure: pd.DataFrame,
    sex: str,
    tables: dict[tuple[str, str], LifeTable],
    warnings: list[str],
) -> Parts:
    """The results for one sex. Each life table is also put in `tables`."""
    settings = study.tables
    name = settings.standard_female if sex == "female" else None
    standard = load_table(str(name or settings.standard), study.folder)
    for state in (ALL, *STATES):
        if (graduated := rates.get((state, "death", sex))) is None:
            continue
        title = f"The table of {state} lives ({'both sexes' if sex == 'all' else sex})"
        closures = _closures(settings, graduated, standard, sex)
        chosen, table, failures = first_that_fits(graduated, closures, settings.closure, title)
        if failures:
            outcome = f"is closed by `{chosen}`" if table else "could not be made"
            warnings.append(f"The life table of {state} lives, {sex}, {outcome}. {failures[0]}")
        if table is None:
            continue
        tables[state, sex] = table = trusting_closure(table) if study.as_in_0_1 else table
        lower, upper = table.ex_limits() or (np.nan, np.nan)
        frame = table.to_frame().assign(state=state, ex_lower=lower, ex_upper=upper)
        yield spec.LIFE_TABLES, frame
        yield spec.ABRIDGED_TABLES, abridge(table).to_frame().assign(state=state)
        if state == "all":
            start = closures[chosen].start
            yield spec.LIFE_EXPECTANCY, _expectancy(frame, standard, settings.quote_ages, start)
            yield spec.CLOSURES, _between_closures(graduated, closures, chosen, settings)
            try:
                yield from _against(table, standard)
                yield from _cohorts(study, table, graduated.year, exposure, sex, warnings)
            except InputError as error:
                warnings.append(f"A table for {sex} is left out. {error}")


def _closures(settings: Tables, rates: Rates, standard: LifeTable, sex: str) -> dict[str, Closure]:
    """Each closure, all from the same age, so that they can be compared."""
    fitted, start = closure_ages(rates, settings.fit_ages, settings.close_from)
    return {
        name: closure_named(name, standard, sex, fitted, start) for name in get_args(ClosureName)
    }


def _expectancy(
    frame: pd.DataFrame, standard: LifeTable, ages: Sequence[int], start: int | None
) -> pd.DataFrame:
    beyond = (frame["Lx"] * frame["extrapolated"])[::-1].cumsum()
    standard_ex = frame["age"].map(standard.to_frame().set_index("age")["ex"])
    return frame.assign(
        standard=standard.name,
        standard_ex=standard_ex,
        difference=frame["ex"] - standard_ex,
        extrapolated_from=start,
        share_extrapolated=beyond / frame["Tx"],
    )[frame["age"].isin(ages)]


def _between_closures(
    rates: Rates, closures: Mapping[str, Closure], chosen: str, settings: Tables
) -> pd.DataFrame:
    rows, interest = [], settings.annuity_interest
    for name, closure in closures.items():
        try:
            table = close_rates(replace(rates, log_covariance=None), closure)
        except InputError:
            continue
        age = int(np.clip(_PENSION_AGE, table.ages[0], table.ages[-1]))
        alive = table.lx[table.position(age) :]
        annuity = alive / alive[0] @ (1 + interest) ** -np.arange(len(alive))
        rows.append((name, closure.start, age, table.expectancy(age), annuity))
    frame = pd.DataFrame(rows, columns=["closure", "extrapolated_from", "age", "ex", "annuity"])
    used = frame[frame["closure"] == chosen].iloc[0]
    return frame.assign(
        chosen=frame["closure"] == chosen,
        interest=interest,
        ex_change=frame["ex"] - used["ex"],
        annuity_change=frame["annuity"] / used["annuity"] - 1,
    )


def _against(table: LifeTable, standard: LifeTable) -> Parts:
    comparison = compare(table, standard)
    yield spec.COMPARISON, comparison.to_frame().assign(standard=standard.name)
    yield spec.CROSSINGS, pd.DataFrame(comparison.crossings).assign(standard=standard.name)


def _cohorts(
    study: Study,
    table: LifeTable,
    year: float | None,
    exposure: pd.DataFrame,
    sex: str,
    warnings: list[str],
) -> Parts:
    settings = study.tables
    if settings.improvement is None:
        return
    deaths = exposure[exposure["decrement"] == "death"]
    improvement = study_improvement(study, deaths, sex)
    if settings.improvement == FITTED:
        columns = {"age": improvement.ages, "improvement": improvement.rates[:, 0]}
        yield spec.IMPROVEMENT, pd.DataFrame(columns)
        warnings.append(
            "The cohort tables carry the study's own trend forward for decades. Over a few years "
            "that trend is mostly chance, and deaths not yet reported pass for improvement."
        )
    base = base_year(deaths) if year is None else year
    for born in settings.cohorts or [int(base) - age for age in (60, 40, 20)]:
        cohort = project_cohort(table, improvement, base_year=base, born=born)
        yield spec.COHORT_TABLES, cohort.to_frame().assign(born=born)

"""The study's own basis, and those that it is compared with."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.stages.improvement import base_year, study_improvement
from lifetally.stages.value.terms import Terms
from lifetally.study import Study
from lifetally.tables import LifeTable, ServiceTable
from lifetally.tables.checks import OLDEST_AGE
from lifetally.terms import ALL, SEXES
from lifetally.user_tables.load import load_table
from lifetally.valuation import Basis, Economy, Leaving
from lifetally.valuation.basis import CAUSES
from lifetally.warehouse.folders import read_csv, stage_folder

Tables = Mapping[tuple[str, str], LifeTable]
_POINT = 0.01


def own_basis(study: Study, tables: Tables, terms: Terms, warnings: list[str]) -> Basis:
    exposure = read_csv(stage_folder(study, "expose"), "exposure")
    service = read_csv(stage_folder(study, "tabulate"), "service_table")
    active = exposure[exposure["state"] == "active"]
    leaving = {
        sex: _leaving(service[service["sex"] == sex], own, terms, warnings)
        for sex in SEXES
        if len(own := active[active["sex"] == sex])
    }
    basis = Basis(tables, leaving)
    deaths = exposure[exposure["decrement"] == "death"]
    if terms.improvement:
        return replace(basis, improvement={ALL: terms.improvement}, base_year=base_year(deaths))
    if terms.settings.improvement or study.tables.improvement is None:
        return basis
    # A sex with too few deaths for a table has too few for a trend.
    groups = {basis.key(ALL, sex)[1] for sex in SEXES}
    try:
        scales = {
            sex: study_improvement(study, deaths[(deaths["sex"] == sex) | (sex == ALL)], sex)
            for sex in sorted(groups)
        }
    except InputError as error:
        warnings.append(f"The valuation has no improvement. {error}")
        return basis
    return replace(basis, improvement=scales, base_year=base_year(deaths))


def _leaving(
    service: pd.DataFrame, exposure: pd.DataFrame, terms: Terms, warnings: list[str]
) -> Leaving:
    sex, last = exposure["sex"].iloc[0], OLDEST_AGE
    if not service["independent_retirement"].any():
        last = (terms.scheme.pension_age or OLDEST_AGE + 1) - 1
        outcome = f"all retire at {last + 1}."
        if terms.scheme.pension_age is None:
            outcome = "none retires. Give `pension_age` under [valuation]."
        warnings.append(f"No {sex} member retires in the extracts, so in the valuation {outcome}")
        # The last rates that were seen go on until then.
        ages = pd.Index(range(min([*service["age"], last]), last + 1), name="age")
        service = service.set_index("age").reindex(ages).filter(like="independent_")
        service = service.astype(float).ffill().fillna(0).reset_index()
    rates = {cause: service[f"independent_{cause}"].to_numpy() for cause in CAUSES}
    leaving = Leaving.from_table(ServiceTable.from_independent(service["age"].to_numpy(), rates))
    events = exposure.pivot_table("events", "age", "decrement", aggfunc="sum")
    events = events.reindex(index=leaving.ages, columns=list(CAUSES)).fillna(0)
    return replace(leaving, events=events.to_numpy(np.float64))


def other_bases(
    study: Study, own: Basis, terms: Terms, warnings: list[str]
) -> Iterator[tuple[str, Basis, Economy]]:
    """Each changes the life tables or the interest, and keeps the other ways of leaving."""
    economy = terms.economy
    if own.improvement:
        yield "no_improvement", replace(own, improvement={}), economy
    if weighted := _by_amount(study, terms):
        yield "amounts", replace(own, tables={**own.tables, **weighted}), economy
    try:
        standard = replace(own, tables={(ALL, sex): standard_of(study, sex) for sex in SEXES})
        yield "standard", standard, economy
        if own.improvement:
            yield "standard_no_improvement", replace(standard, improvement={}), economy
    except InputError as error:
        warnings.append(f"The liability is not compared with the standard table. {error}")
    for name, step in (("interest_down", -_POINT), ("interest_up", _POINT)):
        rates = np.clip(np.add(economy.interest.rates, step), -0.5, 0.9999)
        yield name, own, replace(economy, interest=replace(economy.interest, rates=tuple(rates)))
    yield "longer_life", own.living_longer(), economy


def standard_of(study: Study, sex: str) -> LifeTable:
    own = study.tables.standard_female if sex == "female" else None
    return load_table(str(own or study.tables.standard), study.folder)


def _by_amount(study: Study, terms: Terms) -> Tables:
    from lifetally.stages.factors import tables_by_amount

    pay, pension = terms.settings.pay, terms.settings.pension
    return {
        (state, sex): table
        for name, states in ((pay, ["active"]), (pension, ["retired", "disabled"]))
        if name
        for (state, sex), table in tables_by_amount(study, name).items()
        if state in states and sex != ALL
    }


def released_tables(release: Path) -> Tables:
    rows = read_csv(release, "life_tables")
    return {
        (str(state), str(sex)): LifeTable.from_q(own["age"].to_numpy(), own["qx"].to_numpy())
        for (state, sex), own in rows.groupby(["state", "sex"])
    }

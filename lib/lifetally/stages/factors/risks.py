"""A study's relative risks, tests and A/E."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lifetally.dictionary import factors as spec
from lifetally.factors.ae import ae_by
from lifetally.factors.design import Model
from lifetally.factors.levels import UNKNOWN
from lifetally.factors.risks import ALIASED, BASE, NO_EXITS, Risks, fit_risks
from lifetally.factors.tables import rates_on
from lifetally.graduation import PSpline
from lifetally.rates import Floats
from lifetally.stages.factors.cells import CELL, pooled
from lifetally.stages.tabulate.parts import Parts
from lifetally.study import Study
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, SEXES
from lifetally.user_tables.load import load_table

# A level with no value is suspect if it has this many times the exits that its exposure explains.
_PILED_UP = 2


def _model(study: Study, decrement: str) -> Model:
    """A curve for each sex and state. Each year has its own level, for late reports."""
    breaks = study.graduation.of(ALL, decrement, ALL).breaks or ()
    return Model(adjust=["year"], curves=["sex", "state"], smooth=PSpline(breaks=breaks))


def fitted(study: Study, cells: pd.DataFrame, decrement: str) -> Risks:
    factors, within = [*study.factors, "duration"], {"duration": "state"}
    return fit_risks(cells, replace(_model(study, decrement), factors=factors, within=within))


def risk_parts(cells: pd.DataFrame, risks: Risks) -> Parts:
    models = [risks]
    if cells["sex"].nunique() > 1:
        # One ratio of women to men needs a model in which they share their curves.
        adjust = ["year", *risks.model.factors]
        shared = replace(risks.model, factors=["sex"], adjust=adjust, curves=["state"])
        models.append(fit_risks(cells, shared))
    for model in models:
        levels = model.relative_risks().rename(columns={"group": "state"})
        yield spec.RELATIVE_RISKS, levels
        yield spec.FACTOR_TESTS, model.tests().rename(columns={"group": "state"})


def risk_warnings(decrement: str, risks: Risks) -> Iterator[str]:
    levels = risks.relative_risks()
    known, unknown = (levels[(levels["level"] == UNKNOWN) == flag] for flag in (False, True))
    if aliased := list(dict.fromkeys(known.loc[known["note"] == ALIASED, "factor"])):
        yield (
            f"Some levels of {', '.join(aliased)} follow from the other factors, the state or the "
            "year, and so have no relative risk. If one factor repeats another, remove it."
        )
    # Where no known level has an exit, the unknown one is the base.
    emptied = known.loc[(known["note"] == NO_EXITS) & (known["upper"] < 1 / _PILED_UP), "factor"]
    has_all = (unknown["note"] == BASE) & unknown["factor"].isin(emptied)
    for row in unknown[(unknown["lower"] > _PILED_UP) | has_all].itertuples():
        share = "every case" if row.note == BASE else f"{row.relative_risk:,.1f} times the rate"
        yield (
            f"Lives whose {row.factor} is unknown have {share} of {decrement}. If the value is "
            "wiped when a life leaves, the other levels' rates are too low. Ask the supplier to "
            "keep it on those rows."
        )


def ae_parts(study: Study, cells: pd.DataFrame, decrement: str) -> Parts:
    plain = pooled(study, cells, CELL)
    rates = {"study": fit_risks(plain, _model(study, decrement)).m}
    if decrement == "death":
        rates["standard"] = _standard_rates(study, plain)
    amounts, found = list(study.amounts), []
    for factor in ("state", *study.factors, "duration"):
        own = pooled(study, cells, list(dict.fromkeys([*CELL, factor])))
        place = pd.MultiIndex.from_frame(plain[CELL]).get_indexer(
            pd.MultiIndex.from_frame(own[CELL])
        )
        for state in sorted(own["state"].unique()) if factor == "duration" else [ALL]:
            among = (own["state"] == state) | (state == ALL)
            for basis, m in rates.items():
                rows = ae_by(own, np.where(among, m[place], np.nan), factor, amounts)
                found.append(rows.assign(basis=basis, factor=factor, state=state))
    yield spec.AE_BY_FACTOR, pd.concat(found).sort_values("basis", ascending=False, kind="stable")


def _standard_rates(study: Study, cells: pd.DataFrame) -> Floats:
    names = study.tables.standard, study.tables.standard_female or study.tables.standard
    centre = CENTRE_OF_AGE_BASIS[study.age_basis]
    men, women = (rates_on(load_table(str(name), study.folder), cells, centre) for name in names)
    return np.where(cells["sex"] == SEXES[0], men, women)

"""What the later stages take from the checks on the register."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from lifetally.quality.register.finding import Allowances
from lifetally.quality.verdict import Evidence
from lifetally.rates import Rates
from lifetally.stages.context import Run
from lifetally.stages.results import ExposureSummed
from lifetally.study.tables import Tables
from lifetally.warehouse.folders import read_csv, stage_folder

_Key = tuple[str, str, str]


def evidence(run: Run) -> Evidence:
    """All that bears on the verdict, once the rates are graduated."""
    study = run.study
    checks = pd.concat(read_csv(stage_folder(study, s), "checks") for s in ("validate", "expose"))
    broken = checks[checks["passed"].eq(False)].groupby(["suite", "check"])["extract"].agg(list)
    rules = (rule for suite in run.rules.values() for rule in suite if rule.verdict)
    if study.age_basis == "calendar":  # which does not use the day of birth
        rules = (rule for rule in rules if rule.name != "births_heaped_on_a_day")
    graduated = ("graduations", "graduated_rates", "ae_by_year")
    return Evidence(
        run.result("exposure", ExposureSummed).findings,
        {r.name: (r, broken[r.suite, r.name]) for r in rules if (r.suite, r.name) in broken},
        {name: read_csv(stage_folder(study, "graduate"), name) for name in graduated},
    )


def trusted(
    rates: Mapping[_Key, Rates], allowances: Allowances, settings: Tables
) -> Mapping[_Key, Rates]:
    """The rates, with the death rates that cannot be trusted marked as beyond the data.

    The life tables are then closed before those ages. A study's own ages of closure come first.
    """
    start = allowances.close_from
    if start is None or settings.close_from is not None or settings.fit_ages:
        return rates

    def cut(own: Rates) -> Rates:
        beyond = np.zeros(len(own.ages), bool) if own.extrapolated is None else own.extrapolated
        return replace(own, extrapolated=beyond | (own.ages >= start))

    return {key: cut(own) if key[1] == "death" else own for key, own in rates.items()}

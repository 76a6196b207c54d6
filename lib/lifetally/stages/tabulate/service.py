"""The service table of a study, and what its members can expect."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from lifetally.dictionary import tables as spec
from lifetally.rates import Floats, Ints, Rates
from lifetally.stages.tabulate.parts import Parts
from lifetally.stages.working import BY_BIRTHDAY, Working, needs_own_rates
from lifetally.study import Study
from lifetally.tables import ServiceTable
from lifetally.tables.basis import at_mid_year
from lifetally.tables.checks import OLDEST_AGE
from lifetally.terms import CENTRE_OF_AGE_BASIS, DECREMENTS

# One exit at a thinner age at either end could empty the whole table.
_LEAST_YEARS = 20


def service_parts(
    study: Study, rates: Mapping[tuple[str, str, str], Rates], working: Working, sex: str
) -> Parts:
    exposure, retirements = (t if sex == "all" else t[t["sex"] == sex] for t in working)
    own = needs_own_rates(study)
    state, basis = (BY_BIRTHDAY, "birthday") if own else ("active", study.age_basis)
    graduated = {name: rates.get((state, name, sex)) for name in DECREMENTS}
    table = service_table(exposure[exposure["state"] == "active"], graduated, basis)
    if table is not None:
        yield spec.SERVICE_TABLE, table.to_frame()
        yield spec.WORKING_LIFE, working_life(table)
    yield spec.RETIREMENT_AGES, retirement_shares(retirements, "age")
    yield spec.RETIREMENT_SERVICE, retirement_shares(retirements, "service")


def service_table(
    active: pd.DataFrame, graduated: Mapping[str, Rates | None], age_basis: str
) -> ServiceTable | None:
    """The table by exact age, from graduated rates where there are any and crude ones elsewhere.

    There is none if members only ever leave by death: the life table then says it all.
    """
    others = active[active["decrement"] != "death"]
    if not others["events"].any():
        return None
    cells = active.groupby(["decrement", "age"])[
        ["events", "central_exposure", "initial_exposure"]
    ].sum()
    ages = well_observed(cells["central_exposure"].groupby("age").max())
    centre, independent = CENTRE_OF_AGE_BASIS[age_basis], {}
    for name, rates in graduated.items():
        own = cells[cells.index.get_level_values("decrement") == name].droplevel("decrement")
        if name == "retirement":
            # Retirements bunch on birthdays. Initial exposure gives the share who go whenever
            # in the year they do, and each rate stays whole, at the birthday in its rate year.
            labels = ages - (centre > 0.5)
            independent[name] = np.minimum(_crude(own, "initial_exposure", labels), 1)
            continue
        m = _crude(own, "central_exposure", ages)
        if rates is not None:
            m[np.isin(ages, rates.ages)] = rates.m[np.isin(rates.ages, ages)]
        independent[name] = -np.expm1(-at_mid_year(m, centre))
    return ServiceTable.from_independent(ages, independent)


def well_observed(years: "pd.Series[float]") -> Ints:
    """The ages from the first to the last that has enough years of exposure."""
    enough = years.index[years >= min(_LEAST_YEARS, years.max() / 10)]
    return np.arange(enough.min(), min(enough.max(), OLDEST_AGE) + 1)


def _crude(cells: pd.DataFrame, exposure: str, ages: Ints) -> Floats:
    rate = cells["events"] / cells[exposure].where(cells[exposure] > 0)
    return rate.reindex(ages).fillna(0).to_numpy(dtype=np.float64, copy=True)


def working_life(table: ServiceTable) -> pd.DataFrame:
    """What lies ahead at the first age, and at every tenth."""
    chances = table.chances
    frame = pd.DataFrame(
        {
            "age": table.ages,
            "working_life": table.working_life,
            "without_withdrawal": table.without("withdrawal").working_life,
            **chances,
            "still_active": np.cumprod(table.px[::-1])[::-1],
            "retirement_age": table.mean_age_at("retirement"),
        }
    )
    return frame[(frame["age"] % 10 == 0) | (frame.index == 0)]


def retirement_shares(retirements: pd.DataFrame, by: str) -> pd.DataFrame:
    """The distribution of retirements by `age` or by `service`."""
    counts = retirements.groupby(by)["events"].sum()
    total = counts.sum()
    columns = {"share": counts / total, "cumulative_share": counts.cumsum() / total}
    return pd.DataFrame({"retirements": counts, **columns}).reset_index()

"""Crude probabilities of exit, with exact Poisson limits."""

from typing import Literal, get_args

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.graduation.arguments import check_choice
from lifetally.graduation.experience import Experience
from lifetally.graduation.poisson import exact_limits
from lifetally.rates import Floats

Assumption = Literal["constant-force", "balducci", "midpoint", "distributed"]


def crude_rates(
    experience: Experience,
    *by: str,
    assumption: Assumption | None = None,
    level: float = 0.95,
) -> pd.DataFrame:
    """Crude q by these columns and age, with D exits, central exposure E and initial E⁰.

    `constant-force` is 1 − exp(−D/E), `balducci` D/E⁰, `midpoint` D/(E + D/2), and `distributed`
    D over distributed exposure. The default is `balducci` for a table with initial exposure alone,
    and otherwise `constant-force`. The limits are those of D, put through the same formula.
    """
    assumption = assumption or default_assumption(experience)
    if assumption == "distributed":
        cells = _distributed(experience, *by)
        initial = cells["distributed_exposure"]
    else:
        cells = experience.totals(*by)
        initial = cells["initial_exposure"]
    events, central = cells["events"].to_numpy(), cells["central_exposure"].to_numpy()
    return cells.assign(**crude_columns(events, central, initial.to_numpy(), assumption, level))


def default_assumption(experience: Experience) -> Assumption:
    return "balducci" if experience.initial_only else "constant-force"


def crude_columns(
    events: Floats, central: Floats, initial: Floats, assumption: Assumption, level: float
) -> dict[str, Floats]:
    """`crude` and its limits, at most 1, and missing where there is no exposure."""
    check_choice("assumption", assumption, get_args(Assumption))
    by_assumption = {"constant-force": central, "midpoint": central + events / 2}
    exposure = np.where(central > 0, by_assumption.get(assumption, initial), np.nan)
    ratios = np.array([events, *exact_limits(events, level)]) / exposure
    q = -np.expm1(-ratios) if assumption == "constant-force" else np.minimum(ratios, 1)
    return dict(zip(("crude", "crude_lower", "crude_upper"), q, strict=True))


def _distributed(experience: Experience, *by: str) -> pd.DataFrame:
    """Initial exposure with each exit's remaining time put in the year in which it falls.

    If exits and anniversaries are spread evenly, a third of that time lies in the next year.
    The year before the first is taken to be like it. Calendar ages have no such overlap.
    """
    if not experience.years:
        raise InputError("Distributed exposure needs the year of each row. Add a `year` column.")
    groups = [name for name in dict.fromkeys(by) if name not in ("year", "age")]
    cells = experience.totals(*groups, "year").set_index([*groups, "year", "age"])
    moved = (cells["initial_exposure"] - cells["central_exposure"]) / 3 * (experience.centre != 0)
    years = cells.index.get_level_values("year")
    received = moved.rename(index=lambda year: year + 1, level="year").reindex(cells.index)
    received = received.fillna(0).where(np.isin(years - 1, experience.years), moved)
    cells["distributed_exposure"] = cells["initial_exposure"] - moved + received
    keys = [*(name for name in dict.fromkeys(by) if name != "age"), "age"]
    return cells.groupby(keys, dropna=False, observed=True).sum().reset_index()

"""The cells of one decrement, as the comparisons use them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lifetally.factors.ae import in_real_terms
from lifetally.factors.levels import combined, levels_of, select_durations
from lifetally.study import Study
from lifetally.study.factors import AMOUNT_SUMS
from lifetally.terms import ALL
from lifetally.warehouse.cube import read_cube
from lifetally.warehouse.folders import read_csv, stage_folder

CELL = ["year", "sex", "age", "state"]
# The row of a new pensioner gives a pension to her last months of work too, which she survived.
# So an amount is used only in a state whose mean is at least this share of the highest mean.
_PAID = 0.1


def cells_of(study: Study, decrement: str) -> pd.DataFrame:
    """In the years and ages that are graduated, with amounts in real terms and select durations."""
    cells = read_cube(study, decrement, central=True)
    settings = study.graduation.of(ALL, decrement, ALL)
    chosen = cells["age"].between(*settings.ages or (0, 999))
    chosen &= ~cells["year"].isin(settings.leave_out or ())
    for state, year in _left_out(study, decrement):
        chosen &= (cells["year"] != year) | ((cells["state"] != state) & (state != ALL))
    if settings.years:
        chosen &= cells["year"].isin(settings.years)
    if not chosen.all():
        cells = cells.take(np.flatnonzero(chosen))
    cells["duration"] = select_durations(cells["duration"], study.select_years)
    if cells.empty or not study.amounts:
        return cells
    by_state = pooled(study, cells, ["state"]).set_index("state")
    for amount in study.amounts:
        means = by_state[f"{amount}_exposure"] / by_state["central_exposure"]
        unpaid = cells["state"].isin(means.index[means < _PAID * means.max()])
        cells.loc[unpaid, [f"{amount}_{kind}" for kind in AMOUNT_SUMS]] = 0.0
    return in_real_terms(cells, list(study.amounts))


def _left_out(study: Study, decrement: str) -> list[tuple[str, int]]:
    """The states and years that the graduation of both sexes together does not use."""
    years = read_csv(stage_folder(study, "graduate"), "ae_by_year")
    own = years[(years["decrement"] == decrement) & (years["sex"] == ALL) & years["used"].eq(False)]
    return list(zip(own["state"], own["year"], strict=True))


def pooled(study: Study, cells: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Exits, exposure and amounts, summed within these columns."""
    sums = ["events", "central_exposure"]
    sums += [f"{amount}_{kind}" for amount in study.amounts for kind in AMOUNT_SUMS]
    group, rows = combined(*(levels_of(cells[key])[0] for key in keys))
    totals = {name: np.bincount(group, cells[name].to_numpy(float)) for name in sums}
    return cells[list(keys)].iloc[rows].reset_index(drop=True).assign(**totals)

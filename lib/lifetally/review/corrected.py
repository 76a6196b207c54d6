"""The rules that were corrected after version 0.1, and what they do to one of its releases."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from lifetally.dictionary.spec import from_csv
from lifetally.quality.register.policy import STATE_ASSUMED
from lifetally.stages.context import Run
from lifetally.stages.exposure import basis_of
from lifetally.stages.results import ExposureSummed
from lifetally.study import Study
from lifetally.warehouse.export import newest_table

BEFORE_THE_RULES = ("files", "ledger", "defects", "corrections", "losses")
"""The tables that no corrected rule can change."""
SLIGHT = 0.005
"""A release still stands if none of its main figures moves by more than this share."""

_MAIN_FIGURES = {
    "life_expectancy": (["sex", "age"], "ex"),
    "premiums": (["sex", "product", "age"], "single_premium"),
    "exposure": (["sex", "decrement"], "central_exposure"),
}


def corrected_rules(recomputed: Study) -> Iterator[str]:
    """Each corrected rule that bears on this study's lives."""
    run = Run(recomputed)
    basis, allowances = basis_of(run), run.result("exposure", ExposureSummed).allowances
    if lives := basis.settled.loc[basis.settled["doubt"] == "carried", "lives"].sum():
        yield (
            "Rule 2 of exposure was corrected: a life that an extract drops is now carried to its "
            f"exit. Years carried: {lives:,}. Deaths added: {basis.deaths('carried'):,}."
        )
    if lives := basis.deaths(STATE_ASSUMED):
        yield (
            "Rule 4 of exposure was corrected: a pensioner who is listed only as dead is no longer "
            f"an active member's death. Deaths moved: {lives:,}."
        )
    if years := allowances.incomplete_years:
        yield (
            "The rule on years was corrected: the death rates now leave out "
            f"{', '.join(map(str, years))}, which cannot be complete."
        )
    if allowances.close_from is not None:
        yield (
            "The rule on closure was corrected: old-age rates that flatten are no longer used, so "
            f"the tables are closed from age {allowances.close_from}."
        )


def largest_move(release: Path, recomputed: Study) -> float:
    """The largest share by which a main figure differs. It is 1 if one is gone, or new."""
    moves = [0.0]
    for name, (keys, column) in _MAIN_FIGURES.items():
        tables = from_csv(release / f"{name}.csv"), newest_table(recomputed, name).frame()
        then, now = (table.groupby(keys)[column].sum().astype(float) for table in tables)
        moves += list(((now - then) / then.clip(lower=1e-9)).abs().fillna(1))
    return max(moves)


def expectancies_moved(release: Path, recomputed: Study) -> str:
    name, keys = "life_expectancy", ["sex", "age"]
    then, now = from_csv(release / f"{name}.csv"), newest_table(recomputed, name).frame()
    if then.empty or now.empty:
        return ""
    both = pd.merge(then, now, on=keys).query("sex != 'all'")
    return " ".join(
        f"e({age}), {sex}: was {was:.2f}, is {ex:.2f}."
        for sex, age, was, ex in both[[*keys, "ex_x", "ex_y"]].to_numpy()
    )

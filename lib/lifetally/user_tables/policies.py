"""A portfolio file, read into the frame that the library takes. No cell reaches a message."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lifetally.errors import refuse
from lifetally.files.spelling import fold, is_empty, quoted
from lifetally.files.vocabulary import SEXES
from lifetally.pricing.products import PRODUCTS
from lifetally.user_tables.frame import find_column, numbers, read_table

_HEADERS = {
    "product": (),
    "age": (),
    "amount": ("sum_insured", "sum_assured", "yearly_payment", "annual_amount"),
    "term": (),
    "defer": ("deferment", "deferral"),
    "growth": (),
    "frequency": (),
    "arrear": ("arrears",),
    "sex": (),
}
# By their spelling once folded.
_WORDS: dict[str, Mapping[str, object]] = {
    "product": {fold(name): name for name in PRODUCTS},
    "sex": {word: sex.name for word, sex in SEXES.items()},
    "arrear": dict.fromkeys(["true", "yes", "y", "بله"], 1)
    | dict.fromkeys(["false", "no", "n", "خیر"], 0),
    "frequency": {
        "yearly": 1,
        "annual": 1,
        "halfyearly": 2,
        "quarterly": 4,
        "monthly": 12,
        "continuous": "continuous",
    },
}
_UNKNOWN = "?"


def read_policies(
    path: Path, shared: Mapping[str, Any], *, by_sex: bool
) -> tuple[pd.DataFrame, str]:
    """The policies, and a note of the columns used. `shared` stands in for absent columns."""
    table = read_table(path)
    source = table.attrs["source"]
    found = {
        name: column
        for name, aliases in _HEADERS.items()
        if (name != "sex" or by_sex) and (column := find_column(table, name, *aliases))
    }
    cures = {
        "product": "Add one, or give the PRODUCT of all its policies.",
        "age": "Add one, with each life's age in whole years.",
        "amount": "Add one, or give the --amount of all its policies.",
        **({"sex": "Add one, or give one --table for all its policies."} if by_sex else {}),
    }
    problems = [
        f"{source}: its header has no column `{name}`. {cure}"
        for name, cure in cures.items()
        if name not in found and name not in shared
    ]
    problems += [
        f"{source}: it has a column `{name}`, and the command also gives "
        f"{'PRODUCT' if name == 'product' else f'--{name}'}. Remove one of the two."
        for name in found
        if name in shared
    ]
    refuse(problems)
    policies = pd.DataFrame(
        {name: _column(table, name, column) for name, column in found.items()}, index=table.index
    )
    policies.attrs["source"] = source
    if "product" in shared:
        policies["product"] = shared["product"]
    for name, value in shared.items():
        if name != "product":
            takers = [kind.name for kind in PRODUCTS.values() if name not in kind.without]
            takes = policies["product"].isin(takers)
            # If no policy takes the setting, all get it, and the library says why they cannot.
            policies[name] = pd.Series(value, index=policies.index).where(takes | (not takes.any()))
    others = [quoted(str(column)) for column in table if column not in found.values()]
    note = f"Read {len(policies):,} policies from {source}, using: {', '.join(found)}."
    if for_life := policies["term"].isna().sum() if "term" in policies else len(policies):
        note += f" Policies with no term, which last for life: {for_life:,}."
    return policies, note + (f" Not used: {', '.join(others)}." if others else "")


def _column(table: pd.DataFrame, name: str, column: str) -> Any:
    cells = table[column]
    if name in _WORDS:
        return cells.map({cell: _meaning(name, cell) for cell in cells.dropna().unique()})
    return numbers(table, column, allow_empty=True, quote=False)


def _meaning(name: str, cell: object) -> object:
    text = str(cell)
    if is_empty(text):
        return None
    if name in ("frequency", "arrear") and re.fullmatch(r"-?\d+(\.\d+)?", text):
        return float(text)
    return _WORDS[name].get(fold(text), _UNKNOWN)

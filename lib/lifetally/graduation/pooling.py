"""Rows that must not be added together."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from lifetally.errors import InputError

_TOTALS = {
    *("all", "total", "totals", "both", "both sexes", "all sexes", "persons", "combined"),
    *("overall", "sum", "subtotal", "grand total", "unisex"),
    *("کل", "كل", "جمع", "جمع کل", "جمع كل", "مجموع", "همه", "هر دو", "مرد و زن", "زن و مرد"),
}
_MAX_LABELS = 100


class DoubleCountError(InputError):
    """Adding these rows would count some lives twice."""


def check_pooling(rows: pd.DataFrame, keys: Sequence[str], held: Sequence[str]) -> None:
    """Refuse to sum the amounts `held` within `keys`, if the rows overlap."""
    if problems := list(_overlaps(rows, keys, held)):
        raise DoubleCountError(*problems)


def _overlaps(rows: pd.DataFrame, keys: Sequence[str], held: Sequence[str]) -> Iterator[str]:
    others = [name for name in rows if name not in {*keys, *held}]
    if not others or not rows.duplicated(list(keys)).any():
        return
    for name in others:
        labels = rows[name].unique()
        if not 1 < len(labels) <= _MAX_LABELS:
            continue
        if str(name).casefold() in ("decrement", "cause"):
            yield (
                f"The table has a row for each `{name}` ({', '.join(map(str, labels))}), and "
                f"adding them would count each life's exposure again. Select one `{name}`."
            )
        elif (total := _total_among(rows, str(name), held[:2])) is not None:
            yield (
                f"`{name}` = {total!r} is a total of other rows, and adding it to them would "
                f"count lives twice. Select one `{name}`, or group by it."
            )


def _total_among(rows: pd.DataFrame, name: str, held: Sequence[str]) -> str | None:
    """The label that is called a total, or whose amounts are those of the others together."""
    labels = rows[name].unique()
    for label in labels:
        if " ".join(str(label).casefold().replace("_", " ").split()) in _TOTALS:
            return str(label)
    if len(labels) < 3:
        return None
    by_label = rows.groupby(["age", name], dropna=False, observed=True)[list(held)].sum()
    grid = by_label.unstack(fill_value=0)
    cells = grid.to_numpy().reshape(len(grid), 2, -1)
    # A total may run to ages that its parts do not, so only ages with two parts are compared.
    shared = cells[((cells[:, 1] > 0).sum(axis=1) >= 3) & cells[:, 0].any(axis=1)]
    if len(shared) < 3:
        return None
    is_half = np.isclose(2 * shared, shared.sum(axis=2, keepdims=True), rtol=0.002)
    agreeing = is_half.all(axis=1).mean(axis=0)
    return (
        str(grid.columns.get_level_values(1)[int(agreeing.argmax())])
        if agreeing.max() >= 0.8
        else None
    )

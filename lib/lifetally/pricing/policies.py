"""A frame of policies: checked, and sorted into blocks.

Its cells may be anything, a policy ID or a birth date in the wrong column too. So a message names
the row and the column, and never repeats a cell that is at fault.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from lifetally.errors import InputError, refuse
from lifetally.pricing.blocks import Block, Contracts
from lifetally.pricing.cashflows import MAX_FREQUENCY, Method
from lifetally.pricing.impairment import Impairment
from lifetally.pricing.interest import LOWEST_RATE
from lifetally.pricing.notation import MAX_YEARS
from lifetally.pricing.products import MAX_AMOUNT, PRODUCTS, Product
from lifetally.rates import Bools, Floats, Ints
from lifetally.tables import LifeTable

if TYPE_CHECKING:
    import pandas as pd

_SHOWN = 5
_CONTINUOUS = 0
_FOR_LIFE = 0
# Marks those two until the cells are checked, so that a 0 in the frame is still refused.
_NO_END = np.inf


@dataclass(frozen=True, eq=False)
class Sorted:
    """Blocks, each with its sex and count of policies; and each policy's contract and amount."""

    blocks: list[Block]
    sexes: list[str]
    counts: list[int]
    contract: Ints
    amount: Floats


def sort_policies(
    frame: "pd.DataFrame", tables: Mapping[str, LifeTable], method: Method, impairment: Impairment
) -> Sorted:
    """Sort policies into blocks. With several tables, each policy takes that of its `sex`."""
    import pandas as pd

    codes, amount, growth = _checked(frame, list(tables))
    codes["growth"], growths = pd.factorize(growth)
    sizes = [int(column.max()) + 1 for column in codes.values()]
    contract, keys = pd.factorize(np.ravel_multi_index(tuple(codes.values()), sizes), sort=True)
    distinct = dict(zip(codes, np.unravel_index(keys, sizes), strict=True))
    contracts = Contracts(
        distinct["defer"],
        distinct["term"],
        growths[distinct["growth"]],
        np.bincount(contract, amount).astype(float),
        np.bincount(contract, amount**2).astype(float),
    )
    counts = np.bincount(contract)

    def product_at(at: int) -> Product:
        own = {name: int(column[at]) for name, column in distinct.items()}
        return list(PRODUCTS.values())[own["product"]](
            age=own["age"],
            term=own["term"] or None,
            defer=own["defer"],
            growth=float(contracts.growth[at]),
            frequency=own["frequency"] or "continuous",
            arrear=bool(own["arrear"]),
            method=method,
            impairment=impairment,
        )

    result, problems = Sorted([], [], [], contract, amount), list[str]()
    edges = np.flatnonzero(np.diff(keys // np.prod(sizes[-3:]), prepend=-1, append=-1))
    for first, end in pairwise(edges):
        sex = list(tables)[distinct["sex"][first]]
        probes = first + _extremes(contracts[first:end])
        for at in dict.fromkeys(probes):
            try:
                product_at(at).deaths(tables[sex])
            except InputError as error:
                row = _place(frame, int(np.argmax(contract == at)))
                problems += [f"{row}: {problem}" for problem in error.problems]
        if len(problems) >= _SHOWN:
            refuse([*problems, "Other rows may have the same faults: mend all of each kind."])
        if not problems:
            result.blocks.append(Block.of(product_at(probes[0]), tables[sex], contracts[first:end]))
            result.sexes.append(sex)
            result.counts.append(int(counts[first:end].sum()))
    refuse(problems)
    return result


def _extremes(contracts: Contracts) -> Ints:
    """The longest contract, then those others that must be right if all are to be."""
    for_life = contracts.term == _FOR_LIFE
    span = contracts.defer + contracts.term
    measures = [span + 1000 * for_life, span + 1000 * ~for_life, np.abs(contracts.growth)]
    return np.array([measure.argmax() for measure in measures])


def _checked(frame: "pd.DataFrame", sexes: list[str]) -> tuple[dict[str, Ints], Floats, Floats]:
    """Whole-number codes in the order of sorting, the amounts, and the rates of growth."""
    import pandas as pd

    needed = ["product", "age", "amount", *(["sex"] if sexes != [""] else [])]
    refuse(f"The policies have no column `{name}`. Add it." for name in needed if name not in frame)
    if frame.empty:
        raise InputError("There are no policies. Give at least one row.")
    problems: list[str] = []

    def coded(name: str, words: list[str]) -> Ints:
        found, distinct = pd.factorize(frame[name], use_na_sentinel=False)
        codes: Ints = pd.Index(words).get_indexer(pd.Index(distinct, dtype=object))[found]
        problems.extend(faults(frame, name, codes < 0, f"one of: {', '.join(words)}"))
        return codes

    def number(name: str, empty: float = np.nan) -> Floats:
        """A column with its empty cells filled, and NaN for what is no finite number."""
        if name not in frame:
            return np.full(len(frame), empty, float)
        values = pd.to_numeric(frame[name], errors="coerce").to_numpy(float, na_value=np.nan)
        return np.where(frame[name].isna(), empty, np.where(np.isfinite(values), values, np.nan))

    def whole(name: str, values: Floats, least: int, most: int, empty: int | None = None) -> Ints:
        right = (values >= least) & (values <= most) & (values == np.floor(values))
        if empty is not None:
            right |= values == _NO_END
        rule = {
            "term": f"a whole number from 1 to {most}, or empty for life",
            "frequency": f"a whole number from 1 to {most}, or `continuous`",
            "arrear": "true or false",
        }.get(name, f"a whole number from {least} to {most}")
        problems.extend(faults(frame, name, ~right, rule))
        return np.where(right & np.isfinite(values), values, empty or 0).astype(np.int64)

    frequency = number("frequency", 1)
    if "frequency" in frame:
        frequency[frame["frequency"].isin(["continuous"])] = _NO_END
    codes = {
        "product": coded("product", list(PRODUCTS)),
        "sex": coded("sex", sexes) if "sex" in needed else np.zeros(len(frame), np.int64),
        "frequency": whole("frequency", frequency, 1, MAX_FREQUENCY, _CONTINUOUS),
        "arrear": whole("arrear", number("arrear", 0), 0, 1),
        "age": whole("age", number("age"), 0, MAX_YEARS),
        "defer": whole("defer", number("defer", 0), 0, MAX_YEARS),
        "term": whole("term", number("term", _NO_END), 1, MAX_YEARS, _FOR_LIFE),
    }
    amount, growth = number("amount"), number("growth", 0)
    rule = f"a number from 0 to {MAX_AMOUNT:g}"
    problems += faults(frame, "amount", ~((amount >= 0) & (amount <= MAX_AMOUNT)), rule)
    rule = "a rate from -50% to under 100% (2% is written 0.02)"
    problems += faults(frame, "growth", ~((growth >= LOWEST_RATE) & (growth < 1)), rule)
    refuse(problems)
    return codes, amount, growth


def faults(frame: "pd.DataFrame", column: str, wrong: Bools, rule: str) -> Iterator[str]:
    """The problem, if a column breaks its rule in any row."""
    rows = np.flatnonzero(wrong)
    if rows.size:
        more = f" and {rows.size - _SHOWN:,} more" if rows.size > _SHOWN else ""
        place = _place(frame, *rows[:_SHOWN].tolist())
        yield f"{place}{more}: `{column}` must be {rule}. Correct it, or remove the row."


def _place(frame: "pd.DataFrame", *rows: int) -> str:
    """A file's lines, or else positions from 1: an index could hold policy IDs."""
    by_line = frame.index.name == "line"
    numbers = ", ".join(str(frame.index[row] if by_line else row + 1) for row in rows)
    unit = ("line" if by_line else "row") + "s" * (len(rows) > 1)
    return f"{frame.attrs.get('source', 'The policies')}, {unit} {numbers}"

"""A life table from a user's file: of q, l or m, or of deaths and exposure; single or grouped."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.files.spelling import fold
from lifetally.rates import Floats
from lifetally.tables import AbridgedTable, Improvement, LifeTable, checks
from lifetally.tables.separation import Separation
from lifetally.user_tables.rows import Ages, Rows
from lifetally.user_tables.source import naming

_NAMES = {
    "q": ("graduated", "qx", "q", "nqx"),
    "l": ("lx", "l", "survivors"),
    "m": ("mx", "m", "nmx"),
}
_DEATHS = ("deaths", "events")
_EXPOSURE = (
    "exposure",
    "central_exposure",
    "population",
    "initial_exposure",
    "pop",
    "person_years",
)
_PER = r"(?:per|x|در)?(100000|10000|1000|100)"
_POOLED = ("year", "sex")


@dataclass(frozen=True)
class Reading:
    """What a command's options say of a file."""

    events: str | None = None
    exposure: str | None = None
    initial: bool = False
    separation: Separation = "greville"
    infant: float | None = None


@dataclass(frozen=True)
class Found:
    """A file's table, the exposure at each of its ages if the file has that, and warnings."""

    table: LifeTable | AbridgedTable
    exposure: Floats | None = None
    warnings: list[str] = field(default_factory=list)


def read_life_table(rows: Rows, reading: Reading = Reading()) -> Found:
    """The table in some rows. Single ages prefer q, l, m, then deaths; groups m, deaths, q, l."""
    with naming(rows.place):
        ages = rows.ages()
        columns = {kind: _column_of(rows, kind) for kind in "qlm"}
        counted = "deaths" if _deaths_columns(rows, None) and _exposure_column(rows, None) else None
        if rows.column is not None:
            kind, column = _kind_of(rows, rows.column), rows.column
        elif reading.events or reading.exposure or reading.initial:
            kind, column = "d", "deaths"
        else:
            present = {**columns, "d": counted}
            order = [(kind, present[kind]) for kind in ("mdql" if ages.grouped else "qlmd")]
            kind, column = next(((k, c) for k, c in order if c), None) or _only_column(rows)
        if kind == "d":
            found = _from_counts(rows, ages, reading)
        else:
            rows.must_be_one_table(column)
            found = _from_column(rows, ages, kind, column, reading)
    return replace(found, table=replace(found.table, name=rows.name, source=rows.place))


def read_improvement(rows: Rows) -> Improvement:
    """Rates in a column `improvement` by age, or the trend of deaths by year and age."""
    with naming(rows.place):
        column = rows.column or rows.find("improvement")
        if column is not None:
            rows.must_be_one_table(column)
            return Improvement.by_age(rows.numbers("age"), scaled(rows, column), rows.name)
        rows.must_be_one_table(*_DEATHS, *_EXPOSURE, pooled=_POOLED)
        columns = [("year",), ("age",), _DEATHS, _EXPOSURE]
        return Improvement.fit(*(rows.numbers(*names) for names in columns))


def _column_of(rows: Rows, kind: str) -> str | None:
    """The column of q, l or m, perhaps with a scale in its name, as in `m_per_1000`."""
    names = "|".join(_NAMES[kind])
    scaled = [
        str(column)
        for column in rows.frame.columns
        if re.fullmatch(rf"{_PER}({names})|({names})({_PER}|percent|permille)", fold(str(column)))
    ]
    return rows.find(*_NAMES[kind]) or next(iter(scaled), None)


def _kind_of(rows: Rows, column: str) -> str:
    """What a chosen column holds: as the choices or its name say, or else l if it looks so."""
    kind = rows.source.choices.get("as", "").removesuffix("x")
    if kind not in ("", *_NAMES):
        raise InputError(f"`as={kind}` is not a kind of column. Write as=q, as=l or as=m.")
    parts = re.split(r"[\W_]+", column)
    named = [k for k, names in _NAMES.items() if column == _column_of(rows, k) or f"{k}x" in parts]
    if kind or named:
        return kind or named[0]
    values = rows.numbers(column, allow_empty=True)[np.argsort(rows.ages().starts, kind="stable")]
    values = values[~np.isnan(values)]
    falls = values.size > 1 and values[0] >= 1 and values[0] == values.max() > values[-1]
    return "l" if falls and _scale(rows, column) == 1 else "q"


def _only_column(rows: Rows) -> tuple[str, str]:
    labels = {rows.age_column, *(rows.find(name) for name in ("sex", "state", "year"))}
    others = [str(column) for column in rows.frame.columns if column not in labels]
    if len(others) == 1 and not rows.find(*_DEATHS, *_EXPOSURE, "dx", "ex", "px", "mu", "hazard"):
        return _kind_of(rows, others[0]), others[0]
    raise InputError(
        f"No column is `qx`, `lx` or `mx`, or `deaths` with `exposure` or `population`. It has: "
        f"{', '.join(map(str, rows.frame.columns))}. Rename one, choose one as in "
        f"`{rows.source.text}#{others[0] if others else 'qx'}`, or give `lifetally table` the "
        "options --events and --exposure."
    )


def _scale(rows: Rows, column: str) -> float:
    if (per := rows.source.choices.get("per")) is not None:
        if not re.fullmatch(r"10{0,6}", per):
            raise InputError(f"`per={per}` is not a scale. Write per=100, per=1000 or per=100000.")
        return float(per)
    if match := re.search(r"(?<!\d)10{2,5}(?!\d)", re.sub(r"(?<=\d),(?=\d)", "", column)):
        return float(match[0])
    if re.search(r"‰|per_?mille|در_هزار", column):
        return 1000
    return 100 if re.search(r"%|٪|per_?cent|درصد", column) else 1


def scaled(rows: Rows, column: str) -> Floats:
    """A column of rates as fractions, whatever scale its name or the choices give it."""
    return rows.numbers(column, allow_empty=True) / _scale(rows, column)


def _from_column(rows: Rows, ages: Ages, kind: str, column: str, reading: Reading) -> Found:
    values = rows.numbers(column, allow_empty=True) if kind == "l" else scaled(rows, column)
    note = f"The column `{column}` is read as {kind}."
    if ages.grouped:
        found = _grouped(rows, ages.starts, kind, values, reading)
    else:
        # Tables that share a file may begin and end at different ages.
        given = ages.starts[~np.isnan(values)]
        within = (ages.starts >= given.min(initial=np.inf)) & (ages.starts <= given.max(initial=0))
        if not within.any():
            raise InputError(f"`{column}` is empty at every age. Fill it, or choose another.")
        kept = rows.where(pd.Series(within, rows.frame.index))
        found = _single(kept, kept.ages(), kind, values[within])
        if not within.all():
            empty = checks.name_ages(np.sort(ages.starts[~within]).astype(np.int64))
            left_out = (
                f"{rows.place}: `{column}` is empty at {empty}, so the table leaves them out."
            )
            found = replace(found, warnings=[left_out, *found.warnings])
    return replace(found, table=replace(found.table, assumptions=(note, *found.table.assumptions)))


def _single(rows: Rows, ages: Ages, kind: str, values: Floats) -> Found:
    if kind == "l":
        return Found(LifeTable.from_l(ages.starts, values))
    if kind == "m":
        return Found(LifeTable.from_m(ages.starts, values, open_ended=ages.open_ended))
    table = LifeTable.from_q(ages.starts, values)
    young = (table.ages < 60) & (table.qx > 0.1) & (table.qx < 1)
    warnings = [
        f"{rows.place}: q is over 0.1 at {checks.name_ages(table.ages[young])}. If the rates are "
        "per 1,000, add `#per=1000` to the file's name."
    ]
    table = table if rows.column else _with_other_columns(rows, table)
    return Found(table, warnings=warnings if young.any() else [])


def _with_other_columns(rows: Rows, table: LifeTable) -> LifeTable:
    """Take the radix, the years lived and the marks from a whole table, and check its l."""
    order = np.argsort(rows.ages().starts)[: len(table.ages)]
    if marks := rows.find("extrapolated"):
        said = rows.frame[marks].astype(str).str.lower().to_numpy()[order]
        table = replace(table, extrapolated=np.isin(said, ["true", "1", "1.0", "yes"]))
    if "lx" not in rows.frame or np.isnan(lx := rows.numbers("lx", allow_empty=True)[order]).any():
        return table
    checks.check_survivors(table.ages, lx)
    deaths, rounding = (lx * table.qx)[:-1], 1.5 if lx[0] >= 1000 else lx[0] / 1000
    astray = np.abs(deaths + np.diff(lx)) > rounding + 0.0005 * lx[:-1] + 0.02 * deaths
    cure = (
        "It does not agree with the column `lx`. Correct one of the two columns, "
        f"or choose one, as in `{rows.source.text}#lx`."
    )
    checks.refuse_where(astray, table.ages, table.qx, "q", cure)
    table = replace(table, radix=float(lx[0]))
    if "Lx" not in rows.frame:
        return table
    with np.errstate(all="ignore"):
        ax = (rows.numbers("Lx", allow_empty=True)[order] / lx - table.px) / table.qx
    # Rounded columns can give any factor at all where deaths are few.
    ax = np.where((ax > 0) & ((ax < 1) | (table.qx == 1)) & np.isfinite(ax), ax, 0.5)
    if np.allclose(ax, 0.5):
        return table
    return replace(table, ax=ax, assumptions=("The years lived are those of its column `Lx`.",))


def _grouped(rows: Rows, starts: Floats, kind: str, values: Floats, reading: Reading) -> Found:
    if kind == "m":
        return Found(
            _abridged(rows, starts, values, reading), warnings=_doubts(rows, starts, values)
        )
    last_ex = None
    if rows.find("ex"):
        last_ex = float(rows.numbers("ex", allow_empty=True)[np.argmax(starts)])
    ages, (values,) = checks.by_age(starts, values, single=False)
    if kind == "l":
        checks.check_survivors(ages, values)
        ages, radix, values = ages[values > 0], values[0], values[values > 0]
        values = np.append(-np.diff(values) / values[:-1], 1)
    elif values[-1] < 1:
        raise InputError(
            f"At age {ages[-1]}, q is {values[-1]:g}, but grouped ages must end with an open "
            "group, whose q is 1. Add that group; or if these are single ages, give every age."
        )
    table = AbridgedTable.from_q(
        ages, values, last_ex=last_ex, separation=reading.separation, sex=rows.sex
    )
    return Found(replace(table, radix=float(radix)) if kind == "l" else table)


def _abridged(rows: Rows, starts: Floats, m: Floats, reading: Reading) -> AbridgedTable:
    ax = np.full(len(starts), np.nan)
    if (column := rows.find("nax", "ax")) and len(rows.frame) == len(starts):
        ax = rows.numbers(column, allow_empty=True)
    if reading.infant is not None:
        if not {0, 1} <= set(starts):
            raise InputError("The table has no group for age 0 alone. Leave --infant out.")
        ax[starts == 0] = reading.infant
    return AbridgedTable.from_m(starts, m, ax=ax, separation=reading.separation, sex=rows.sex)


def _doubts(rows: Rows, starts: Floats, m: Floats) -> list[str]:
    """A warning if a file's rates are not its deaths over its population."""
    deaths, exposure = _deaths_columns(rows, None), _exposure_column(rows, None)
    if not deaths or exposure is None:
        return []
    died = np.mean([rows.numbers(column, allow_empty=True) for column in deaths], axis=0)
    astray = np.abs(m * rows.numbers(exposure, allow_empty=True) - died) > 0.1 * died + 1
    doubt = (
        f"{rows.place}: at {checks.name_ages(starts[astray].astype(np.int64))}, the rate differs "
        "by over 10% from deaths / population. The table uses the rates."
    )
    return [doubt] if astray.any() else []


def _deaths_columns(rows: Rows, named: str | None) -> list[str]:
    """The column of deaths, or one for each year, as in `deaths_1370`."""
    if column := rows.find(*([named] if named else _DEATHS)):
        return [column]
    pattern = re.escape(fold(named)) if named else "deaths|فوت"
    return [
        str(c) for c in rows.frame.columns if re.fullmatch(rf"({pattern})\d{{4}}", fold(str(c)))
    ]


def _exposure_column(rows: Rows, named: str | None) -> str | None:
    dated = [
        c for c in rows.frame.columns if re.fullmatch(r"(population|جمعیت)\d{4}", fold(str(c)))
    ]
    if named:
        return rows.find(named)
    return rows.find(*_EXPOSURE) or (str(dated[0]) if len(dated) == 1 else None)


def _from_counts(rows: Rows, ages: Ages, reading: Reading) -> Found:
    """Crude rates, with the rows of several years or sexes added together."""
    events = _deaths_columns(rows, reading.events) or [reading.events or "deaths"]
    column = _exposure_column(rows, reading.exposure) or reading.exposure or "exposure"
    counts, exposure = [rows.numbers(name) for name in events], rows.numbers(column)
    rows.must_be_one_table(*events, column, pooled=_POOLED)
    whole = ages.starts.astype(np.int64)
    for name, values in zip([*events, column], [*counts, exposure], strict=True):
        checks.check_amounts(whole, values, f"`{name}`")
    totals = (
        pd.DataFrame({"d": np.mean(counts, axis=0), "e": exposure}).groupby(whole, sort=False).sum()
    )
    if not ages.grouped:
        seen = totals.index[totals.any(axis=1)]
        totals = totals.sort_index().loc[seen.min() : seen.max()] if len(seen) else totals
    starts, exposure = totals.index.to_numpy(), totals["e"].to_numpy()
    rates = checks.central_rates(starts, totals["d"].to_numpy(), exposure)
    table: LifeTable | AbridgedTable
    if reading.initial or column == "initial_exposure":
        if ages.grouped:
            raise InputError(
                "Age groups cannot use initial exposure. Give central exposure or population."
            )
        table = LifeTable.from_q(starts, rates)
    elif ages.grouped:
        table = _abridged(rows, starts, rates, reading)
    else:
        table = LifeTable.from_m(starts, rates, open_ended=ages.open_ended)
    pooled = [c for name in _POOLED if (c := rows.find(name)) and rows.frame[c].nunique() > 1]
    mean = f"the mean of `{events[0]}` to `{events[-1]}`" if len(events) > 1 else f"`{events[0]}`"
    note = f"The rates are crude: {mean} over `{column}`"
    note += f", pooled over every {' and '.join(pooled)}." if pooled else "."
    table = replace(table, assumptions=(note, *table.assumptions))
    return Found(table, None if ages.grouped else exposure)

"""A life table from a user's file: of q, l or m, or of deaths and exposure; single or grouped."""

from dataclasses import replace

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.rates import Floats
from lifetally.tables import AbridgedTable, LifeTable, checks
from lifetally.user_tables.ages import Ages
from lifetally.user_tables.counts import DEATHS, EXPOSURE, POOLED, deaths_columns, exposure_column
from lifetally.user_tables.found import Found, Reading, doubts
from lifetally.user_tables.groups import groups_from_m, read_groups
from lifetally.user_tables.names import VALUE
from lifetally.user_tables.quantity import (
    column_of,
    how_read,
    how_scaled,
    kind_of,
    must_be_fractions,
    scaled,
)
from lifetally.user_tables.rows import Rows
from lifetally.user_tables.select import selected_rates
from lifetally.user_tables.source import naming

_AS_IT_SAYS = Reading()
_OLD_AGE = 80
"""From this age on, a population may have no one left to give a rate."""


def read_life_table(rows: Rows, reading: Reading = _AS_IT_SAYS) -> Found:
    """The table in some rows. Single ages prefer q, l, m, then deaths; groups m, deaths, q, l."""
    with naming(rows.place):
        ages = rows.ages()
        column = (
            None if reading.events or reading.exposure or reading.initial else _best(rows, ages)
        )
        column = rows.column or column
        duration = rows.find("duration")
        if column is not None and duration and rows.frame[duration].nunique() > 1:
            found = _from_select(rows, column, duration)
        elif "select" in rows.source.choices:
            raise InputError(
                "It is not a select table, which has rates by age and duration. Leave `select` out."
            )
        elif column is None:
            found = _from_counts(rows, ages, reading)
        else:
            rows.must_be_one_table(column)
            found = _from_column(rows, ages, column, reading)
    table = _noted(found, *rows.notes).table
    return replace(found, table=replace(table, name=rows.name, source=rows.place))


def _noted(found: Found, *notes: str) -> Found:
    table = replace(found.table, assumptions=(*notes, *found.table.assumptions))
    return replace(found, table=table)


def _best(rows: Rows, ages: Ages) -> str | None:
    """The column to use, or None for deaths and exposure."""
    if rows.column:
        return rows.column
    for kind in "mdql" if ages.grouped else "qlmd":
        if kind == "d" and deaths_columns(rows, None) and exposure_column(rows, None):
            return None
        if kind != "d" and (column := column_of(rows, kind)):
            return column
    if column := rows.find("px"):
        return column
    labels = {rows.age_column, *map(rows.find, ("sex", "state", "year", "duration"))}
    others = [str(column) for column in rows.frame.columns if column not in labels]
    others = [column for column in others if column.startswith(VALUE)] or others
    if len(others) == 1 and not rows.find(*DEATHS, *EXPOSURE, "dx", "ex", "hazard"):
        return others[0]
    if len(others) == 1 and rows.find(*DEATHS):
        raise InputError(
            "It holds deaths, but no exposure. Add a column `exposure`, or name a file of "
            f"exposure, as in `{rows.source.spelt('exposure=FILE')}`."
        )
    others = [column for column in others if rows.frame[column].dtype == float]
    raise InputError(
        f"No column is `qx`, `lx` or `mx`, or `deaths` with `exposure` or `population`. It has: "
        f"{', '.join(map(str, rows.frame.columns))}. Rename one, choose one as in "
        f"`{rows.source.spelt(others[-1] if others else 'qx')}`, or give `lifetally table` the "
        "options --events and --exposure."
    )


def _from_select(rows: Rows, column: str, duration: str) -> Found:
    rows.must_be_one_table(column, pooled=("duration",))
    kind, _ = kind_of(rows, column)
    if kind not in ("q", "m"):
        raise InputError("A select table cannot be read from survivors. Give its rates, q or m.")
    rates, notes, warnings = selected_rates(
        rows.frame, rows.source, rows.title, str(rows.age_column), duration, scaled(rows, column)
    )
    table = (LifeTable.from_q if kind == "q" else LifeTable.from_m)(list(rates), [*rates.values()])
    found = Found(
        table, warnings=warnings + doubts(table, rows.place, rows.source.spelt("per=1000"))
    )
    return _noted(found, *notes, how_read(column, kind, ""), *how_scaled(rows, column))


def _from_column(rows: Rows, ages: Ages, column: str, reading: Reading) -> Found:
    kind, why = kind_of(rows, column)
    values = rows.numbers(column, allow_empty=True) if kind == "l" else scaled(rows, column)
    notes = [how_read(column, kind, why), *(how_scaled(rows, column) if kind != "l" else [])]
    if kind == "p":
        kind, values = "q", 1 - values
    if kind != "l":
        must_be_fractions(rows, kind, values)
    if ages.grouped:
        return _noted(read_groups(rows, ages.starts, kind, values, reading), *notes)
    # Tables that share a file may begin and end at different ages.
    given = ages.starts[~np.isnan(values)]
    if not given.size:
        raise InputError(f"`{column}` is empty at every age. Fill it, or choose another.")
    last = _last_with_data(ages.starts, values) if kind == "m" else given.max()
    within = (ages.starts >= given.min()) & (ages.starts <= last)
    kept = rows.where(pd.Series(within, rows.frame.index))
    found = _single(kept, kept.ages(), kind, values[within])
    if kind == "l" and why and 1 < np.nanmax(values) < 100:
        doubt = (
            f"{rows.place}: the values are read as survivors, but they begin at only "
            f"{np.nanmax(values):g}. Check that they are not life expectancies."
        )
        found = replace(found, warnings=[doubt, *found.warnings])
    if not within.all():
        empty = checks.name_ages(np.sort(ages.starts[~within]).astype(np.int64))
        what = "it" if column.startswith(VALUE) else f"`{column}`"
        cause = "is empty" if np.isnan(values[~within]).all() else "runs out of data"
        left_out = f"{rows.place}: {what} {cause} at {empty}, so the table leaves them out."
        found = replace(found, warnings=[left_out, *found.warnings])
    return _noted(found, *notes)


def _last_with_data(ages: Floats, m: Floats) -> float:
    """The last age with deaths, before the first old age that has no rate."""
    given = ages[~np.isnan(m)]
    gap = ages[np.isnan(m) & (ages >= _OLD_AGE) & (ages > given.min())].min(initial=np.inf)
    return float(
        ages[(ages < gap) & ~np.isnan(m) & ((m != 0) | (ages < _OLD_AGE))].max(initial=given.min())
    )


def _single(rows: Rows, ages: Ages, kind: str, values: Floats) -> Found:
    if kind == "l":
        table = LifeTable.from_l(ages.starts, values)
        return Found(table, warnings=doubts(table, rows.place))
    if kind == "m":
        table = LifeTable.from_m(ages.starts, values, open_ended=ages.open_ended)
    else:
        table = LifeTable.from_q(ages.starts, values)
        table = table if rows.column else _with_last_years(rows, _with_other_columns(rows, table))
    return Found(table, warnings=doubts(table, rows.place, rows.source.spelt("per=1000")))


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
        f"or choose one, as in `{rows.source.spelt('lx')}`."
    )
    checks.refuse_where(astray, table.ages, table.qx, "q", cure)
    table = replace(table, radix=float(lx[0]))
    if lx[-1] == 0 and not table.closed:
        note = f"Its column `lx` has no one left at age {table.ages[-1]}, so q is 1 there."
        q, notes = np.append(table.qx[:-1], 1), (*table.assumptions, note)
        table = replace(table, qx=q, assumptions=notes)
    if "Lx" not in rows.frame:
        return table
    with np.errstate(all="ignore"):
        # Over the table's own l, so that the rounding of q does not add up in T and e.
        ax = (rows.numbers("Lx", allow_empty=True)[order] / table.lx - table.px) / table.qx
    # Rounded columns can give any factor at all where deaths are few.
    ax = np.where((ax > 0) & ((ax < 1) | (table.qx == 1)) & np.isfinite(ax), ax, 0.5)
    if np.allclose(ax, 0.5):
        return table
    notes = ("The years lived are those of its column `Lx`.", *table.assumptions[1:])
    return replace(table, ax=ax, assumptions=notes)


def _with_last_years(rows: Rows, table: LifeTable) -> LifeTable:
    """Those who reach a last age such as `100+` live for the years that the file gives there."""
    ages, column = rows.ages(), rows.find("ex", "mx")
    if not (column and ages.open_ended and table.closed) or table.ax[-1] != 0.5:
        return table
    last = rows.numbers(column, allow_empty=True)[np.argmax(ages.starts)]
    if not last > 0 or table.ages[-1] != ages.starts.max():
        return table
    years = last if column == rows.find("ex") else 1 / last
    note = f"The open group lives {years:.3g} years, as its column `{column}` gives."
    ax = np.append(table.ax[:-1], years)
    return replace(table, ax=ax, assumptions=(*table.assumptions, note))


def _from_counts(rows: Rows, ages: Ages, reading: Reading) -> Found:
    """Crude rates, with the rows of several years or sexes added together."""
    events = deaths_columns(rows, reading.events) or [reading.events or "deaths"]
    column = exposure_column(rows, reading.exposure) or reading.exposure or "exposure"
    counts, exposure = [rows.numbers(name) for name in events], rows.numbers(column)
    rows.must_be_one_table(*events, column, pooled=POOLED)
    whole = ages.starts.astype(np.int64)
    for name, values in zip([*events, column], [*counts, exposure], strict=True):
        checks.check_amounts(whole, values, f"`{name}`")
    totals = (
        pd.DataFrame({"d": np.mean(counts, axis=0), "e": exposure}).groupby(whole, sort=False).sum()
    )
    warnings = []
    if not ages.grouped:
        seen = totals.index[totals.any(axis=1)]
        totals = totals.sort_index().loc[seen.min() : seen.max()] if len(seen) else totals
        crude = (totals["d"] / totals["e"].where(totals["e"] > 0)).to_numpy()
        if not np.isnan(crude).all():
            last = _last_with_data(totals.index.to_numpy(float), crude)
            if last >= _OLD_AGE - 1 and last < totals.index[-1]:
                warnings.append(
                    f"{rows.place}: the deaths or the exposure run out after age {last:g}, "
                    "so the table leaves the older ages out."
                )
                totals = totals.loc[: int(last)]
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
        table = groups_from_m(rows, starts, rates, reading)
    else:
        table = LifeTable.from_m(starts, rates, open_ended=ages.open_ended and not warnings)
    pooled = [c for name in POOLED if (c := rows.find(name)) and rows.frame[c].nunique() > 1]
    mean = f"the mean of `{events[0]}` to `{events[-1]}`" if len(events) > 1 else f"`{events[0]}`"
    note = f"The rates are crude: {mean} over `{column}`"
    note += f", pooled over every {' and '.join(pooled)}." if pooled else "."
    table = replace(table, assumptions=(note, *table.assumptions))
    return Found(table, None if ages.grouped else exposure, warnings)

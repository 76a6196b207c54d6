"""The figures that the suites on extracts and on exposure judge. `dictionary.checked` names them.

A figure is null where chance alone could explain it, and an expectation passes over a null.
"""

import math
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from lifetally.calendars import Calendar, Period
from lifetally.graduation.poisson import rate_ratio
from lifetally.quality.findings import Delivery

_EXCEL_LAST_ROW = 1_048_576
_ENOUGH_ROWS, _ENOUGH_EXITS = 1_000, 20


def of_extracts(deliveries: Sequence[Delivery]) -> pd.DataFrame:
    """A row for each extract."""
    by_year = {delivery.year: delivery for delivery in deliveries}
    seen: Counter[str] = Counter()
    rows = []
    for position, delivery in enumerate(deliveries):
        filled = (delivery.files[n] for n in delivery.findings.read.rows_by_file)
        contents = list({file.path: file.hashed.sha256 for file in filled}.values())
        repeated = len(contents) - len(set(contents) - set(seen))
        seen.update(contents)
        neighbours = [by_year[y] for y in (delivery.year - 1, delivery.year + 1) if y in by_year]
        rows.append(
            {
                **_alone(delivery),
                **_against(delivery, by_year.get(delivery.year - 1)),
                "repeated_files": repeated,
                "missing_groups": _missing_groups(delivery, neighbours),
                "years_skipped": delivery.year - deliveries[position - 1].year - 1
                if position
                else 0,
            }
        )
    return pd.DataFrame(rows, dtype="float64").astype({"extract": "int64"})


def of_exposure(
    exposure: pd.DataFrame, tally: pd.DataFrame, deliveries: Sequence[Delivery], calendar: Calendar
) -> pd.DataFrame:
    """The exposure table, each row with its extract and the figures of its year."""
    by_extract = {delivery.year: delivery for delivery in deliveries}
    extract_of = {y: by_extract[e] for y, e in zip(tally["year"], tally["extract"], strict=True)}
    carried = tally[tally["doubt"].isin(["carried", "vanished"])].groupby("year")["lives"].sum()
    years = exposure["year"]
    lives = years.map(
        {y: of.findings.read.lives + carried.get(y, 0) for y, of in extract_of.items()}
    )
    length = years.map({y: _days(y, of.period, calendar) for y, of in extract_of.items()})
    exits = exposure.groupby(["year", "decrement"])["events"].transform("sum")
    deaths = exposure[exposure["decrement"] == "death"]
    ratios = {year: women_to_men(cells) for year, cells in deaths.groupby("year")}
    return exposure.assign(
        extract=years.map({year: of.year for year, of in extract_of.items()}),
        exits_per_life=exits / lives,
        share_of_year_exposed=years.map(deaths.groupby("year")["days"].sum()) / (lives * length),
        women_to_men=years.map(ratios).astype("float64"),
    )


def _days(year: int, period: Period, calendar: Calendar) -> int:
    """The days of an extract's own period, or of one year of a longer history."""
    days = calendar.day(period.last) - calendar.day(period.first) + 1
    return days if days <= 366 else 365 + calendar.is_leap(year)


def _alone(delivery: Delivery) -> dict[str, float | None]:
    found = delivery.findings
    read, lost = found.read, found.quarantined
    deaths_lost = delivery.share_of_deaths_lost if lost.deaths >= _ENOUGH_EXITS else None
    return {
        "extract": delivery.year,
        "rows": read.rows,
        "lives": read.lives,
        "deaths": read.deaths,
        "share_quarantined": lost.rows / read.rows,
        "share_of_deaths_lost": deaths_lost,
        "loss_gap": deaths_lost and deaths_lost - delivery.share_of_exposure_lost,
        "files_at_excel_limit": sum(n == _EXCEL_LAST_ROW for n in found.last_lines.values()),
        "share_dated_in_period": _share(read.dated_in_period, read.rows),
        "share_dated_later": _share(read.dated_later, read.rows),
        "share_born_on_one_date": _share(found.born_on_one_date, read.lives),
        "share_born_on_one_day": _share(found.born_on_one_day, read.lives),
    }


def _against(delivery: Delivery, before: Delivery | None) -> dict[str, float | None]:
    linked = ("sex_changed", "birth_date_changed", "dead_but_active")
    figures: dict[str, float | None] = {kind: delivery.changes.get(kind) for kind in linked}
    if before is None:
        jumps = ("change_in_lives", "change_in_deaths", "change_in_share_female")
        return figures | dict.fromkeys(jumps)
    now, then = delivery.findings.read, before.findings.read
    shift = now.women / now.lives - then.women / then.lives
    pooled = (now.women + then.women) / (now.lives + then.lives)
    error = math.sqrt(pooled * (1 - pooled) * (1 / now.lives + 1 / then.lives))
    return figures | {
        "change_in_lives": _change(now.lives, then.lives),
        "change_in_deaths": _change(now.deaths, then.deaths),
        "change_in_share_female": shift if abs(shift) > 3 * error else None,
    }


def _change(now: int, then: int) -> float | None:
    return (now - then) / max(then, 1) if abs(now - then) > 3 * math.sqrt(now + then) else None


def _share(part: int, whole: int) -> float | None:
    return part / whole if whole >= _ENOUGH_ROWS else None


def _missing_groups(delivery: Delivery, neighbours: Sequence[Delivery]) -> int:
    expected = {
        status
        for neighbour in neighbours
        for status, rows in neighbour.findings.read.rows_by_status.items()
        if rows >= _ENOUGH_EXITS
    }
    return len(expected - set(delivery.findings.read.rows_by_status))


def women_to_men(cells: pd.DataFrame, errors: float = 2) -> float | None:
    """Women's death rate over men's at the same states and ages, less so many standard errors."""
    sexes = [
        cells[cells["sex"] == sex].set_index(["state", "age"])[["events", "central_exposure"]]
        for sex in ("female", "male")
    ]
    women, men = sexes[0].align(sexes[1], join="inner")
    (d_women, e_women), (d_men, e_men) = women.to_numpy(float).T, men.to_numpy(float).T
    if min(d_women.sum(), d_men.sum()) < _ENOUGH_EXITS:
        return None
    ratio, variance = rate_ratio(d_women, e_women, d_men, e_men)
    return ratio * math.exp(-errors * math.sqrt(variance))

"""Crude rates year by year, and the graduation through them."""

import math
from collections.abc import Iterator

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure, curve
from lifetally.report.document import COUNT, WHOLE, Block, Fold, Table
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Digits, Phrase, say, term
from lifetally.report.results.series import LEADING, MORTALITY, PER_THOUSAND, Kind, for_each_kind
from lifetally.terms import SEXES

_YEAR_COLOURS = (theme.SKY, theme.GREEN, theme.ORANGE, theme.PURPLE, theme.INK)
_EXITS_FOR_SINGLE_AGES = 20  # in the median cell; with fewer, the lines are mostly noise
_BEHIND = {
    "events": Measure(say("column.exits"), ",d"),
    "exposure": Measure(say("column.exposure"), ",.0f"),
}


def crude(results: Results) -> list[Block]:
    rates = results.table("crude_rates")
    if not rates["events"].sum():
        return [say("crude.none")]
    return [
        *_overall(MORTALITY.of(rates)),
        *for_each_kind(rates, lambda kind: [_crude_chart(kind, kind.of(rates))]),
    ]


def _overall(deaths: pd.DataFrame) -> Iterator[Phrase]:
    years = deaths.groupby("year")[["events", "exposure"]].sum()
    per_thousand = 1000 * years["events"] / years["exposure"]
    if len(years) > 1:
        first, last = years.index[[0, -1]]
        yield say(
            "crude.trend", first=first, last=last, start=per_thousand[first], end=per_thousand[last]
        )
    elif len(years):
        yield say("crude.one_year", year=years.index[0], rate=per_thousand.iloc[0])


def _crude_chart(kind: Kind, rates: pd.DataFrame) -> Chart:
    """Years are pooled until there are at most five lines, and ages in fives if exits are few."""
    first = rates["year"].min()
    span = math.ceil((rates["year"].max() - first + 1) / len(_YEAR_COLOURS))
    periods = rates["year"].groupby((rates["year"] - first) // span)
    pooled = rates.assign(first_year=periods.transform("min"), last_year=periods.transform("max"))
    cell = ["sex", "first_year", "last_year", "age"]
    grouped = pooled.groupby(cell)["events"].sum().median() < _EXITS_FOR_SINGLE_AGES
    if grouped:
        groups = pooled["age"].groupby(pooled["age"] // 5)
        pooled["age"] = (groups.transform("min") + groups.transform("max")) // 2
    data = pooled.groupby(cell, as_index=False)[["events", "exposure"]].sum()
    data["m"] = data["events"] / data["exposure"].where(data["exposure"] > 0)
    spans = sorted(set(zip(data["first_year"], data["last_year"], strict=True)))
    layers = [
        Layer("joined", "m", _period(int(start), int(end)), colour, {"first_year": int(start)})
        for (start, end), colour in zip(spans, _YEAR_COLOURS[-len(spans) :], strict=True)
    ]
    return Chart(
        f"crude_{kind.name}",
        say("crude.chart", series=kind.title),
        data,
        "age",
        Measure(say("axis.m"), ",.3~r", 1000),
        layers,
        say("crude.grouped" if grouped else "crude.single"),
        log=True,
        by_sex=True,
        details=_BEHIND,
    )


def _period(first: int, last: int) -> Phrase:
    return say("figure.year" if first == last else "figure.period", first=first, last=last)


def graduated(results: Results) -> list[Block]:
    rates = results.table("graduated_rates")
    if rates.empty:
        return [say("graduated.none")]
    findings = [_rise(sex, MORTALITY.of(rates, (sex,))) for sex in SEXES]
    return [
        *filter(None, findings),
        *_pooling(results),
        *for_each_kind(
            rates, lambda kind: [*_graduation(kind, kind.of(rates)), *_jumps(kind, results)]
        ),
    ]


def _pooling(results: Results) -> Iterator[Phrase]:
    """The date at which the death rates apply, and the years that count for part."""
    fits = MORTALITY.of(results.table("graduations"))
    for sex, date in fits.dropna(subset="applies_at")[["sex", "applies_at"]].to_numpy():
        yield say("graduated.applies", sex=term("people", sex), date=Digits(date.replace("-", "/")))
    years = MORTALITY.of(results.table("ae_by_year", used=True))
    partial = years.loc[years["year_weight"] < 1, ["year", "year_weight"]].drop_duplicates()
    if len(partial):
        each = [say("graduated.weight", year=int(y), weight=w) for y, w in partial.to_numpy()]
        yield say("graduated.weights", years=each)


def _jumps(kind: Kind, results: Results) -> Iterator[Phrase]:
    parameters = kind.of(results.table("graduation_parameters"))
    for sex, name, size in parameters[["sex", "parameter", "estimate"]].to_numpy():
        if name.startswith("jump_at_"):
            age = int(name.removeprefix("jump_at_"))
            yield say("graduated.jump", sex=term("people", sex), age=age, size=size)


def _rise(sex: str, rates: pd.DataFrame) -> Phrase | None:
    """The rise in mortality over the ages that hold the middle 90% of deaths."""
    if not (deaths := rates["events"].sum()):
        return None
    so_far = rates["events"].cumsum() / deaths
    young, old = (rates[so_far >= share].iloc[0] for share in (0.05, 0.95))
    return say(
        "graduated.finding",
        sex=term("people", sex),
        deaths=deaths,
        young=young["age"],
        old=old["age"],
        start=1000 * young["graduated"],
        end=1000 * old["graduated"],
    )


def _graduation(kind: Kind, rates: pd.DataFrame) -> list[Block]:
    shown = ["sex", "age", "events", "exposure", "crude", "graduated", "lower", "upper"]
    layers = [
        Layer("band", "lower", say("chart.band"), theme.BLUE, y2="upper"),
        Layer("dots", "crude", say("column.crude"), theme.INK, {"thin": 0}),
        Layer("rings", "crude", say("graduated.thin"), theme.GREY, {"thin": 1}),
        *curve(rates, "graduated", say("column.graduated"), theme.BLUE),
    ]
    limits = {name: Measure(say(f"column.{name}"), ",.3~r", 1000) for name in ("lower", "upper")}
    chart = Chart(
        f"graduated_{kind.name}",
        say("graduated.chart", series=kind.title),
        rates[[*shown, "thin", "extrapolated"]],
        "age",
        PER_THOUSAND,
        layers,
        say("graduated.note"),
        log=True,
        by_sex=True,
        details=limits | _BEHIND,
    )
    if kind not in LEADING:
        return [chart]
    columns = {"age": WHOLE, "exits": COUNT, "exposure": COUNT, **dict.fromkeys(shown[4:], ".6f")}
    tables = [
        Table(
            f"graduated_{kind.name}_{sex}",
            say("graduated.of_sex", series=kind.title, sex=term("people", sex)),
            rows_of(rates, sex=sex).rename(columns={"events": "exits"}),
            columns,
        )
        for sex in SEXES
    ]
    return [chart, Fold(say("graduated.by_age", series=kind.title), tables, printed=True)]

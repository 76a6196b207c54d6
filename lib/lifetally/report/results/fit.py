"""How well the graduation fits: its tests, its residuals, and the allowance for late reports."""

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import COUNT, PROSE, TEXT, WHOLE, Block, Columns, Fold, Table, Words
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.series import (
    LEADING,
    MORTALITY,
    SEX,
    VERDICT,
    Kind,
    for_each_kind,
    named,
)
from lifetally.terms import SEXES

_SERIES: Columns = {"series": TEXT, "sex": SEX}


def tests(results: Results) -> list[Block]:
    fits = results.table("graduations")
    fits = named(fits[fits["events"] > 0]).rename(columns={"events": "exits"})
    if fits.empty:
        return [say("graduated.none")]
    verdicts = [
        say("tests.so_many", n=n, verdict=term("outcome", verdict))
        for verdict, n in fits["verdict"].value_counts().items()
    ]
    columns: Columns = {
        "method": Words("method"),
        "exits": COUNT,
        "edf": ".1f",
        "dispersion": ".2f",
    }
    series = Table(
        "graduations",
        say("table.graduations"),
        fits,
        {**_SERIES, **columns, "verdict": VERDICT},
        say("tests.verdicts"),
    )
    remarks = fits.dropna(subset="remarks")
    rates = results.table("graduated_rates")
    return [
        say("tests.finding", n=len(fits), verdicts=verdicts),
        *for_each_kind(rates, lambda kind: [_residuals(kind, rates), _battery(kind, results)]),
        Fold(
            say("tests.every_series"),
            [
                series,
                Table("remarks", say("column.remarks"), remarks, {**_SERIES, "remarks": PROSE}),
                Table(
                    "graduation_parameters",
                    say("table.graduation_parameters"),
                    named(results.table("graduation_parameters")),
                    {**_SERIES, "parameter": TEXT, "estimate": ".5g", "standard_error": ".3g"},
                ),
            ],
            printed=True,
        ),
    ]


def _residuals(kind: Kind, rates: pd.DataFrame) -> Chart:
    data = kind.of(rates).dropna(subset="z")[["sex", "age", "events", "expected", "z", "thin"]]
    return Chart(
        f"residuals_{kind.name}",
        say("tests.residuals", series=kind.title),
        data,
        "age",
        Measure(say("axis.z"), ".2f"),
        [
            Layer("dots", "z", say("tests.residual"), theme.BLUE, {"thin": 0}),
            Layer("rings", "z", say("tests.thin"), theme.GREY, {"thin": 1}),
        ],
        say("tests.residuals_note"),
        by_sex=True,
        rules=(-2, 0, 2),
        details={
            "events": Measure(say("column.actual"), ",d"),
            "expected": Measure(say("column.expected"), ",.1f"),
        },
    )


def _battery(kind: Kind, results: Results) -> Table:
    """A row for each test, with the sexes side by side."""
    battery = kind.of(results.table("graduation_tests"))
    table = pd.DataFrame({"test": battery["test"].unique()})
    table["detects"] = table["test"]
    columns: Columns = {"test": Words("test"), "detects": Words("detects")}
    for sex in SEXES:
        own = rows_of(battery, sex=sex).set_index("test")
        if not own.empty:
            table[f"p_{sex}"] = table["test"].map(own["p_value"])
            table[sex] = table["test"].map(own["verdict"])
            columns |= {f"p_{sex}": ".3f", sex: VERDICT}
    title = say("tests.battery", series=kind.title)
    note = say("tests.battery_note") if kind == LEADING[0] else None
    return Table(f"tests_{kind.name}", title, table, columns, note)


def late_reports(results: Results) -> list[Block]:
    shares = results.table("late_shares")
    years = MORTALITY.of(results.table("ae_by_year"))
    shares_table = Table(
        "late_shares",
        say("table.late_shares"),
        shares.pivot(index="lag", columns="decrement", values="share_known").reset_index(),
        {"lag": WHOLE, **dict.fromkeys(shares["decrement"], ".1%")},
        say("late.shares_note"),
    )
    triangle = results.table("late_triangle", decrement="death")
    known = triangle.groupby("year")["events_known"].agg(on_time="first", known_now="last")
    return [
        *_delay(rows_of(shares, decrement="death"), years),
        _actual_to_expected(years),
        shares_table,
        Table(
            "late_deaths",
            say("late.triangle"),
            known.assign(late=known["known_now"] - known["on_time"]).reset_index(),
            {"year": WHOLE, "on_time": COUNT, "late": COUNT, "known_now": COUNT},
        ),
    ]


def _delay(shares: pd.DataFrame, years: pd.DataFrame) -> list[Phrase]:
    if shares.empty:
        return [say("late.none")]
    findings = [say("late.finding", share=shares["share_known"].iloc[0])]
    if not years.empty:
        year = years["year"].max()
        latest = rows_of(years, year=year)
        if not latest["used"].any():
            findings.append(say("late.left_out", year=year))
        elif latest["share_known"].min() < 1:
            findings.append(say("late.allowed", year=year, share=latest["share_known"].min()))
    return findings


def _actual_to_expected(years: pd.DataFrame) -> Chart:
    layers = [
        Layer("range", "lower", say("chart.limits"), theme.BLUE, y2="upper"),
        Layer("dots", "ae", say("late.ratio"), theme.BLUE),
    ]
    if (years["share_known"] < 1).any():
        layers.append(Layer("rings", "ae_unadjusted", say("late.unadjusted"), theme.VERMILION))
    return Chart(
        "actual_to_expected",
        say("late.chart"),
        years.drop(columns=["state", "decrement"]),
        "year",
        Measure(say("late.ratio"), ".1%"),
        layers,
        say("late.chart_note"),
        by_sex=True,
        rules=(1,),
        details={
            "actual": Measure(say("column.actual"), ",d"),
            "share_known": Measure(say("column.share_known"), ".1%"),
        },
    )

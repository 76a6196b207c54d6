"""Men against women, and the study against the standard table."""

from collections.abc import Iterator

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure, curve
from lifetally.report.document import WHOLE, Block, Columns, Table
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.findings import SOUNDNESS
from lifetally.report.results.series import MORTALITY, PER_THOUSAND, SEX, in_order_of_sex
from lifetally.report.results.standards import beside_womens_table
from lifetally.terms import SEXES


def sexes(results: Results) -> list[Block]:
    tables = results.table("life_tables", state="all", sex=SEXES)
    men, women = (rows_of(tables, sex=sex).set_index("age") for sex in SEXES)
    if men.empty or women.empty:
        return [say("sexes.none")]
    # A table's last age has a q of 1 by decree.
    data = tables.loc[tables["qx"] < 1, ["sex", "age", "qx", "extrapolated"]]
    layers = [
        layer
        for sex in SEXES
        for layer in curve(data, "qx", term("sex", sex), theme.SEX_COLOURS[sex], sex=sex)
    ]
    return [
        *_ratio(results.table("graduated_rates")),
        *_gap(men, women),
        Chart("men_and_women", say("sexes.chart"), data, "age", PER_THOUSAND, layers, log=True),
    ]


def _ratio(rates: pd.DataFrame) -> Iterator[Phrase]:
    """Men's rates over women's, weighted by the women's exposure so that thin ages count little."""
    men, women = (MORTALITY.of(rates, (sex,)).set_index("age") for sex in SEXES)
    as_men = (women["exposure"] * men["m"]).dropna()
    if as_women := women["expected"].reindex(as_men.index).sum():
        yield say("sexes.ratio", ratio=as_men.sum() / as_women)


def _gap(men: pd.DataFrame, women: pd.DataFrame) -> Iterator[Phrase]:
    gap = (women["ex"] - men["ex"]).dropna()
    if ages := [age for age in (60, 20) if age in gap.index]:
        years = gap[ages[0]]
        key = "sexes.women_longer" if years >= 0 else "sexes.men_longer"
        yield say(key, age=ages[0], years=abs(years))


def standard(results: Results) -> list[Block]:
    rates = results.table("comparison", sex=SEXES)
    rates = rates[(rates["qx"] < 1) & (rates["standard_qx"] < 1)]
    if rates.empty:
        return [say("standard.none")]
    names = list(in_order_of_sex(rates)["standard"].unique())
    data = rates[["sex", "age", "qx", "standard_qx", "ratio", "extrapolated"]]
    study = say("standard.study")
    columns: Columns = {"sex": SEX, "age": WHOLE}
    columns |= dict.fromkeys(("ex", "lower", "upper", "standard_ex"), ".2f")
    expectancy = in_order_of_sex(results.table("life_expectancy"))
    return [
        *(_against(rows_of(rates, sex=sex), results) for sex in SEXES if sex in set(rates["sex"])),
        *beside_womens_table(results),
        Chart(
            "against_standard",
            say("standard.chart", names=names),
            data,
            "age",
            PER_THOUSAND,
            [
                *curve(data, "qx", study, theme.BLUE),
                Layer("line", "standard_qx", say("figure.names", names=names), theme.ORANGE),
            ],
            log=True,
            by_sex=True,
        ),
        Chart(
            "ratio_to_standard",
            say("standard.ratio_chart", names=names),
            data,
            "age",
            Measure(say("axis.ratio"), ".1%"),
            curve(data, "ratio", study, theme.BLUE),
            say("standard.ratio_note"),
            by_sex=True,
            rules=(1,),
        ),
        Table(
            "life_expectancy",
            say("table.life_expectancy"),
            expectancy.rename(columns={"ex_lower": "lower", "ex_upper": "upper"}),
            {**columns, "difference": "+.2f", "share_extrapolated": ".0%", "verdict": SOUNDNESS},
            say("life.limits_note"),
        ),
    ]


def _against(rates: pd.DataFrame, results: Results) -> Phrase:
    first = rates.iloc[0]
    crossings = results.table("crossings", sex=first["sex"])
    side = "lower" if first["ratio"] < 1 else "higher"
    if not crossings.empty:
        side = "lower" if crossings["becomes"].iloc[0] == "higher" else "higher"
    turns = [
        say(
            "standard.turn_extrapolated" if row["extrapolated"] else "standard.turn",
            side=term("side", row["becomes"]),
            age=row["age"],
        )
        for row in crossings.to_dict("records")
    ]
    return say(
        "standard.crosses" if turns else "standard.never_crosses",
        sex=term("people", first["sex"]),
        name=first["standard"],
        side=term("side", side),
        first=first["age"],
        last=rates["age"].max(),
        turns=turns,
    )

"""Men against women, and the study against the standard table, in rates and in prices."""

from collections.abc import Iterator

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure, curve
from lifetally.report.document import COUNT, WHOLE, Block, Fold, Form, Table, Words
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.series import PER_THOUSAND, SEX, SEXES, in_order_of_sex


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
        *_gap(men, women),
        Chart("men_and_women", say("sexes.chart"), data, "age", PER_THOUSAND, layers, log=True),
    ]


def _gap(men: pd.DataFrame, women: pd.DataFrame) -> Iterator[Phrase]:
    observed = [rows_of(table, extrapolated=False) for table in (men, women)]
    ratio = (observed[0]["qx"] / observed[1]["qx"]).dropna()
    if not ratio.empty:
        yield say(
            "sexes.ratio",
            first=ratio.index.min(),
            last=ratio.index.max(),
            low=ratio.min(),
            high=ratio.max(),
            peak=ratio.idxmax(),
        )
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
    columns: dict[str, Form] = {"sex": SEX, "age": WHOLE}
    columns |= dict.fromkeys(("ex", "lower", "upper", "standard_ex"), ".2f")
    expectancy = in_order_of_sex(results.table("life_expectancy"))
    return [
        *(_against(rows_of(rates, sex=sex), results) for sex in SEXES if sex in set(rates["sex"])),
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
            {**columns, "difference": "+.2f", "share_extrapolated": ".0%"},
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


def prices(results: Results) -> list[Block]:
    premiums = in_order_of_sex(results.table("premiums"))
    if premiums.empty:
        return [say("prices.none")]
    # Of several terms of one product, the longest stands for it in the sentences and the chart.
    terms = premiums["term"].astype(float).fillna(float("inf"))
    longest = premiums[terms == terms.groupby(premiums["product"]).transform("max")]
    longest = rows_of(longest, sex=SEXES).dropna(subset="difference_percent")
    products = {str(product): rows for product, rows in longest.groupby("product", sort=False)}
    layers = [
        Layer("line", "difference", _product(rows), colour, {"product": product})
        for (product, rows), colour in zip(products.items(), theme.PALETTE, strict=False)
    ]
    data = longest[["sex", "product", "age", "term", "single_premium", "standard_single_premium"]]
    names = list(premiums["standard"].unique())
    return [
        *(_effect(rows, names) for rows in products.values()),
        Chart(
            "prices",
            say("prices.chart", names=names),
            data.assign(difference=longest["difference_percent"] / 100),
            "age",
            Measure(say("axis.price"), "+.1%"),
            layers,
            say("prices.interest", interest=list(premiums["interest"].unique())),
            by_sex=True,
            rules=(0,),
        ),
        Fold(say("table.premiums"), _premium_tables(premiums), printed=True),
    ]


def _product(rows: pd.DataFrame) -> Phrase:
    product, years = term("product", rows["product"].iloc[0]), rows["term"].iloc[0]
    return product if pd.isna(years) else say("prices.for_term", product=product, years=years)


def _effect(rows: pd.DataFrame, names: list[str]) -> Phrase:
    low, high = rows["difference_percent"].min() / 100, rows["difference_percent"].max() / 100
    if high < 0:
        return say("prices.less", product=_product(rows), names=names, low=-high, high=-low)
    key = "prices.more" if low > 0 else "prices.mixed"
    return say(key, product=_product(rows), names=names, low=abs(low), high=high)


def _premium_tables(premiums: pd.DataFrame) -> list[Block]:
    money = ("single_premium", "lower", "upper", "standard_single_premium")
    columns: dict[str, Form] = {"product": Words("product"), "age": WHOLE, "term": WHOLE}
    columns |= {"amount": COUNT, **dict.fromkeys(money, ",.2f")}
    columns |= {"difference_percent": "+.1f", "annual_premium": ",.2f"}
    return [
        Table(f"premiums_{sex}", say("prices.of_sex", sex=term("people", sex)), rows, columns)
        for sex, rows in premiums.groupby("sex", sort=False)
    ]

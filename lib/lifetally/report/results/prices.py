"""What the study's table does to premiums."""

import pandas as pd

from lifetally.pricing import Interest
from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import COUNT, WHOLE, Block, Columns, Fold, Table, Words
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.series import in_order_of_sex
from lifetally.study.pricing import Pricing
from lifetally.terms import SEXES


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
        Layer("joined", "difference", _product(rows), colour, {"product": product})
        for (product, rows), colour in zip(products.items(), theme.PALETTE, strict=False)
    ]
    data = longest[["sex", "product", "age", "term", "single_premium", "standard_single_premium"]]
    limits = {name: longest[f"difference_{name}"] / 100 for name in ("lower", "upper")}
    names = list(premiums["standard"].unique())
    return [
        say("prices.about", names=names, first=premiums["age"].min(), last=premiums["age"].max()),
        *(_effect(rows) for rows in products.values()),
        Chart(
            "prices",
            say("prices.chart", names=names),
            data.assign(difference=longest["difference_percent"] / 100, **limits),
            "age",
            Measure(say("axis.price"), ".1%"),
            layers,
            _basis(Pricing.model_validate(results.provenance.settings.get("pricing", {}))),
            by_sex=True,
            rules=(0,),
            details={name: Measure(say(f"column.{name}"), ".1%") for name in limits},
        ),
        Fold(say("table.premiums"), _premium_tables(premiums), printed=True),
    ]


def _basis(settings: Pricing) -> Phrase:
    key = "prices.spot" if settings.spot else "prices.basis"
    steps = in_steps(Interest.parse(settings.interest))
    return say(key, lives=term("members", settings.state), steps=steps)


def in_steps(interest: Interest) -> list[Phrase]:
    steps = [
        say("prices.step", percent=100 * rate, years=years)
        for rate, years in zip(interest.rates, interest.years, strict=False)
    ]
    last = say("prices.last_step" if steps else "prices.flat", percent=100 * interest.rates[-1])
    return [*steps, last]


def _product(rows: pd.DataFrame) -> Phrase:
    product, years = term("product", rows["product"].iloc[0]), rows["term"].iloc[0]
    return product if pd.isna(years) else say("prices.for_term", product=product, years=years)


def _effect(rows: pd.DataFrame) -> Phrase:
    sexes = [
        _range(str(sex), own.min() / 100, own.max() / 100)
        for sex, own in rows.groupby("sex", sort=False)["difference_percent"]
    ]
    return say("prices.effect", product=_product(rows), sexes=sexes)


def _range(sex: str, low: float, high: float) -> Phrase:
    people = term("people", sex)
    if high < 0:
        return say("prices.less", sex=people, low=-high, high=-low)
    return say("prices.more" if low >= 0 else "prices.mixed", sex=people, low=abs(low), high=high)


def _premium_tables(premiums: pd.DataFrame) -> list[Block]:
    money = ("single_premium", "lower", "upper", "standard_single_premium")
    columns: Columns = {"product": Words("product"), "age": WHOLE, "term": WHOLE}
    columns |= {"amount": COUNT, **dict.fromkeys(money, ",.2f")}
    columns |= {"difference_percent": "+.1f", "annual_premium": ",.2f"}
    return [
        Table(f"premiums_{sex}", say("prices.of_sex", sex=term("people", sex)), rows, columns)
        for sex, rows in premiums.groupby("sex", sort=False)
    ]

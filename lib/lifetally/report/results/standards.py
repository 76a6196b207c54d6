"""Active members against the standard table, and a women's table beside a men's."""

from collections.abc import Iterator
from typing import Any, cast

import numpy as np
import pandas as pd

from lifetally.graduation import Standard
from lifetally.graduation.ae import ratios
from lifetally.graduation.poisson import ENOUGH_EXPECTED
from lifetally.report import theme
from lifetally.report.chart import Chart, Layer
from lifetally.report.document import COUNT, TEXT, Block, Columns, Table
from lifetally.report.folder import Results
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.series import PER_THOUSAND, SEX, Kind
from lifetally.tables import LifeTable
from lifetally.terms import CENTRE_OF_AGE_BASIS, SEXES
from lifetally.user_tables.load import load_table

MENS_TABLE, WOMENS_TABLE = "TD 88-90", "TV 88-90"
_ACTIVE = Kind("active", "death")
_BAND = 10
_IS_A_MENS_TABLE = say("standards.mens_table", men=MENS_TABLE, women=WOMENS_TABLE)


def womens_table(results: Results) -> LifeTable | None:
    """The women's table of the same census, if the study compares women with the men's."""
    names = set(results.table("comparison", sex="female")["standard"])
    return load_table(WOMENS_TABLE) if MENS_TABLE in names else None


def beside_womens_table(results: Results) -> Iterator[Phrase]:
    """That the standard is a men's table, and how the study's women compare with the women's."""
    if (table := womens_table(results)) is None:
        return
    yield _IS_A_MENS_TABLE
    for row in results.table("life_expectancy", sex="female").to_dict("records"):
        if row["age"] in table.ages:
            other = table.expectancy(row["age"])
            yield say("standards.women", age=row["age"], ex=row["ex"], other=other, name=table.name)


def active(results: Results) -> list[Block]:
    rates, centre = (
        results.table("graduated_rates"),
        CENTRE_OF_AGE_BASIS[results.provenance.age_basis],
    )
    parts = [
        _against(_ACTIVE.of(rates, (sex,)), standard, centre).assign(beside=place > 0)
        for sex in SEXES
        for place, standard in enumerate(_standards(results, sex))
    ]
    if not (parts := [part for part in parts if part["standard_deaths"].sum() > 0]):
        return [say("standards.none")]
    cells = pd.concat(parts)
    totals, bands = _summed(cells), _summed(cells, "band")
    bands = bands[bands["expected"] >= ENOUGH_EXPECTED]
    ages = [say("figure.period", first=band, last=band + _BAND - 1) for band in bands["band"]]
    columns: Columns = {"sex": SEX, "standard": TEXT, "ages": TEXT, "actual": COUNT}
    columns |= {"expected": ",.1f", **dict.fromkeys(("ae", "lower", "upper"), ".0%")}
    return [
        *(
            Phrase("standards.ratio", {**row, "sex": term("people", row["sex"])})
            for row in cast(list[dict[str, Any]], totals.to_dict("records"))
        ),
        *[_IS_A_MENS_TABLE] * bool(cells["beside"].any()),
        _chart(cells),
        Table(
            "active_against_standard",
            say("standards.table"),
            bands.assign(ages=np.array(ages, object)),
            columns,
            say("standards.note"),
        ),
    ]


def _standards(results: Results, sex: str) -> Iterator[Standard]:
    rows = results.table("comparison", sex=sex)
    if len(rows) > 1:
        yield Standard(rows["age"], rows["standard_qx"], rows["standard"].iloc[0])
    if sex == "female" and (table := womens_table(results)):
        yield Standard(table.ages, table.qx, table.name)


def _against(rates: pd.DataFrame, standard: Standard, centre: float) -> pd.DataFrame:
    """One sex's graduated rates and deaths, with the standard's at the ages that it covers."""
    held = np.asarray(standard.ages)[np.asarray(standard.q) < 1]
    rates = rates[(rates["age"] + centre).between(held[0], held[-1] + 1) & (rates["exposure"] > 0)]
    m = standard.m(rates["age"].to_numpy(), centre) if len(rates) else 0.0
    return rates.assign(
        standard=standard.name,
        standard_qx=-np.expm1(-m),
        standard_deaths=rates["exposure"] * m,
        band=rates["age"] // _BAND * _BAND,
    )


def _summed(cells: pd.DataFrame, *by: str) -> pd.DataFrame:
    groups = cells.groupby(["sex", "standard", *by], sort=False, as_index=False)
    sums = groups.agg(actual=("events", "sum"), expected=("standard_deaths", "sum"))
    return sums.assign(**ratios(*sums[["actual", "expected"]].to_numpy(float).T))


def _chart(cells: pd.DataFrame) -> Chart:
    beside = cells.loc[cells["beside"], ["sex", "age", "standard_qx"]]
    own = cells[~cells["beside"]]
    names = list(own["standard"].unique())
    data = own[["sex", "age", "crude", "graduated", "standard_qx"]].merge(
        beside.rename(columns={"standard_qx": "womens_qx"}), how="left"
    )
    layers = [
        Layer("dots", "crude", say("column.crude"), theme.SKY),
        Layer("line", "graduated", say("standard.study"), theme.BLUE),
        Layer("line", "standard_qx", say("figure.names", names=names), theme.ORANGE),
        Layer("line", "womens_qx", say("figure.names", names=[WOMENS_TABLE]), theme.GREEN),
    ]
    title = say("standards.chart", names=names)
    return Chart(
        "active_against_standard", title, data, "age", PER_THOUSAND, layers, log=True, by_sex=True
    )

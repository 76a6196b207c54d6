"""The life tables, the service table and the ages of retirement."""

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure, curve
from lifetally.report.document import COUNT, WHOLE, Block, Columns, Fold, Table, Words
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.series import PER_THOUSAND, SEX, in_order_of_sex
from lifetally.terms import DECREMENTS, SEXES

_LIFE = {"age": WHOLE, "qx": ".6f", **dict.fromkeys(("lx", "dx", "Lx", "Tx"), COUNT), "ex": ".2f"}
_DECREMENT_COLOURS = (theme.INK, theme.VERMILION, theme.BLUE, theme.GREEN)


def life(results: Results) -> list[Block]:
    tables = results.table("life_tables", state="all")
    if tables.empty:
        return [say("life.none")]
    tables = in_order_of_sex(tables).rename(columns={"ex_lower": "lower", "ex_upper": "upper"})
    fitted = results.table("graduated_rates", state="all", decrement="death")
    tables = tables.merge(fitted[["sex", "age", "thin"]], "left", ["sex", "age"])
    tables["thin"] = tables["thin"].eq(True) & ~tables["extrapolated"]
    data = rows_of(tables, sex=SEXES)[["sex", "age", "ex", "lower", "upper", "extrapolated"]]
    closures = in_order_of_sex(results.table("closures", sex=SEXES))
    columns = {**_LIFE, "lower": ".2f", "upper": ".2f"}
    complete = [
        Table(f"life_table_{sex}", say("life.of_sex", sex=term("people", sex)), rows, columns)
        for sex, rows in tables.groupby("sex", sort=False)
    ]
    return [
        say("life.about"),
        *(_closure(rows) for _, rows in closures.groupby("sex", sort=False)),
        Chart(
            "life_expectancy",
            say("life.chart"),
            data,
            "age",
            Measure(say("axis.ex"), ".2f"),
            [
                Layer("band", "lower", say("chart.limits"), theme.BLUE, y2="upper"),
                *curve(data, "ex", say("table.life_expectancy"), theme.BLUE),
            ],
            say("life.limits_note"),
            by_sex=True,
            details={name: Measure(say(f"column.{name}"), ".2f") for name in ("lower", "upper")},
        ),
        _closures(closures),
        *(Fold(table.title, [table], printed=True) for table in complete),
    ]


def _closure(closures: pd.DataFrame) -> Phrase:
    chosen = closures.sort_values("chosen").iloc[-1]
    immaterial = len(closures) > 1 and closures["ex"].max() - closures["ex"].min() < 0.05
    return say(
        "life.closure_immaterial" if immaterial else "life.closure",
        sex=term("people", chosen["sex"]),
        start=chosen["extrapolated_from"],
        closure=term("closure", chosen["closure"]),
        age=chosen["age"],
        low=closures["ex"].min(),
        high=closures["ex"].max(),
    )


def _closures(closures: pd.DataFrame) -> Table:
    columns: Columns = {"sex": SEX, "closure": Words("closure"), "chosen": Words("chosen")}
    columns |= {"extrapolated_from": WHOLE, "ex": ".2f", "ex_change": "+.2f"}
    columns |= {"annuity": ".3f", "annuity_change": "+.2%"}
    basis = {"age": closures["age"].max(), "interest": closures["interest"].max()}
    note = say("life.closures_note", **basis)
    return Table("closures", say("table.closures"), closures, columns, note)


def service(results: Results) -> list[Block]:
    table = in_order_of_sex(results.table("service_table", sex=SEXES))
    if table.empty:
        return [say("service.none")]
    ahead = in_order_of_sex(results.table("working_life", sex=SEXES))
    causes = [name for name in DECREMENTS if table[name].sum()]
    layers = [
        Layer("line", f"q_{name}", term("decrement", name), colour)
        for name, colour in zip(DECREMENTS, _DECREMENT_COLOURS, strict=True)
    ]
    prospects: Columns = {"sex": SEX, "age": WHOLE}
    prospects |= {"working_life": ".1f", "without_withdrawal": ".1f"}
    prospects |= dict.fromkeys((*causes, "still_active"), ".1%")
    columns = {"age": WHOLE, "active": COUNT, **dict.fromkeys(causes, COUNT)}
    columns |= {f"q_{name}": ".5f" for name in causes}
    complete = [
        Table(
            f"service_table_{sex}",
            say("service.of_sex", sex=term("people", sex)),
            rows.rename(columns={"lx": "active"}),
            columns,
        )
        for sex, rows in table.groupby("sex", sort=False)
    ]
    fitted = set(results.table("graduated_rates", state="active", decrement="death")["sex"])
    crude = [term("people", sex) for sex in table["sex"].unique() if sex not in fitted]
    return [
        *([say("service.crude", sexes=crude)] if crude else []),
        *(_prospect(rows, causes) for _, rows in ahead.groupby("sex", sort=False) if causes),
        Chart(
            "service_table",
            say("service.chart"),
            table[["sex", "age", *(layer.y for layer in layers)]],
            "age",
            PER_THOUSAND,
            layers,
            say("service.note"),
            log=True,
            by_sex=True,
        ),
        Table("working_life", say("table.working_life"), ahead, prospects, say("service.ahead")),
        *(Fold(each.title, [each], printed=True) for each in complete),
    ]


def _prospect(ahead: pd.DataFrame, causes: list[str]) -> Phrase:
    """What lies ahead at 30, or at the nearest age that is given."""
    row = ahead.iloc[(ahead["age"] - 30).abs().argmin()]
    return say(
        "service.finding",
        sex=term("people", row["sex"]),
        age=row["age"],
        years=row["working_life"],
        chances=[say("service.chance", cause=term("cause", by), share=row[by]) for by in causes],
    )


def retirement(results: Results) -> list[Block]:
    ages = in_order_of_sex(results.table("retirement_ages", sex=SEXES))
    if not ages["retirements"].sum():
        return [say("retirement.none")]
    served = results.table("retirement_service", sex=SEXES)
    return [
        *(_retired(rows) for _, rows in ages.groupby("sex", sort=False)),
        _distribution("retirement_ages", ages, "age"),
        _distribution("retirement_service", served, "service"),
    ]


def _retired(ages: pd.DataFrame) -> Phrase:
    peak = ages.iloc[ages["share"].argmax()]
    return say(
        "retirement.finding",
        sex=term("people", peak["sex"]),
        n=ages["retirements"].sum(),
        median=ages.loc[ages["cumulative_share"] >= 0.5, "age"].min(),
        peak=peak["age"],
        share=peak["share"],
    )


def _distribution(name: str, data: pd.DataFrame, x: str) -> Chart:
    return Chart(
        name,
        say(f"table.{name}"),
        data,
        x,
        Measure(say("axis.share_of_retirements"), ".1%"),
        [Layer("bars", "share", say("axis.share_of_retirements"), theme.BLUE)],
        by_sex=True,
        details={"retirements": Measure(say("column.retirements"), ",d")},
    )

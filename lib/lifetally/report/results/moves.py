"""Moves between states, and the closing of pension cases."""

from lifetally.graduation.poisson import exact_limits
from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import COUNT, WHOLE, Block, Columns, Fold, Table, Words
from lifetally.report.folder import Results
from lifetally.report.language import say, term
from lifetally.report.results.series import SEX, in_order_of_sex
from lifetally.terms import SEXES

_STATES = {
    "active": theme.BLUE,
    "inactive": theme.ORANGE,
    "disabled": theme.VERMILION,
    "retired": theme.SKY,
    "dead": theme.GREY,
}
_ENOUGH_YEARS = 30
_RATES = ("rate", "lower", "upper")


def moves(results: Results) -> list[Block]:
    made = in_order_of_sex(results.table("moves", sex=SEXES))
    if made.empty:
        return [say("moves.none")]
    totals = made.groupby(["sex", "from", "to"], sort=False, as_index=False)[["events", "exposure"]]
    table = totals.sum().query("events > 0")
    counts = table["events"].to_numpy(float)
    for name, events in zip(_RATES, (counts, *exact_limits(counts)), strict=True):
        table[name] = 1000 * events / table["exposure"]
    state = Words("move_state")
    columns: Columns = {"sex": SEX, "from": state, "to": state, "moved": COUNT, "exposure": COUNT}
    columns |= dict.fromkeys(("per_thousand", "lower", "upper"), ",.2f")
    chances = results.table("state_chances", sex=SEXES)
    layers = [Layer("line", name, term("move_state", name), hue) for name, hue in _STATES.items()]
    return [
        say("moves.about"),
        Chart(
            "state_chances",
            say("moves.chart", age=chances["age"].min()),
            chances,
            "age",
            Measure(say("moves.chance"), ".1%"),
            layers,
            by_sex=True,
        ),
        Table(
            "moves",
            say("table.moves"),
            table.rename(columns={"events": "moved", "rate": "per_thousand"}),
            columns,
            say("moves.note"),
        ),
    ]


def closed_cases(results: Results) -> list[Block]:
    cases = results.table("case_closures")
    if cases.empty:
        return [say("cases.none")]
    enough = min(_ENOUGH_YEARS, int(cases["exposure"].median()))
    totals = cases.groupby("kind", sort=False)[["closures", "deaths", "exposure"]].sum()
    layers = [
        Layer("joined", "q", term("case", kind), colour, {"kind": kind})
        for kind, colour in zip(totals.index, theme.PALETTE, strict=False)
    ]
    columns: Columns = {"kind": Words("case"), "duration": WHOLE, "closures": COUNT}
    columns |= {"deaths": COUNT, "exposure": COUNT, "q": ".1%", "still_open": ".1%"}
    return [
        *(
            say(
                "cases.survivors" if kind == "survivors" else "cases.finding",
                kind=term("case", kind),
                n=n,
                deaths=deaths,
                rate=100 * n / years,
            )
            for kind, n, deaths, years in totals[totals["exposure"] > 0].itertuples()
        ),
        Chart(
            "case_closures",
            say("cases.chart"),
            cases.loc[cases["exposure"] >= enough, ["kind", "duration", "q"]],
            "duration",
            Measure(say("column.q"), ".1%"),
            layers,
            say("cases.note", years=enough),
        ),
        Fold(
            say("table.case_closures"),
            [Table("case_closures", say("table.case_closures"), cases, columns)],
            printed=True,
        ),
    ]

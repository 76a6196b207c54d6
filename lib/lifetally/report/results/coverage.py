"""Who is covered, and how good their records were."""

from lifetally.report import theme
from lifetally.report.audit import ledger
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import COUNT, WHOLE, Block, Pointer, Table
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import say, term
from lifetally.terms import SEXES

_STATES = {"active": theme.BLUE, "disabled": theme.VERMILION, "retired": theme.SKY}
_EXITS = {"death": "deaths", "disability": "disabilities", "retirement": "retirements"}


def coverage(results: Results) -> list[Block]:
    census = results.table("census")
    if census.empty:
        return [say("coverage.none")]
    year = census["year"].max()
    latest = rows_of(census, year=year)
    lives = latest["lives"].sum()
    layers = [
        Layer("bars", "lives", term("state", state), colour, {"state": state})
        for state, colour in _STATES.items()
    ]
    return [
        say(
            "coverage.finding",
            year=year,
            lives=lives,
            women=rows_of(latest, sex="female")["lives"].sum() / lives,
            active=rows_of(latest, state="active")["lives"].sum() / lives,
            age=(latest["age"] * latest["lives"]).sum() / lives,
            youngest=latest["age"].min(),
            oldest=latest["age"].max(),
        ),
        Chart(
            "lives_by_age",
            say("coverage.by_age", year=year),
            latest.sort_values(["sex", "state", "age"]),
            "age",
            Measure(say("column.lives"), ",d"),
            layers,
            by_sex=True,
        ),
        _by_year(results),
    ]


def _by_year(results: Results) -> Table:
    census, exposure = results.table("census"), results.table("exposure")
    years = census.groupby("year")[["lives"]].sum()
    for sex in SEXES:
        years[sex] = rows_of(census, sex=sex).groupby("year")["lives"].sum()
    deaths = rows_of(exposure, decrement="death")
    years["exposure"] = deaths.groupby("year")["central_exposure"].sum()
    for decrement, column in _EXITS.items():
        years[column] = rows_of(exposure, decrement=decrement).groupby("year")["events"].sum()
    columns = {"year": WHOLE, **dict.fromkeys(years.columns, COUNT)}
    data = years.fillna(0).reset_index()
    return Table("coverage", say("coverage.by_year"), data, columns, say("coverage.note"))


def quality(results: Results) -> list[Block]:
    return [
        ledger.balance(results),
        Pointer(ledger.commonest_defect(results), "defects", "audit.html"),
        Pointer(ledger.bias(results), "losses", "audit.html"),
        ledger.by_extract(results),
    ]

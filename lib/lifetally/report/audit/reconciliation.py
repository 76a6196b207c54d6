"""Opening lives, entries and exits against closing lives. Both pages show it."""

import pandas as pd

from lifetally.report.document import COUNT, WHOLE, Block, Columns, Fold, Table, Words
from lifetally.report.folder import Results
from lifetally.report.language import say, term

_ENTRIES = ["entered", "pensioned", "from_quarantine"]
_EXITS = ["deaths", "assumed_deaths", "disabilities", "retirements", "withdrawals"]
_EXITS += ["closures", "to_quarantine"]
_ALWAYS = ("opening", "deaths", "unexplained", "closing")


def reconciliation(results: Results) -> list[Block]:
    flows = results.table("reconciliation")
    if flows.empty:
        return [say("reconciliation.none")]
    appeared, vanished = flows[["appeared", "vanished"]].sum()
    gaps = say("reconciliation.gaps", appeared=appeared, vanished=vanished)
    both = flows.drop(columns="sex").groupby(["state", "year"], as_index=False).sum()
    by_sex = [
        _table(f"reconciliation_{sex}", term("people", sex), rows)
        for sex, rows in flows.sort_values("sex", ascending=False).groupby("sex", sort=False)
    ]
    return [
        gaps if flows["unexplained"].any() else say("reconciliation.balanced"),
        _table("reconciliation", term("people", "all"), both),
        Fold(say("reconciliation.by_sex"), by_sex, printed=True),
    ]


def _table(name: str, people: object, rows: pd.DataFrame) -> Table:
    """Exits have a minus sign, so that each row adds up. A kind of flow that is nil is left out."""
    rows = rows.assign(**{exit_: -rows[exit_] for exit_ in _EXITS}).sort_values(["state", "year"])
    flows = ["opening", *_ENTRIES, *_EXITS, "unexplained", "closing"]
    columns: Columns = {"state": Words("state"), "year": WHOLE}
    columns |= {flow: COUNT for flow in flows if flow in _ALWAYS or rows[flow].any()}
    title = say("reconciliation.title", people=people)
    return Table(name, title, rows, columns, say("reconciliation.note"))

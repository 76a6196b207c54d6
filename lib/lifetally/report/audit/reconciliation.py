"""Opening lives, entries and exits against closing lives. Both pages show it."""

from collections.abc import Iterator

import pandas as pd

from lifetally.report.document import COUNT, WHOLE, Block, Columns, Fold, Table
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import say, term
from lifetally.terms import ALL, SEXES, STATES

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
    by_sex = [table for sex in SEXES for table in _tables(rows_of(flows, sex=sex), sex)]
    return [
        gaps if flows["unexplained"].any() else say("reconciliation.balanced"),
        say("reconciliation.note"),
        *_tables(both, ALL),
        Fold(say("reconciliation.by_sex"), by_sex, printed=True),
    ]


def _tables(flows: pd.DataFrame, sex: str) -> Iterator[Table]:
    """Exits have a minus sign, so that each row adds up. A kind of flow that is nil is left out."""
    flows = flows.assign(**{exit_: -flows[exit_] for exit_ in _EXITS})
    kinds = ["opening", *_ENTRIES, *_EXITS, "unexplained", "closing"]
    for state in STATES:
        if len(rows := rows_of(flows, state=state)):
            columns: Columns = {"year": WHOLE}
            columns |= {kind: COUNT for kind in kinds if kind in _ALWAYS or rows[kind].any()}
            title = say("reconciliation.title", state=term("state", state), sex=term("people", sex))
            yield Table(f"reconciliation_{state}_{sex}", title, rows, columns)

"""What differs from the run before."""

import pandas as pd

from lifetally.report.document import CODE, COUNT, WHOLE, Block, Table, Words
from lifetally.report.folder import Results
from lifetally.report.language import say
from lifetally.report.provenance import made_on

_CHANGE = Words("change", {"fails": "bad", "holds": "good"})


def changes(now: Results, before: Results | None) -> list[Block]:
    if before is None:
        return [say("changes.first")]
    # A stopped run has no exposure, which is not to say that it lost any.
    exposed = not (now.table("exposure").empty or before.table("exposure").empty)
    figures = _moved(_figures(now, exposed), _figures(before, exposed))
    amounts = {"before": COUNT, "now": COUNT, "difference": "+,.0f"}
    tables = [
        Table(
            "changed_files",
            say("changes.files"),
            _files(now, before),
            {"extract": WHOLE, "file": CODE, "change": _CHANGE},
        ),
        Table(
            "changed_figures",
            say("changes.figures"),
            figures,
            {"year": WHOLE, "figure": Words("column"), **amounts},
        ),
        Table(
            "changed_checks",
            say("changes.checks"),
            _checks(now, before),
            {"extract": WHOLE, "check": Words("rule"), "change": _CHANGE},
        ),
    ]
    key = "changes.none" if all(table.data.empty for table in tables) else "changes.some"
    return [say(key, run=before.provenance.run, made=made_on(before)), *tables]


def _files(now: Results, before: Results) -> pd.DataFrame:
    both = now.table("files").merge(before.table("files"), "outer", ["extract", "file"])
    both["change"] = "replaced"
    both.loc[both["sha256_y"].isna(), "change"] = "added"
    both.loc[both["sha256_x"].isna(), "change"] = "removed"
    return both[both["sha256_x"] != both["sha256_y"]]


def _figures(results: Results, exposed: bool) -> pd.DataFrame:
    ledger = results.table("ledger").rename(columns={"extract": "year"})
    parts = [ledger.melt("year", ["rows_read", "rows_quarantined", "rows_used"], "figure")]
    if exposed:
        deaths = results.table("exposure", decrement="death")
        deaths = deaths.rename(columns={"events": "deaths", "central_exposure": "exposure"})
        parts.append(deaths.melt("year", ["deaths", "exposure"], "figure"))
    return pd.concat(parts).groupby(["year", "figure"], as_index=False)[["value"]].sum()


def _moved(now: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
    both = now.merge(before, "outer", ["year", "figure"])
    both["now"] = both["value_x"].astype(float).fillna(0)
    both["before"] = both["value_y"].astype(float).fillna(0)
    both["difference"] = both["now"] - both["before"]
    return both[both["difference"].abs() > 1e-6]


def _checks(now: Results, before: Results) -> pd.DataFrame:
    """A check that one of the runs did not reach counts as changed only if it fails now."""
    both = now.table("checks").merge(before.table("checks"), "left", ["extract", "suite", "check"])
    fails, failed = both["passed_x"].eq(False), both["passed_y"].eq(False)
    return both.assign(change=fails.map({True: "fails", False: "holds"}))[fails != failed]

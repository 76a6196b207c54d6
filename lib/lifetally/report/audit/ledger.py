"""The accounts of the rows: read, merged, quarantined, repaired and not counted."""

import pandas as pd

from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import (
    CODE,
    COUNT,
    HASH,
    PROSE,
    TEXT,
    WHOLE,
    Block,
    Card,
    Cards,
    Columns,
    Fold,
    Table,
    Words,
)
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term

_FATES = {"rows_used": theme.BLUE, "rows_merged": theme.SKY, "rows_quarantined": theme.VERMILION}
_COUNTS = dict.fromkeys(("rows_read", *_FATES), COUNT)
_ACTION = Words("action", {"quarantined": "bad", "warned": "doubt", "repaired": "good"})
_ROWS = Measure(say("column.rows"), ",d")


def share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _sums(results: Results) -> dict[str, int]:
    return {name: results.table("ledger")[name].sum() for name in _COUNTS}


def totals(results: Results) -> Cards:
    sums = _sums(results)
    remarks = {
        name: say("ledger.of_rows", share=share(rows, sums["rows_read"]))
        for name, rows in sums.items()
    }
    remarks["rows_read"] = say("ledger.in_files", n=len(results.table("ledger")))
    return Cards(
        [
            Card(name, say(f"column.{name}"), say("figure.count", n=rows), [remarks[name]])
            for name, rows in sums.items()
        ]
    )


def balance(results: Results) -> Phrase:
    """Whether every row is accounted for."""
    files = results.table("ledger")
    wrong = files[files["rows_read"] != files[list(_FATES)].sum(axis=1)]
    if not wrong.empty:
        return say("ledger.unbalanced", files=list(wrong["file"]))
    return say("ledger.balanced", **_sums(results))


def by_extract(results: Results) -> Table:
    years = results.table("ledger").groupby("extract", as_index=False)[list(_COUNTS)].sum()
    columns: Columns = {"extract": WHOLE, **_COUNTS, "share_quarantined": ".2%"}
    return Table("ledger_by_extract", say("ledger.by_extract"), _with_share(years), columns)


def _with_share(ledger: pd.DataFrame) -> pd.DataFrame:
    read = ledger["rows_read"].where(ledger["rows_read"] > 0)
    return ledger.assign(share_quarantined=ledger["rows_quarantined"] / read)


def ledger(results: Results) -> list[Block]:
    years = by_extract(results)
    fates = years.data.melt("extract", list(_FATES), "fate", "rows")
    layers = [
        Layer("bars", "rows", say(f"column.{fate}"), colour, {"fate": fate})
        for fate, colour in _FATES.items()
    ]
    columns: Columns = {"extract": WHOLE, "file": CODE, **_COUNTS, "share_quarantined": ".2%"}
    files = _with_share(results.table("ledger"))
    return [
        balance(results),
        Chart("ledger", say("ledger.chart"), fates, "extract", _ROWS, layers, say("ledger.note")),
        years,
        Table("ledger", say("ledger.by_file"), files, columns),
    ]


def commonest_defect(results: Results) -> Phrase:
    broken = results.table("defects", action="quarantined").groupby("kind")["rows"].sum()
    if broken.empty:
        return say("defects.none")
    kind = term("rule", broken.idxmax())
    return say("defects.commonest", kind=kind, rows=broken.max(), share=broken.max() / broken.sum())


def defects(results: Results) -> list[Block]:
    found = results.table("defects")
    kinds = found.groupby(["action", "kind"], as_index=False)[["rows"]].sum()
    kinds = kinds.sort_values(["action", "rows"], ascending=[True, False], kind="stable")
    kinds["share_of_rows"] = kinds["rows"] / results.table("ledger")["rows_read"].sum()
    kinds["rule"] = kinds["kind"]
    columns: Columns = {"kind": Words("rule"), "action": _ACTION, "rows": COUNT}
    files = Table(
        "defects", say("defects.by_file"), found, {"extract": WHOLE, "file": CODE, **columns}
    )
    return [
        commonest_defect(results),
        _by_kind("defects", rows_of(found, action=("quarantined", "warned"))),
        _by_kind("repairs", rows_of(found, action="repaired")),
        Table(
            "defects_by_kind",
            say("defects.by_kind"),
            kinds,
            {**columns, "share_of_rows": ".3%", "rule": CODE},
            say("defects.note"),
        ),
        Fold(files.title, [files], printed=True),
    ]


def _by_kind(name: str, found: pd.DataFrame) -> Chart:
    """Bars for the commonest kinds, and one for all the rest, so that no colour is used twice."""
    order = list(found.groupby("kind")["rows"].sum().sort_values(ascending=False).index)
    if len(order) > len(theme.PALETTE):
        order = [*order[: len(theme.PALETTE) - 1], "all_other_kinds"]
        found = found.assign(kind=found["kind"].where(found["kind"].isin(order), order[-1]))
    data = found.groupby(["extract", "kind"], as_index=False)[["rows"]].sum()
    data = data.sort_values("kind", key=lambda kinds: kinds.map(order.index), kind="stable")
    layers = [
        Layer("bars", "rows", term("rule", kind), colour, {"kind": kind})
        for kind, colour in zip(order, theme.PALETTE, strict=False)
    ]
    return Chart(name, say(f"defects.chart_of_{name}"), data, "extract", _ROWS, layers)


def bias(results: Results) -> Phrase:
    """How the quarantine moves the overall death rate: deaths kept over exposure kept."""
    sums = results.table("losses").sum()
    deaths = share(sums["deaths_lost"], sums["deaths_reported"]) or 0.0
    years = share(sums["years_lost"], sums["years_reported"]) or 0.0
    if not deaths and not years:
        return say("losses.none")
    if years >= 1:
        return say("losses.all")
    if not sums["deaths_reported"]:
        return say("losses.no_deaths", years=years)
    effect = (1 - deaths) / (1 - years) - 1
    key = "losses.lowers" if effect < 0 else "losses.raises"
    return say(key, deaths=deaths, years=years, effect=abs(effect))


def losses(results: Results) -> list[Block]:
    lost = results.table("losses")
    rounds = results.table("corrections")
    columns = {name: ".2%" if name.startswith("share") else COUNT for name in lost.columns}
    mended = say(
        "losses.mended",
        rounds=rounds["round"].nunique(),
        corrected=rounds["rows_corrected"].sum(),
        mended=rounds["rows_mended"].sum(),
    )
    return [
        bias(results),
        Table("losses", say("table.losses"), lost, {**columns, "extract": WHOLE}),
        say("losses.no_corrections") if rounds.empty else mended,
        Table(
            "corrections",
            say("table.corrections"),
            rounds,
            {"round": TEXT, "extract": WHOLE, "rows_corrected": COUNT, "rows_mended": COUNT},
        ),
    ]


def uncounted(results: Results) -> list[Block]:
    exits = results.table("uncounted")
    if exits.empty:
        stopped = results.provenance.gate == "stopped"
        return [say("uncounted.stopped" if stopped else "uncounted.none")]
    columns: Columns = {"reason": Words("reason"), "decrement": Words("decrement"), "exits": COUNT}
    reasons = exits.groupby(["reason", "decrement"], as_index=False)[["exits"]].sum()
    years = Table("uncounted", say("uncounted.by_extract"), exits, {"extract": WHOLE, **columns})
    return [
        say(
            "uncounted.total",
            exits=exits["exits"].sum(),
            deaths=rows_of(exits, decrement="death")["exits"].sum(),
        ),
        Table("uncounted_by_reason", say("table.uncounted"), reasons, columns),
        Fold(years.title, [years], printed=True),
    ]


def files(results: Results) -> Table:
    columns: Columns = {
        "extract": WHOLE,
        "file": CODE,
        "read_as": PROSE,
        "bytes": COUNT,
        "sha256": HASH,
    }
    return Table("files", say("table.files"), results.table("files"), columns)

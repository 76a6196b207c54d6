"""The questions for the supplier: a workbook of the quarantined rows."""

import re
from pathlib import Path

from lifetally.extracts.corrections.ask import Query, write_queries
from lifetally.extracts.inspection import inspect_extracts
from lifetally.quality.suites import WITH_ITS_LIFE
from lifetally.stages.context import Run
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import QUARANTINE


def ask_supplier(run: Run, path: Path) -> int:
    """Write the workbook, unless the quarantine is empty. Returns the number of its rows."""
    study = run.study
    rows = delta.read(study.warehouse, QUARANTINE, ["extract", "file", "line", "reasons"])
    if rows.empty:
        return 0
    layouts = inspect_extracts(study, run.extracts)
    hashes = {
        layout.name: run.hashes[study.name_of(layout.path)].sha256
        for of_extract in layouts.values()
        for layout in of_extract
    }
    told = {rule.name: f"{rule.name} (expected: {rule.description})" for rule in run.rules["rows"]}
    told[WITH_ITS_LIFE] = f"{WITH_ITS_LIFE} (this row is sound, but another of its ID is not)"
    queries = []
    for year, file, line, reasons in sorted(rows.itertuples(index=False)):
        layout, said = layouts[year][file], [told[name] for name in reasons.split(",")]
        queries.append(Query(year, layout, hashes[layout.name], line, said))
    path.parent.mkdir(mode=0o700, exist_ok=True)
    write_queries(path, study, queries)
    return len(queries)


def next_round(run: Run) -> Path:
    """A name after every workbook sent or returned, so that none is overwritten."""
    folder = run.study.folder
    names = [path.name for kept in ("queries", "corrections") for path in folder.glob(f"{kept}/*")]
    rounds = [int(found[1]) for name in names if (found := re.match(r"round-(\d+)", name))]
    return folder / "queries" / f"round-{max(rounds, default=0) + 1}.xlsx"

"""The audit: where each row went, and what each check found. It names nobody."""

from pathlib import Path

from lifetally.report.audit import changes, checks, ledger
from lifetally.report.audit.reading import not_read
from lifetally.report.audit.reconciliation import reconciliation
from lifetally.report.document import Section
from lifetally.report.folder import Results
from lifetally.report.page import write_page
from lifetally.report.provenance import origin


def write_audit(folder: Path, previous: Path | None) -> Path:
    """Write `audit.html` in a folder of results, which may be those of a stopped run.

    `previous` is the same folder as the run before left it.
    """
    results = Results(folder)
    sections = [
        Section("verdict", [checks.gate(results), ledger.totals(results), checks.doubts(results)]),
        Section("ledger", ledger.ledger(results)),
        Section("defects", ledger.defects(results)),
        Section("losses", ledger.losses(results)),
        Section("reconciliation", reconciliation(results)),
        Section("checks", checks.checks(results)),
        Section("uncounted", ledger.uncounted(results)),
        Section("changes", changes.changes(results, Results(previous) if previous else None)),
        Section("files", [ledger.files(results), not_read(results), *origin(results)]),
    ]
    return write_page("audit", results, sections, links=[])

"""The report of a study's results, with its workbook and its charts as files."""

from pathlib import Path

from lifetally.report.audit.reconciliation import reconciliation
from lifetally.report.document import Section, charts_of
from lifetally.report.drawing import drawing
from lifetally.report.folder import Results
from lifetally.report.page import write_page
from lifetally.report.results import (
    comparisons,
    coverage,
    factors,
    findings,
    fit,
    methods,
    moves,
    prices,
    rates,
    standards,
    summary,
    tables,
    valuation,
)
from lifetally.report.vega import file_spec
from lifetally.report.workbook import write_workbook


def write_report(folder: Path, last_release: Path | None) -> Path:
    """Write `report.html`, `tables.xlsx` and `charts/` in a folder of results.

    `last_release` is an earlier folder of results, whose name is that of the release.
    """
    results = Results(folder)
    sections = outline(results, Results(last_release) if last_release else None)
    simulated = results.provenance.simulated
    (folder / "charts").mkdir(exist_ok=True)
    charts = {
        folder / "charts" / f"{chart.name}.svg": file_spec(chart, simulated=simulated)
        for section in sections
        for chart in charts_of(section.blocks, folded=False)
    }
    with drawing(charts):
        write_workbook(results, folder / "tables.xlsx")
        return write_page("report", results, sections, links=["audit.html", "tables.xlsx"])


def outline(results: Results, last_release: Results | None) -> list[Section]:
    return [
        Section("summary", summary.summary(results, last_release)),
        Section("findings", findings.findings(results)),
        Section("coverage", coverage.coverage(results)),
        Section("quality", coverage.quality(results)),
        Section("reconciliation", reconciliation(results)),
        Section("crude", rates.crude(results)),
        Section("graduated", rates.graduated(results)),
        Section("sexes", comparisons.sexes(results)),
        Section("active", standards.active(results)),
        Section("standard", comparisons.standard(results)),
        Section("tests", fit.tests(results)),
        Section("late", fit.late_reports(results)),
        Section("life", tables.life(results)),
        *factors.sections(results),
        Section("service", tables.service(results)),
        Section("retirement", tables.retirement(results)),
        Section("moves", moves.moves(results)),
        Section("cases", moves.closed_cases(results)),
        Section("prices", [*findings.of_prices(results), *prices.prices(results)]),
        *valuation.sections(results),
        Section("methods", methods.methods(results)),
    ]

"""What the approver is shown, as Markdown. It holds totals only."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from string import punctuation
from typing import Any

_WARNINGS_SHOWN = 10
_GRAVEST_FIRST = ("unsound", "qualified")


def describe(results: Path, provenance: dict[str, Any], link: str, last: Path | None) -> str:
    """The verdict, the headline figures beside those of the `last` release, and the warnings."""
    warnings = [row["message"] for row in _rows(results / "warnings.csv")]
    lines = [
        f"**{_as_text(provenance['name'])}**" + " (simulated data)" * provenance["simulated"],
        "",
        *_verdict(results),
        "",
        f"These are the results of run `{provenance['run']}`. [Read the report]({link}) first.",
        f"It is also at {_as_text(str(results / 'report.html'))}",
        "",
        f"Changes are from release {_as_text(last.name)}." if last else "There is no release yet.",
        "",
        *_expectancies(results, last),
        "",
        *_counts(results, last),
        "",
        f"Warnings: {len(warnings)}",
        "",
        *(f"- {_as_text(warning)}" for warning in warnings[:_WARNINGS_SHOWN]),
        *["- The rest are in the report."] * (len(warnings) > _WARNINGS_SHOWN),
    ]
    return "\n".join(lines)


def open_findings(results: Path) -> dict[str, dict[str, str]]:
    """The findings that are not sound, by name, the gravest first."""
    rows, found = _rows(results / "findings.csv"), dict[str, dict[str, str]]()
    for row in (row for verdict in _GRAVEST_FIRST for row in rows if row["verdict"] == verdict):
        found.setdefault(row["finding"], row)
    return found


def _verdict(results: Path) -> Iterator[str]:
    findings = list(open_findings(results).values())
    verdict = findings[0]["verdict"] if findings else "sound"
    yield f"Verdict: **{verdict}**"
    yield ""
    for row in findings:
        yield f"- `{row['finding']}` ({row['verdict']}): {_as_text(row['cause'])}"
    if verdict == "unsound":
        yield ""
        yield "**These results are published only if you give a reason below, and approve.**"


def _expectancies(results: Path, last: Path | None) -> Iterator[str]:
    def figures(folder: Path | None) -> dict[tuple[str, str], dict[str, str]]:
        rows = _rows(folder / "life_expectancy.csv") if folder else []
        return {(row["sex"], row["age"]): row for row in rows if row["ex"]}

    now, then = figures(results), figures(last)
    if not now:
        yield "There is no life table."
        return
    yield "| Sex | Age | Life expectancy | Change | Verdict |"
    yield "| --- | ---: | ---: | ---: | --- |"
    for (sex, age), row in now.items():
        years, before = float(row["ex"]), then.get((sex, age))
        change = f"{years - float(before['ex']):+.2f}" if before else ""
        yield f"| {sex} | {age} | {years:.2f} | {change} | {row['verdict']} |"


def _counts(results: Path, last: Path | None) -> Iterator[str]:
    now, then = _by_year(results), _by_year(last) if last else {}
    yield "| Year | Deaths | Years exposed | Change in deaths | Change in years |"
    yield "| --- | ---: | ---: | ---: | ---: |"
    for year in sorted(now.keys() | then.keys()):
        deaths, exposed = now.get(year, (0, 0))
        change = "new | new" if last else " | "
        if year in then:
            change = f"{deaths - then[year][0]:+,.0f} | {exposed - then[year][1]:+,.0f}"
        yield f"| {year} | {deaths:,.0f} | {exposed:,.0f} | {change} |"


def _by_year(folder: Path) -> dict[str, list[float]]:
    """Deaths and years exposed."""
    totals: defaultdict[str, list[float]] = defaultdict(lambda: [0, 0])
    for cell in _rows(folder / "exposure.csv"):
        if cell["decrement"] == "death":
            totals[cell["year"]][0] += int(cell["events"])
            totals[cell["year"]][1] += float(cell["central_exposure"])
    return dict(totals)


def _as_text(text: str) -> str:
    """Users' text on one line, with every mark that Markdown could act on escaped."""
    return "".join(f"\\{c}" if c in punctuation else c for c in " ".join(text.split()))


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))

"""The targets, and the saved figures set against them as Markdown."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

Saved = Mapping[str, Mapping[str, Any]]
"""Each job's figures."""

_UNITS = {"peak_gb": "GB", "worst_level": "standard errors", "per_life_year": "µs"}


@dataclass(frozen=True)
class Target:
    """The most that a figure may be; or, beside a peer, the most that their ratio may be.

    A figure is named `job.figure`, or `job` for its seconds.
    """

    measure: str
    figure: str
    limit: float | None
    peer: str | None = None


TARGETS = (
    Target("Four years, embedded engine", "embedded", 2.2, "duckdb"),
    Target("Four years, embedded engine", "embedded", 1, "actxps"),
    Target("Four years, local Apache Spark", "spark", 7, "duckdb"),
    Target("Peak memory, embedded", "embedded.peak_gb", 4),
    Target("Peak memory, Apache Spark", "spark.peak_gb", 6),
    Target('Peak memory with `memory = "1GB"`', "low-memory.peak_gb", 1, "embedded.peak_gb"),
    Target("Ten times the rows", "embedded", 11, "tenth"),
    Target("Peak memory, the large year", "large-year.peak_gb", 4),
    Target("Adding a fifth year", "fifth-year", 0.4, "embedded"),
    Target("With moves and closed cases", "moves", 1.3, "embedded"),
    Target("With three factors and two amounts", "factors", 1.5, "embedded"),
    Target("Peak memory, with factors", "factors.peak_gb", 4),
    Target("Valuing the members", "valuation.valuing", 0.1, "valuation.the_rest"),
    Target("The demo", "demo", 20),
    Target("Windows-1256, Persian words", "windows-1256", 1.5, "one-year"),
    Target("UTF-16, Persian words and digits", "utf-16", 1.5, "one-year"),
    Target("One ID on a twelfth as many rows again", "placeholder", 1.5, "one-year"),
    Target("Extracts and tables on MinIO, on this machine", "store", None, "one-year"),
    Target("History of 30 years, as many lives as of 3", "history", None, "short-history"),
    Target(
        "History of 30 years, a life-year", "history.per_life_year", 1, "one-year.per_life_year"
    ),
    Target("`--help`", "commands.help", 0.5),
    Target("`price`", "commands.price", 1.5),
    Target("`graduate`, one series", "commands.graduate", 2),
    Target("The default fit of one series", "fits.series_default", 0.25),
    Target("The same, with a break to find", "fits.series_with_break", 0.25),
    Target("A P-spline fit of one series", "fits.series", 0.05),
    Target("A fit of 100 ages by 50 years", "fits.surface", 5),
    Target("Six models of mortality, England and Wales", "forecasts.six_models", 5),
    Target("A million annuities, at fuzzy interest", "portfolio.fuzzy", 10),
    Target("Graduated level of the worst series, from the truth", "embedded.worst_level", 3.5),
)
# Runs over the same lives, whose exposure must be the same in every cell.
TWINS = {
    "spark": "embedded",
    "low-memory": "embedded",
    "windows-1256": "one-year",
    "utf-16": "one-year",
    "placeholder": "one-year",
    "store": "one-year",
    "valuation": "factors",
}
_OF_A_RUN = {"seconds", "peak_gb", "stages", "rows", "ledger_errors", "exposure", "life_years"}


def report(saved: Saved) -> str:
    """The targets, then each run stage by stage, then every other figure."""
    head = ["measure", "figure", "peer", "ratio", "target", "met"]
    targets = [*(_judge(target, saved) for target in TARGETS), *_exactness(saved)]
    others = (
        [job, name, f"{value:.4g}" if isinstance(value, float) else str(value)]
        for job, figures in saved.items()
        for name, value in figures.items()
        if name != "measured_at" and not (_is_run(figures) and name in _OF_A_RUN)
    )
    tables = (_table(head, targets), _runs(saved), _table(["job", "figure", "value"], others))
    return "\n\n".join(tables)


def _judge(target: Target, saved: Saved) -> list[str]:
    figure = _value(target.figure, saved)
    judged, peer, ratio, unit = figure, "", "", _unit(target.figure)
    if target.peer:
        base = _value(target.peer, saved)
        judged = None if figure is None or base is None else figure / base
        peer = f"{target.peer.partition('.')[0]}: {_show(base, unit)}"
        ratio = "" if judged is None else f"{judged:.2f}"
    limit = f"at most {target.limit:g} {'×' if target.peer else unit}" if target.limit else ""
    if "failed" in saved.get(target.figure.partition(".")[0], {}):
        met = "**failed**"
    elif judged is None:
        met = "not run"
    else:
        met = "" if target.limit is None else _verdict(judged <= target.limit)
    return [target.measure, _show(figure, unit), peer, ratio, limit, met]


def _exactness(saved: Saved) -> Iterator[list[str]]:
    runs = {job: figures for job, figures in saved.items() if "ledger_errors" in figures}
    ledgers = {job: run["ledger_errors"] == 0 for job, run in runs.items()}
    twins = {
        job: runs[job]["exposure"] == runs[twin]["exposure"]
        for job, twin in TWINS.items()
        if job in runs and twin in runs
    }
    for measure, right in (
        ("Runs whose ledger is the truth's, row for row", ledgers),
        ("Runs whose exposure is their twin's, cell for cell", twins),
    ):
        wrong = [job for job in right if not right[job]]
        figure = f"{len(right) - len(wrong)} of {len(right)}" + "".join(f", not {j}" for j in wrong)
        yield [measure, figure, "", "", "all", _verdict(not wrong) if right else "not run"]


def _is_run(figures: Mapping[str, Any]) -> bool:
    return {"seconds", "peak_gb"} <= set(figures)


def _runs(saved: Saved) -> str:
    runs = {job: figures for job, figures in saved.items() if _is_run(figures)}
    stages = list(dict.fromkeys(s for run in runs.values() for s in run.get("stages", ())))
    rows = []
    for job, run in runs.items():
        times = run.get("stages", {})
        rest = run["seconds"] - sum(times.values()) if times else None
        seconds = [run["seconds"], *(times.get(stage) for stage in stages), rest]
        size = [f"{run['rows']:,}" if "rows" in run else "", f"{run['peak_gb']:.2f}"]
        rows.append([job, *size, *("" if each is None else f"{each:.1f}" for each in seconds)])
    return _table(["run", "rows", "peak GB", "seconds", *stages, "start and the rest"], rows)


def _value(name: str, saved: Saved) -> float | None:
    job, _, figure = name.partition(".")
    figures = saved.get(job, {})
    if figure == "per_life_year" and "life_years" in figures:
        return float(figures["seconds"] / figures["life_years"] * 1e6)
    return figures.get(figure or "seconds")


def _unit(name: str) -> str:
    return _UNITS.get(name.partition(".")[2], "s")


def _show(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:,.{1 + (value < 10) + (value < 0.1)}f} {unit}"


def _verdict(met: bool) -> str:
    return "yes" if met else "**no**"


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, ["---"] * len(head), *rows))

"""What a person sees of a run: each step as it goes, then a summary."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from lifetally.cli.output import console, say, warn

if TYPE_CHECKING:
    from lifetally.pipeline.runner import Outcome

_WARNINGS_SHOWN = 8


@contextmanager
def show_step(name: str) -> Iterator[None]:
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    screen, began = console(), time.perf_counter()
    columns = SpinnerColumn(), TextColumn(name, markup=False), TimeElapsedColumn()
    with Progress(*columns, console=screen, transient=True, disable=not screen.is_terminal) as bar:
        bar.add_task(name)
        yield
    screen.print(f"  {name:<16}{time.perf_counter() - began:7.1f} s", style="dim")


def summarise(outcome: "Outcome") -> None:
    """The warnings, the figures, and where the results are."""
    from lifetally.cli.verdicts import show_expectancies
    from lifetally.quality.register.wording import as_warning
    from lifetally.stages.not_read import in_brief, not_read
    from lifetally.stages.results import ExposureSummed, Gated
    from lifetally.warehouse.folders import audit_folder, read_csv, stage_folder

    run, current = outcome.run, {step.name: step for step in outcome.current}
    found = run.result("exposure", ExposureSummed).findings if "exposure" in current else []
    # A finding says more than the check that led to it.
    said_better = [f"fails `{finding.name}`" for finding in found]
    warnings = [text for text in outcome.warnings if not any(s in text for s in said_better)]
    for text in warnings[:_WARNINGS_SHOWN]:
        warn(text)
    if len(warnings) > _WARNINGS_SHOWN:
        say(f"{len(warnings) - _WARNINGS_SHOWN} more: see `lifetally export STUDY warnings`.")
    if "gate" in current and (unread := in_brief(not_read(run))):
        say(f"Not read: {unread}. See `lifetally export STUDY not_read`.")
    say(f"\n{run.study.name}{' (simulated data)' if run.study.simulated else ''}")
    if not outcome.done:
        say("  Everything was up to date.")
    figures = {}
    if "gate" in current:
        for name, rows in run.result("gate", Gated).model_dump(exclude={"stops"}).items():
            figures[name.replace("_", " ")] = rows
    if "exposure" in current:
        summed = run.result("exposure", ExposureSummed)
        figures |= {"deaths": summed.deaths, "years exposed": summed.years}
    for label, figure in figures.items():
        say(f"  {label:<18}{figure:>14,.0f}")
    if "tabulate" in current:
        folder = stage_folder(run.study, "tabulate")
        show_expectancies(read_csv(folder, "life_expectancy"), read_csv(folder, "findings"))
    else:
        for finding in found:
            warn(as_warning(finding))
    if "report" in current:
        say(f"\nResults: {run.study.results}\nOpen {run.study.results / 'report.html'}")
    elif "gate" in current:
        say(f"\nAudit: {audit_folder(run.study) / 'audit.html'}")

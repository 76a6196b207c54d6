"""Finding every mistake in a study and its files at once, before any engine starts."""

from collections.abc import Callable, Collection
from pathlib import Path

from lifetally.errors import InputError, refuse
from lifetally.extracts.inspection import inspect_extracts
from lifetally.pipeline.context import Run
from lifetally.pipeline.plan import DRIVER_STAGES
from lifetally.quality.gate import expectations
from lifetally.study import Study, salvage_study


def open_study(path: Path, engine: str | None = None) -> Study:
    """Read a study. If it has mistakes, those of its files are named with them."""
    study, problems = salvage_study(path)
    if study is None:
        raise InputError(*dict.fromkeys(problems))
    run = Run(study)
    if problems or _mistakes(lambda: run.extracts, lambda: run.rules):
        refuse([*problems, *mistakes(run)])
    return study.on(engine)


def mistakes(run: Run, years: Collection[int] | None = None) -> list[str]:
    """Look at the settings, and at these years' files, whose layouts the run then keeps."""

    def inspect() -> None:
        chosen = [extract for extract in run.extracts if years is None or extract.year in years]
        run.layouts = inspect_extracts(run.study, chosen)

    def build_own_rules() -> None:
        own = [rule for suite in ("extracts", "exposure") for rule in run.rules[suite] if rule.own]
        if own:
            expectations(own)

    settings = [problem for stage in DRIVER_STAGES for problem in stage.check(run.study)]
    return [*settings, *_mistakes(inspect, build_own_rules)]


def _mistakes(*looks: Callable[[], object]) -> list[str]:
    problems: list[str] = []
    for look in looks:
        try:
            look()
        except InputError as error:
            problems.extend(error.problems)
    return problems

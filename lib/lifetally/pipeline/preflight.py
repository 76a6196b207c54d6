"""Finding every mistake in a study and its files at once, before any engine starts.

`check` and `run` both come here, so they refuse the same things.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lifetally.errors import InputError, refuse
from lifetally.extracts.declarations import applies
from lifetally.extracts.description import describe_extracts
from lifetally.extracts.inspection import Inspection, gather, inspect_extract
from lifetally.extracts.traits.locating import absent_traits
from lifetally.files.spelling import printable
from lifetally.pipeline.plan import stage_modules
from lifetally.quality.gate import expectations
from lifetally.stages.context import Run
from lifetally.study import Study, salvage_study


@dataclass
class Examination:
    problems: list[str] = field(default_factory=list)
    inspections: dict[int, Inspection] = field(default_factory=dict)
    """By the year of the extract."""

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.problems += error.problems


@dataclass(frozen=True)
class Checked:
    """How a study's files will be read, and what is doubtful or wrong. It names no person."""

    description: str
    warnings: list[str]
    problems: list[str]

    def __str__(self) -> str:
        return "\n".join([self.description, *self.warnings, *self.problems])


def read_study(path: Path) -> Study:
    """Read a study's settings. If they have mistakes, those of its files are named with them."""
    study, problems = salvage_study(path)
    if study is None or problems:
        raise InputError(*check_study(path).problems)
    return study


def ready_to_run(study: Study) -> Study:
    """Refuse a study whose steps cannot be planned, with all its other mistakes."""
    run = Run(study)
    try:
        _ = run.extracts, run.rules
    except InputError:
        refuse(examine(run).problems)
    return study


def check_study(path: Path) -> Checked:
    study, problems = salvage_study(path)
    if study is None:
        return Checked("", [], list(dict.fromkeys(problems)))
    run = Run(study)
    found = examine(run)
    if study.store:
        try:
            study.store.require_bucket()
        except InputError as error:
            found.problems += error.problems
    problems = list(dict.fromkeys([*problems, *found.problems]))
    if not found.inspections:
        return Checked("", [], problems)
    layouts = [(year, layout) for year, one in found.inspections.items() for layout in one.layouts]
    warnings = gather(
        one.fuller.get(text, text) for one in found.inspections.values() for text in one.warnings
    )
    warnings = [w for w in warnings if not any(p.endswith(w.partition(": ")[2]) for p in problems)]
    warnings += run.omissions.warnings
    warnings += [
        f"[[layouts]] number {number} applies to no file. Check its `years` and `files`."
        for number, declared in enumerate(study.layouts, 1)
        if not problems and not any(applies(declared, year, one.name) for year, one in layouts)
    ]
    said = describe_extracts(study, run.extracts, found.inspections, run.omissions.not_read)
    return Checked(printable(said), warnings, problems)


def examine(run: Run, years: Collection[int] | None = None) -> Examination:
    """Look at the settings, the rules, and the files of these years or of all."""
    study = run.study
    found = Examination(
        [problem for stage in stage_modules(study) for problem in stage.check(study)]
    )
    if study.valuation:
        from lifetally.stages import value

        found.problems += value.check(study)
    with found.noting():
        own = [rule for suite in ("extracts", "exposure") for rule in run.rules[suite] if rule.own]
        if own:
            expectations(own)
    with found.noting():
        chosen = [extract for extract in run.extracts if years is None or extract.year in years]
        found.inspections = {extract.year: inspect_extract(study, extract) for extract in chosen}
        found.problems += run.omissions.problems
        whole = [one for one in found.inspections.values() if not one.problems]
        if len(whole) == len(run.extracts):
            absent = absent_traits(study, [layout for one in whole for layout in one.layouts])
            found.problems += [f"{study.path}: {text}" for text in absent]
    found.problems += gather(p for one in found.inspections.values() for p in one.problems)
    return found

"""`lifetally check`."""

from importlib import import_module
from typing import TYPE_CHECKING

from lifetally.cli.options import StudyPath

if TYPE_CHECKING:
    from lifetally.extracts.inspection import Inspection
    from lifetally.study import Study


def check(study: StudyPath) -> None:
    """Say how each file will be read, from a sample of it, and name every mistake found.

    It starts no engine and changes nothing.

    Example: lifetally check study.toml
    """
    from lifetally.cli.output import say, warn
    from lifetally.errors import InputError, refuse
    from lifetally.extracts.declarations import applies
    from lifetally.extracts.discovery import find_extracts
    from lifetally.extracts.inspection import gather, inspect_extract
    from lifetally.quality.suites import load_rules
    from lifetally.study import salvage_study

    settings, problems = salvage_study(study)
    if settings is None:
        raise InputError(*dict.fromkeys(problems))
    problems += _mistakes_in_sections(settings)
    try:
        load_rules(settings)
    except InputError as error:
        problems += error.problems
    try:
        extracts = find_extracts(settings)
    except InputError as error:
        raise InputError(*problems, *error.problems) from None
    inspections = [inspect_extract(settings, extract) for extract in extracts]
    explained: dict[str, str] = {}
    for extract, inspection in zip(extracts, inspections, strict=True):
        first, last = map(
            settings.calendar_rules.format, (extract.period.first, extract.period.last)
        )
        if inspection.layouts:
            print(f"Extract {extract.year}, {first} to {last}")
            _describe(inspection, explained)
    layouts = [layout for inspection in inspections for layout in inspection.layouts]
    for warning in gather(warning for layout in layouts for warning in layout.warnings):
        warn(warning)
    refuse([*problems, *gather(problem for one in inspections for problem in one.problems)])
    named = [
        (e.year, t.name) for e, i in zip(extracts, inspections, strict=True) for t in i.layouts
    ]
    for number, declared in enumerate(settings.layouts, 1):
        if not any(applies(declared, year, name) for year, name in named):
            warn(f"[[layouts]] number {number} applies to no file. Check its `years` and `files`.")
    say(f"No mistake found. Next: lifetally run {study}")


def _mistakes_in_sections(study: "Study") -> list[str]:
    """Only the sections that the study sets: importing a stage takes longer than all else here."""
    stages = {"graduation": "graduate", "tables": "tabulate", "pricing": "price"}
    chosen = [stage for section, stage in stages.items() if section in study.model_fields_set]
    return [p for stage in chosen for p in import_module(f"lifetally.stages.{stage}").check(study)]


def _describe(inspection: "Inspection", explained: dict[str, str]) -> None:
    """`explained` has the first file of each account, so that none is printed twice."""
    from lifetally.extracts.description import account_of

    for layout in inspection.layouts:
        print(f"  {layout.name}: {layout.describe()}{'' if layout.has_rows else '; no rows'}")
        account = "\n".join(f"    {field:<12} {how}" for field, how in account_of(layout).items())
        first = explained.setdefault(account, layout.name)
        print(account if first == layout.name else f"    as {first}")
    for name in inspection.passed_over:
        print(f"  {name}: passed over, since it holds no table of members")

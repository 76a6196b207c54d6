"""Settling the layout of each file of an extract, with all problems raised at once."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from lifetally.errors import InputError, refuse
from lifetally.extracts.completeness import no_rows
from lifetally.extracts.declarations import declarations_for
from lifetally.extracts.discovery import Extract, is_ignored, name_matches
from lifetally.extracts.evidence import FEW_ROWS, WORTH_A_WARNING
from lifetally.extracts.fields import EVENTS
from lifetally.extracts.headers import ignoring, places_of
from lifetally.extracts.layout import Layout
from lifetally.extracts.lost_deaths import vague_exits
from lifetally.extracts.sampling import holds_members, take_sample
from lifetally.extracts.settling import Settled, settle
from lifetally.extracts.snapshots import date_snapshots
from lifetally.extracts.timing import doubts_of_period
from lifetally.extracts.traits.locating import absent_traits
from lifetally.files.sources import Source, find_sources
from lifetally.files.spelling import fold, quoted, setting
from lifetally.files.vocabulary import status_in_name
from lifetally.places import Place
from lifetally.study import Study

__all__ = ["Inspection", "Layout", "gather", "inspect_extract", "inspect_extracts"]


@dataclass
class Inspection:
    """An extract's tables that can be read, and what is wrong with the rest."""

    layouts: list[Layout] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    not_read: dict[str, str] = field(default_factory=dict)
    """Sheets and members of archives, each with the reason: a key of `omissions.REASONS`."""
    fuller: dict[str, str] = field(default_factory=dict)
    """Some of the warnings with their rare codes too, for `check`, which stores nothing."""


def inspect_extracts(study: Study, extracts: Sequence[Extract]) -> dict[int, list[Layout]]:
    """The layouts of each extract, by year. They depend on its own files and the study alone."""
    found = {extract.year: inspect_extract(study, extract) for extract in extracts}
    refuse(gather(problem for one in found.values() for problem in one.problems))
    return {year: one.layouts for year, one in found.items()}


def gather(problems: Iterable[str]) -> list[str]:
    """Each problem once, with the files that share it."""
    places: dict[str, list[str]] = {}
    for problem in dict.fromkeys(problems):
        place, _, cause = problem.partition(": ")
        places.setdefault(cause, []).append(place)
    return [
        ", ".join(names[:3]) + (f" and {len(names) - 3} more" * (len(names) > 3)) + f": {cause}"
        for cause, names in places.items()
    ]


def inspect_extract(study: Study, extract: Extract) -> Inspection:
    found = Inspection()
    judged = [table for path in extract.files for table in _tables_in(path, study, extract, found)]
    sound = {v.field for table in judged for v in table.verdicts if v.filled > 2 * v.unreadable}
    tables = []
    for table in judged:
        fatal = [
            verdict.refusal
            for verdict in table.verdicts
            if verdict.is_wholly_unreadable
            and (verdict.filled >= FEW_ROWS or verdict.field not in sound)
            and (verdict.filled >= FEW_ROWS or verdict.field not in EVENTS or _is_small(table))
        ]
        found.problems += fatal
        if not fatal:
            doubts = {
                verdict.complaint: verdict.refusal
                for verdict in table.verdicts
                if verdict.unreadable > WORTH_A_WARNING * verdict.filled
            }
            found.fuller |= doubts
            layout = replace(table.layout, warnings=(*table.layout.warnings, *doubts))
            tables.append(replace(table, layout=layout))
    snapshots = date_snapshots(study, extract, tables)
    found.layouts = snapshots.layouts
    found.warnings += [text for layout in found.layouts for text in layout.warnings]
    found.warnings += snapshots.warnings
    if not found.problems:
        _judge_deaths(tables, found)
        found.warnings += _other_ids(found.layouts)
        found.warnings += doubts_of_period(study, extract, tables, snapshots.last)
        found.warnings += _absent_events(study, extract, found.layouts)
        absent = absent_traits(study, found.layouts)
        found.warnings += [f"The extract of {extract.year}: {text}" for text in absent]
    if not found.problems and not any(layout.has_rows for layout in found.layouts):
        found.problems.append(no_rows(extract.year, list(map(study.name_of, extract.files))))
    return found


def _judge_deaths(tables: Sequence[Settled], found: Inspection) -> None:
    has_deaths = any(table.has_deaths for table in tables)
    for table in tables:
        for doubt in table.lost_deaths:
            (found.problems if doubt.stops and not has_deaths else found.warnings).append(
                doubt.message
            )
        if not has_deaths:
            dated = [name for name, dates in table.dates.items() if dates]
            found.warnings += vague_exits(table.layout, dated)


def _other_ids(layouts: Sequence[Layout]) -> list[str]:
    """Lives are matched by their IDs, so all the files must give the same kind."""
    titles = {
        one.name: one.dialect.header[one.positions["policy_id"]]
        for one in layouts
        if "policy_id" in one.positions
    }
    return [
        f"{one.name}: its IDs are taken from {quoted(titles[one.name])}, but another file's are "
        f"from {quoted(other)}, which this file has too. If they differ, no life is matched. "
        f"Add under [columns] in the study: {setting('policy_id', other)}"
        for one in layouts
        for other in dict.fromkeys(titles.values())
        if fold(other) != fold(titles.get(one.name, other)) and places_of(other, one.dialect.header)
    ]


def _is_small(table: Settled) -> bool:
    """In a larger file, the few cells of a rare event may all be defects."""
    return max(verdict.filled for verdict in table.verdicts) < FEW_ROWS


def _tables_in(path: Place, study: Study, extract: Extract, found: Inspection) -> Iterator[Settled]:
    """A file's tables. What is wrong, and what is not read, is noted in `found`."""
    try:
        sources = find_sources(path, study.name_of(path), hidden=True)
    except InputError as error:
        found.problems += error.problems
        return
    chosen, notes = [], []
    for source in sources:
        if is_ignored(study, source.name):
            found.not_read[source.name] = "ignored"
        elif source.is_hidden and not _is_asked_for(study, source):
            found.not_read[source.name] = "hidden"
            found.problems += _hidden_members(study, extract, source)
        else:
            chosen.append(source)
    for source in chosen:
        try:
            if table := settle(source, declarations_for(study, extract, source.name)):
                yield table
            else:
                notes.append(source.name)
        except InputError as error:
            found.problems += error.problems
    found.not_read |= dict.fromkeys(notes, "no_table")
    if chosen and len(notes) == len(chosen):
        found.problems.append(_no_table(study.name_of(path)))
    else:
        parts = {name: name.rpartition("!")[2].lower() for name in notes}
        doubted = [name for name, part in parts.items() if status_in_name(part) or ".csv" in part]
        found.warnings += map(_no_table, doubted)


def _is_asked_for(study: Study, source: Source) -> bool:
    return any(name_matches(source.name, pattern) for pattern in study.extracts.hidden_sheets)


def _hidden_members(study: Study, extract: Extract, source: Source) -> list[str]:
    declared = declarations_for(study, extract, source.name)
    try:
        if not holds_members(take_sample(source, declared), declared):
            return []
    except InputError:
        return []
    sheet = str(source.sheet).replace("[", "[[]")
    return [
        f"{source.name}: the sheet is hidden, and it holds a table of members. Under [extracts] in "
        f"the study, either have it read: {setting('hidden_sheets', [sheet])}; or leave it out: "
        f"{ignoring(source.name)}"
    ]


def _absent_events(study: Study, extract: Extract, layouts: Sequence[Layout]) -> list[str]:
    return [
        f"The extract of {extract.year}: no file has the column {quoted(titles[0])}, which the "
        f"study names for `{event}`. Check its spelling."
        for event in EVENTS
        if (titles := study.columns.titles(event))
        and not any(event in layout.positions for layout in layouts)
    ]


def _no_table(name: str) -> str:
    return (
        f"{name}: it is empty, or holds no table of members. Export it again; or, if it is not an "
        f"extract, move it or add under [extracts] in the study: {ignoring(name)}"
    )

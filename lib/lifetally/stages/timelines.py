"""Timelines: the eventful lives of all the extracts go through the rules of exposure."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.membership import eventful, exits, ordinary
from lifetally.membership.events import reports_exit
from lifetally.membership.expressions import LISTING, stacked, weighted, without
from lifetally.membership.lives import alone
from lifetally.membership.tally import tally
from lifetally.membership.timeline import Timelines, timelines
from lifetally.membership.traits import Traits
from lifetally.stages.context import Run
from lifetally.stages.records import count_by_factor, periods_of, sieve_of, stored, traits_of
from lifetally.stages.results import ExitsGathered, ReportedExits
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import (
    CHANGES,
    EVENTFUL,
    EVENTFUL_FACTOR_TALLY,
    EVENTFUL_TALLY,
    EXITS,
    MERGED,
    RECORDS,
    SPELLS,
)
from lifetally.warehouse.state import StepResult
from lifetally.warehouse.store import Warehouse, collect

# The rules join wider rows than the other steps do, and each factor or amount adds to them.
_WIDTH, _WIDTH_OF_TRAIT = 2, 0.25


def step(run: Run) -> ExitsGathered:
    """Replace the tables of exits and spells, and the tally of those spells."""
    with run.warehouse() as warehouse:
        marks = marks_of(run, warehouse, followed_whole(run, warehouse))
        return _store(run, warehouse, list(follow(run, warehouse, marks)))


def extend(run: Run, done: StepResult) -> ExitsGathered:
    """As `step`, after newer extracts have come. Only the lives that they mark are restated."""
    known = ExitsGathered.model_validate(done).extracts
    if known != [extract.year for extract in run.extracts[: len(known)]]:
        return step(run)
    with run.warehouse() as warehouse:
        marks = warehouse.materialise(marks_of(run, warehouse, followed_whole(run, warehouse)))
        changed = marks.where(F.col("extract") > known[-1]).select("life").distinct()
        changed = warehouse.materialise(changed)
        made = list(follow(run, warehouse, changed.join(marks, "life", "inner")))
        for keep in warehouse.shares(changed.count()):
            spells, old = (without(keep(warehouse.read(t)), keep(changed)) for t in (SPELLS, EXITS))
            made.append(Timelines(spells, old, closures=None))
        return _store(run, warehouse, made)


def _store(run: Run, warehouse: Warehouse, made: Sequence[Timelines]) -> ExitsGathered:
    periods = periods_of(run)
    warehouse.replace(EXITS, None, (one.exits for one in made))
    warehouse.replace(SPELLS, None, (one.spells for one in made))
    cells = collect(tally(warehouse.read(SPELLS), periods, run.study.age_basis))
    delta.write(warehouse.folder, EVENTFUL_TALLY, cells)
    if run.study.by_factor:
        by_factor = count_by_factor(run, warehouse.read(SPELLS))
        warehouse.replace(EVENTFUL_FACTOR_TALLY, None, [by_factor])
    reported = collect(exits.reported_exits(warehouse.read(EXITS), periods))
    # A life with a closure is followed whole, so it is never among those that are kept.
    closures = [(one.closures, one.exits) for one in made if one.closures is not None]
    return ExitsGathered(
        extracts=[extract.year for extract in run.extracts],
        reported=ReportedExits.model_validate_json(reported.to_json(orient="split")),
        closures=sum(closed.count() for closed, _ in closures),
        unmatched=sum(exits.unmatched(*pair).count() for pair in closures),
    )


def followed_whole(run: Run, warehouse: Warehouse) -> DataFrame:
    """The lives that the rules must count in every extract."""
    within, changed = warehouse.read(EVENTFUL), warehouse.read(CHANGES)
    parts = [rows.where(F.col("whole")) for rows in (within, changed)]
    parts.append(eventful.listed_after_death(within, changed))
    linked = {extract.year + 1 for extract in run.extracts if run.following(extract)}
    if unlinked := [extract.year for extract in run.extracts[1:] if extract.year not in linked]:
        # With no extract of the year before, any exit may be news to another one.
        parts.append(within.where(F.col("paid") | F.col("dead")))
        has_exit = reports_exit() & F.col("life").isNotNull()
        parts += (warehouse.read(RECORDS, year).where(has_exit) for year in unlinked)
    return stacked(part.select("life") for part in parts)


def marks_of(run: Run, warehouse: Warehouse, whole: DataFrame) -> DataFrame:
    within, changed = warehouse.read(EVENTFUL), warehouse.read(CHANGES)
    return eventful.marks(within, changed, whole, periods_of(run), bool(traits_of(run).names))


def follow(run: Run, warehouse: Warehouse, marks: DataFrame) -> Iterator[Timelines]:
    """The timelines of the marked lives, a share at a time.

    Their plain rows are taken back, with a weight of -1.
    """
    periods, traits = periods_of(run), _with_means(warehouse, traits_of(run))
    marks, files = warehouse.materialise_by_extract(marks)
    extracts = [stored(run, warehouse, extract) for extract in run.extracts]
    rows = sieve_of(run, warehouse).of_lives(extracts, files, eventful.MARKS)
    repeated, is_sound = F.col("repeated"), ~F.col("rejected")
    closing, width = run.reports_closures, _WIDTH + _WIDTH_OF_TRAIT * len(traits.names)
    for keep in warehouse.shares(int(width * marks.count())):
        merged = keep(marks).where(repeated & is_sound).join(warehouse.read(MERGED), list(LISTING))
        lives = stacked([alone(keep(rows).where(~repeated & is_sound)), merged])
        made = timelines(lives, keep(marks), periods, traits, closing, warehouse.materialise)
        counted = ordinary.plain_rows(traits.prepared(keep(rows).where(F.col("counted"))), periods)
        back = ordinary.ordinary_spells(weighted(counted, -1), periods)
        yield replace(made, spells=made.spells.unionByName(back.select(*made.spells.columns)))


def _with_means(warehouse: Warehouse, traits: Traits) -> Traits:
    if not traits.amounts:
        return traits
    means = (
        F.avg(F.when(F.col(name) > 0, F.col(name).cast("double"))).alias(name)
        for name in traits.amounts
    )
    found = collect(warehouse.read(RECORDS).groupBy("extract").agg(*means)).set_index("extract")
    # An extract with no amounts at all is taken to be at the level of the one before it.
    found = found.sort_index().astype("float64").ffill().bfill().fillna(1)
    return replace(
        traits,
        means={
            name: dict(zip(map(int, found.index), map(float, found[name]), strict=True))
            for name in traits.amounts
        },
    )

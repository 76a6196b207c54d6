"""The stored records as the steps after `ingest` read them: all of them, or the few that matter."""

from collections.abc import Sequence

import pyarrow as pa
from pyspark.sql import DataFrame

from lifetally.engine.sifting import Sieve, Stored
from lifetally.extracts.discovery import Extract
from lifetally.extracts.records import RECORD_SCHEMA
from lifetally.membership.expressions import weighted
from lifetally.membership.lives import lives
from lifetally.membership.ordinary import ordinary_spells, plain_rows
from lifetally.membership.periods import Periods
from lifetally.membership.tally import tally_by_factor
from lifetally.membership.traits import Traits
from lifetally.stages.context import Run
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import MERGED, RECORDS
from lifetally.warehouse.store import LifeFilter, Warehouse, everyone


def read_lives(warehouse: Warehouse, extract: Extract, keep: LifeFilter = everyone) -> DataFrame:
    """An extract's rows, each with the facts of its life."""
    return lives(*(keep(warehouse.read(table, extract.year)) for table in (RECORDS, MERGED)))


def sieve_of(run: Run, warehouse: Warehouse, columns: Sequence[str] = RECORD_SCHEMA.names) -> Sieve:
    schema = warehouse.used(pa.schema(map(RECORD_SCHEMA.field, columns)))
    return Sieve(warehouse.engine, warehouse.scratch, schema, run.study.engine.megabytes)


def stored(run: Run, warehouse: Warehouse, extract: Extract) -> Stored:
    files = delta.files(warehouse.folder, RECORDS, extract.year)
    return Stored(extract.year, files, run.rows(extract))


def periods_of(run: Run, *extracts: Extract) -> Periods:
    """The periods of these extracts, or of all."""
    return Periods(
        run.study.calendar_rules,
        {extract.year: extract.period for extract in extracts or run.extracts},
        [extract.year for extract in run.extracts if run.following(extract)],
        yearly=run.study.extracts.covers is None,
    )


def traits_of(run: Run, *extracts: Extract) -> Traits:
    """The study's factors and amounts, as they stand in these extracts or in all."""
    study = run.study
    factors = {study.factor_slots[name]: factor for name, factor in study.factors.items()}
    cuts = {
        name: {e.year: run.ingested(e.year).cuts.get(name, []) for e in extracts or run.extracts}
        for name, factor in factors.items()
        if factor.banded
    }
    return Traits(tuple(factors), tuple(study.amount_slots.values()), cuts)


def count_by_factor(run: Run, spells: DataFrame, *extracts: Extract) -> DataFrame:
    study, periods, traits = run.study, periods_of(run, *extracts), traits_of(run, *extracts)
    return tally_by_factor(spells, periods, study.age_basis, traits, study.select_years)


def spells_of_plain_rows(run: Run, records: DataFrame, *extracts: Extract) -> DataFrame:
    """A spell for each plain row of these extracts, or of all, with its factors and amounts."""
    periods = periods_of(run, *extracts)
    rows = plain_rows(traits_of(run, *extracts).prepared(records), periods)
    return ordinary_spells(weighted(rows), periods)

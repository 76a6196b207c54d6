"""Dedupe: the records that share a policy ID become one life."""

from lifetally.extracts.discovery import Extract
from lifetally.membership.lives import merge
from lifetally.stages.context import Run
from lifetally.stages.records import sieve_of, stored
from lifetally.stages.results import Deduped
from lifetally.warehouse.schemas import MERGED


def step(run: Run, extract: Extract) -> Deduped:
    """Replace one extract of the merged table."""
    rows, max_rows = run.rows(extract), run.study.limits.max_rows_per_life
    with run.warehouse() as warehouse:
        repeats = sieve_of(run, warehouse).repeated(stored(run, warehouse, extract))
        parts = (merge(keep(repeats), max_rows) for keep in warehouse.shares(rows))
        warehouse.replace(MERGED, extract.year, parts)
    return Deduped(rows=rows)

"""Expose: each row of an extract is counted as an ordinary life, from the condensed table.

The step `timelines` corrects this count for the eventful lives.
"""

from lifetally.extracts.discovery import Extract
from lifetally.membership.ordinary import ordinary_spells, plain_rows
from lifetally.membership.tally import tally
from lifetally.stages.context import Run
from lifetally.stages.records import count_by_factor, periods_of, spells_of_plain_rows
from lifetally.stages.results import Exposed
from lifetally.warehouse import delta
from lifetally.warehouse.schemas import CONDENSED, FACTOR_TALLY, RECORDS, TALLY
from lifetally.warehouse.store import collect


def step(run: Run, extract: Extract) -> Exposed:
    """Replace one extract of the tally table."""
    periods, basis = periods_of(run, extract), run.study.age_basis
    with run.warehouse() as warehouse:
        one_by_one = spells_of_plain_rows(run, warehouse.read(RECORDS, extract.year), extract)
        condensed = plain_rows(warehouse.read(CONDENSED, extract.year), periods)
        # Only the policy basis asks for the date of an entry that was long ago.
        spells = one_by_one if basis == "policy" else ordinary_spells(condensed, periods)
        cells = collect(tally(spells, periods, basis))
        delta.write(warehouse.folder, TALLY, cells, extract.year)
        if run.study.by_factor:
            by_factor = count_by_factor(run, one_by_one, extract)
            warehouse.replace(FACTOR_TALLY, extract.year, [by_factor])
    return Exposed(days=int(cells["days"].sum()))

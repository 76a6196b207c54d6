"""The stored tallies, brought to the driver. They need no engine."""

import pandas as pd

from lifetally.membership import cells
from lifetally.study import Study
from lifetally.warehouse import delta, schemas


def read_tally(study: Study) -> pd.DataFrame:
    """Days and exits of all the lives, with sexes in words. See `schemas.TALLY`."""
    parts = (delta.read(study.warehouse, t) for t in (schemas.TALLY, schemas.EVENTFUL_TALLY))
    return cells.in_words(cells.combined(*parts))


def read_factor_tally(study: Study, extract: int) -> pd.DataFrame:
    """One extract's rows by duration and by the study's factors, as stored. Some are negative."""
    slots = (*study.factor_slots.values(), *study.amount_slots.values())
    columns = [
        name
        for name in schemas.FACTOR_TALLY.schema.names
        if name.startswith(slots) or not name.startswith(("factor_", "amount_"))
    ]
    tables = schemas.FACTOR_TALLY, schemas.EVENTFUL_FACTOR_TALLY
    return delta.read_compact(study.warehouse, tables, columns, extract)

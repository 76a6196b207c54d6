"""The cube: `exposure_by_factor`, as it is kept in the warehouse.

It may have millions of cells, so it is a Parquet file, with one row for all a cell's decrements.
A column `death:events` is the column `events` of the decrement `death`.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from lifetally.study import Study
from lifetally.warehouse.folders import CUBE, stage_folder

LEFT = "years left"
"""What the exits add to central exposure, to make initial exposure. No user's name has a space."""


def cube_file(study: Study) -> Path:
    return stage_folder(study, "cube") / CUBE


def write_cube(
    path: Path, parts: Iterable[pd.DataFrame], levels: Mapping[str, Sequence[str]]
) -> int:
    """Return the number of cells. A column with `levels` holds places in that list."""
    tables = (pa.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    schema, cells = first.schema.with_metadata({"levels": json.dumps(levels)}), len(first)
    with pq.ParquetWriter(path, schema, use_dictionary=[*levels, "year", "age"]) as writer:
        writer.write_table(first)
        del first
        for table in tables:
            writer.write_table(table)
            cells += len(table)
    return cells


def read_cube(
    study: Study, decrement: str, year: int | None = None, *, central: bool = False
) -> pd.DataFrame:
    """The rows of `exposure_by_factor` for one decrement. Columns of levels are categorical.

    With `central`, days and initial exposure are left out.
    """
    path = cube_file(study)
    schema = pq.read_schema(path)
    levels = json.loads(schema.metadata[b"levels"])
    names = [name for name in schema.names if ":" not in name or name.startswith(f"{decrement}:")]
    if central:
        names = [name for name in names if name != "days" and not name.endswith(LEFT)]
    filters = [] if decrement == "death" else [("state", "=", levels["state"].index("active"))]
    filters += [] if year is None else [("year", "=", year)]
    rows = pq.read_table(path, columns=names, filters=filters or None)
    cells: pd.DataFrame = rows.rename_columns([n.rpartition(":")[2] for n in names]).to_pandas()
    for name, known in levels.items():
        cells[name] = pd.Categorical.from_codes(cells[name], known)
    for left in [name for name in cells.columns if name.endswith(LEFT)]:
        amount = left.removesuffix(LEFT)
        exposure = cells[f"{amount or 'central_'}exposure"]
        cells[f"{amount}initial_exposure"] = exposure + cells.pop(left)
    return cells


def cube_years(study: Study) -> list[int]:
    years = pq.read_table(cube_file(study), columns=["year"])["year"]
    return sorted(years.unique().to_pylist())

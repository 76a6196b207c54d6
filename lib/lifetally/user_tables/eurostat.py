"""Eurostat's TSV files: commas between a row's labels, tabs between years, flags after numbers."""

import re

import numpy as np
import pyarrow as pa

from lifetally.errors import InputError
from lifetally.files.grid import Grid
from lifetally.files.sources import Source

MOST_BYTES = 100_000_000
_HEADER = re.compile(rb"\W*((?:\w+,)+\w+)\\(?:time_period|time)\t", re.IGNORECASE)
_FLAG = re.compile(r" *:? *[a-z]* *(?=\t|$)")


def eurostat_grid(source: Source) -> Grid | None:
    """A column for each label and each year, if the file is of this kind."""
    if source.form == "Parquet" or source.sheet or not (start := _HEADER.match(source.head(500))):
        return None
    if len(content := source.head(MOST_BYTES + 1)) > MOST_BYTES:
        raise InputError(
            f"{source.name} is over {MOST_BYTES // 10**6} MB. Download fewer places or years."
        )
    first, *lines = content.decode(errors="replace").splitlines()
    header = (*start[1].decode().split(","), *first.split("\t")[1:])
    rows = {}
    for number, line in enumerate(lines, 2):
        if line.strip():
            labels, _, numbers = line.partition("\t")
            rows[number] = [*labels.split(","), *_FLAG.sub("", numbers).split("\t")]
            if len(rows[number]) != len(header):
                raise InputError(
                    f"{source.name}, line {number}: it has {len(rows[number])} cells, but the "
                    f"header has {len(header)}. Download the file again."
                )
    columns = [pa.array(column, pa.string()) for column in zip(*rows.values(), strict=True)]
    return Grid(source.name, header, columns, np.array(list(rows), np.int64), ",")

"""Joins of many rows to a few lives, and conditions on columns that may be null.

The smaller table is the left side of each join, since Sail holds that side in memory. Flags are
aggregated with `bool_or` and `bool_and`: on Sail, `max` of a flag takes ten times as long.
"""

from collections.abc import Callable, Iterable
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

LISTING = ("life", "extract")
"""A listing is all that one extract has of one life."""

Materialise = Callable[[DataFrame], DataFrame]
"""Computes a frame once, since it is read several times."""


def surely(condition: Column) -> Column:
    """True where the condition is, and false where it is false or null."""
    return condition.eqNullSafe(True)


def least_where(condition: Column, value: Column | str) -> Column:
    """In an aggregate: the least value among the rows that meet the condition."""
    return F.min(F.when(condition, F.col(value) if isinstance(value, str) else value))


def annotated(many: DataFrame, few: DataFrame, on: Iterable[str] = ("life",)) -> DataFrame:
    """All of the many, with the columns of the few that match them."""
    return few.join(many, list(on), "right")


def without(many: DataFrame, few: DataFrame, on: Iterable[str] = ("life",)) -> DataFrame:
    """The many, less those that match one of the few."""
    keys = few.select(*on).distinct()
    marked = annotated(many, keys.withColumn("among_few", F.col("life").isNotNull()), on)
    return marked.where(F.col("among_few").isNull()).drop("among_few")


def weighted(rows: DataFrame, weight: int = 1) -> DataFrame:
    return rows.withColumn("weight", F.lit(weight).cast("long"))


def stacked(frames: Iterable[DataFrame]) -> DataFrame:
    """The rows of all the frames. A column that one of them lacks is null there."""
    frames = list(frames)
    # Sail's own `allowMissingColumns` loses the type of a column that the first frame lacks.
    types = {field.name: field.dataType for frame in reversed(frames) for field in frame.schema}

    def whole(frame: DataFrame) -> DataFrame:
        held = set(frame.columns)
        columns = {name: F.col(name) if name in held else F.lit(None) for name in types}
        return frame.select(*(columns[name].cast(kind).alias(name) for name, kind in types.items()))

    return reduce(lambda some, more: some.union(more), map(whole, frames))

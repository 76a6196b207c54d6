"""Joins of many rows to a few lives, and conditions on columns that may be null.

The smaller table is the left side of each join, since Sail holds that side in memory.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F


def surely(condition: Column) -> Column:
    """True where the condition is, and false where it is false or null."""
    return condition.eqNullSafe(True)


def annotated(many: DataFrame, few: DataFrame) -> DataFrame:
    """All of the many, with the columns of the few that are of the same life."""
    return few.join(many, "life", "right")


def without(many: DataFrame, few: DataFrame) -> DataFrame:
    """The many, less the lives of the few."""
    keys = few.select("life").distinct()
    marked = annotated(many, keys.withColumn("among_few", F.col("life").isNotNull()))
    return marked.where(F.col("among_few").isNull()).drop("among_few")

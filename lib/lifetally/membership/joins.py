"""Joins of many rows to a few lives.

The few go on the left, as that is the side that Sail holds in memory.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F


def annotated(many: DataFrame, few: DataFrame) -> DataFrame:
    """All of the many, with the columns of the few that are of the same life."""
    return few.join(many, "life", "right")


def without(many: DataFrame, few: DataFrame) -> DataFrame:
    """The many, less the lives of the few."""
    keys = few.select("life").distinct()
    marked = annotated(many, keys.withColumn("among_few", F.col("life").isNotNull()))
    return marked.where(F.col("among_few").isNull()).drop("among_few")

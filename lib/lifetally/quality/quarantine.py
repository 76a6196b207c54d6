"""The quarantine: every row of each life that has a row at fault.

A life goes whole. To drop its dead row and keep its active one would keep the exposure and lose
the death.
"""

import operator
from collections.abc import Sequence
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.quality.row_rules import breaks
from lifetally.quality.suites import WITH_ITS_LIFE, Rule


def marked(rows: DataFrame, rules: Sequence[Rule], also: Column) -> DataFrame:
    """The rows that break any rule, with the names of those rules, and `also` some others."""

    def names(on_failure: str) -> Column:
        named = [F.when(breaks(r), F.lit(r.name)) for r in rules if r.on_failure == on_failure]
        return F.concat_ws(",", F.lit(None).cast("string"), *named)

    at_fault = rows.where(reduce(operator.or_, map(breaks, rules), also))
    return at_fault.withColumns({"reasons": names("quarantine"), "warnings": names("warn")})


def quarantine(merged: DataFrame, marked_rows: DataFrame) -> DataFrame:
    """The rows to quarantine, each with its reasons."""
    faulty = marked_rows.where(F.col("reasons") != "").select(*merged.columns, "reasons")
    shared = faulty.where(F.col("rows") > 1)
    others = merged.join(shared.select("life").distinct(), "life", "left_semi").join(
        shared.select("file", "line"), ["file", "line"], "left_anti"
    )
    return faulty.unionByName(others.withColumn("reasons", F.lit(WITH_ITS_LIFE)))

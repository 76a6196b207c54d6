"""The quarantine: every row of each life that has a row at fault.

A life goes whole. To drop its dead row and keep its active one would keep the exposure and lose
the death.
"""

import operator
from collections.abc import Sequence
from functools import reduce

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.events import is_plain
from lifetally.quality.row_rules import breaks, with_checked_columns
from lifetally.quality.suites import WITH_ITS_LIFE, Rule


def marked(rows: DataFrame, rules: Sequence[Rule], period: Period, calendar: Calendar) -> DataFrame:
    """The rows that break any rule, with the names of those rules, and those that are not plain."""

    def names(on_failure: str) -> Column:
        named = [F.when(breaks(r), F.lit(r.name)) for r in rules if r.on_failure == on_failure]
        return F.concat_ws(",", F.lit(None).cast("string"), *named)

    # Nearly every row is tidy, and the rules cost half as much where that is known.
    is_tidy = is_plain(F.lit(period.first), F.lit(period.last)) & (F.col("unreadable") == 0)
    as_tidy = with_checked_columns(rows, period, calendar, tidy=True)
    noted = as_tidy.where(reduce(operator.or_, map(breaks, rules), ~is_tidy))
    return with_checked_columns(noted.select(*rows.columns), period, calendar).select(
        *rows.columns, names("quarantine").alias("reasons"), names("warn").alias("warnings")
    )


def quarantine(merged: DataFrame, marked_rows: DataFrame) -> DataFrame:
    """The rows to quarantine, each with its reasons."""
    faulty = marked_rows.where(F.col("reasons") != "").select(*merged.columns, "reasons")
    shared = faulty.where(F.col("rows") > 1)
    others = merged.join(shared.select("life").distinct(), "life", "left_semi").join(
        shared.select("file", "line"), ["file", "line"], "left_anti"
    )
    return faulty.unionByName(others.withColumn("reasons", F.lit(WITH_ITS_LIFE)))

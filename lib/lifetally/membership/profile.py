"""Counts that describe an extract's rows, for the ledger and the checks. They name no one."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.extracts.records import Status
from lifetally.membership.dates import day_of


def profile(rows: DataFrame, period: Period, calendar: Calendar) -> DataFrame:
    """Rows and days, for each kind of row."""
    entry, date = F.col("entry_date"), F.col("status_date")
    latest = F.greatest(entry, date)
    ended = F.col("status").isin(Status.withdrawn.value, Status.dead.value)
    kinds = rows.groupBy(
        "file",
        "leads",
        "sex",
        "status",
        "repairs",
        "correction",
        (~F.col("never_dead")).alias("dead"),
        F.signum(latest - _within(latest, period)).cast("int").alias("dated"),
        _within(F.coalesce(entry, F.lit(period.first)), period).alias("start"),
        _within(F.coalesce(F.when(ended, date), F.lit(period.last)), period).alias("end"),
    ).agg(F.count("*").alias("rows"), F.max("line").alias("last_line"))
    span = day_of(F.col("end"), calendar) - day_of(F.col("start"), calendar)
    return kinds.groupBy(*kinds.columns[:-4]).agg(
        F.sum("rows").alias("rows"),
        F.sum(F.col("rows") * F.greatest(span, F.lit(0))).alias("days"),
        F.max("last_line").alias("last_line"),
    )


def heaps(rows: DataFrame) -> DataFrame:
    """For each day of the year: the lives born on it, and the most born on one date."""
    born = rows.where(F.col("leads")).groupBy("birth_date").agg(F.count("*").alias("lives"))
    return (
        born.where(F.col("birth_date").isNotNull())
        .groupBy((F.col("birth_date") % 10_000).alias("day"))
        .agg(F.sum("lives").alias("on_day"), F.max("lives").alias("on_date"))
        .agg(F.max("on_day").alias("on_day"), F.max("on_date").alias("on_date"))
    )


def _within(date: Column, period: Period) -> Column:
    return F.least(F.greatest(date, F.lit(period.first)), F.lit(period.last))

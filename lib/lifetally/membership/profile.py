"""Counts that describe an extract's rows, for the ledger and the checks. They name no one."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.dates import day_of, not_before
from lifetally.terms import Sex, Status


def profile(rows: DataFrame, period: Period, calendar: Calendar) -> DataFrame:
    """Rows and days, for each kind of row. Here and in `births`, a row stands for `weight` rows."""
    kind = ["file", "leads", "status", "repairs", "correction", "never_dead"]
    # Dates before the period are all alike, which leaves few to do arithmetic on.
    given = {"entry_date": F.col("entry_date"), "status_date": F.coalesce("dead_on", "status_date")}
    dates = [not_before(date, period.first - 1).alias(name) for name, date in given.items()]
    alike = rows.groupBy(*kind, *dates).agg(
        F.sum("weight").alias("rows"), F.max("line").alias("last_line")
    )
    entry, date = F.col("entry_date"), F.col("status_date")
    latest = F.greatest(entry, date)
    dated = F.signum(latest - _within(latest, period)).cast("int")
    ended = F.col("status").isin(Status.withdrawn.value, Status.dead.value)
    start = _within(F.coalesce(entry, F.lit(period.first)), period)
    end = _within(F.coalesce(F.when(ended, date), F.lit(period.last)), period)
    days = F.greatest(day_of(end, calendar) - day_of(start, calendar), F.lit(0))
    return alike.groupBy(*kind, dated.alias("dated")).agg(
        F.sum("rows").alias("rows"),
        F.sum(F.col("rows") * days).alias("days"),
        F.max("last_line").alias("last_line"),
    )


def births(rows: DataFrame) -> DataFrame:
    """One row: the `women`, and the most lives born `on_date` and `on_day` of the year."""
    born, woman = F.col("birth_date").isNotNull(), F.col("sex") == Sex.female.value
    lives, women = (F.sum(F.when(chosen, F.col("weight"))) for chosen in (born, woman))
    by_date = (
        rows.where(F.col("leads"))
        .groupBy("birth_date")
        .agg(lives.alias("lives"), women.alias("women"))
    )
    by_day = by_date.groupBy(F.col("birth_date") % 10_000).agg(
        F.sum("women").alias("women"),
        F.sum("lives").alias("on_day"),
        F.max("lives").alias("on_date"),
    )
    return by_day.agg(
        F.sum("women").alias("women"), *(F.max(name).alias(name) for name in ("on_day", "on_date"))
    )


def _within(date: Column, period: Period) -> Column:
    return F.least(F.greatest(date, F.lit(period.first)), F.lit(period.last))

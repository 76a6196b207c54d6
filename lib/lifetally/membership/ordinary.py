"""Ordinary lives, whose one row settles their year, and the eventful ones, which need the rules.

Every row is first counted as if its life were ordinary. That takes one scan, and no other extract.
The rows of the eventful lives are then taken back, and the rules count those lives instead.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.membership.dates import day_of, not_before
from lifetally.membership.events import has_status, is_plain, reports_exit
from lifetally.membership.expressions import LISTING, stacked
from lifetally.membership.periods import Periods
from lifetally.terms import Status

MARKS = ("counted", "whole", "repeated", "rejected", "was_rejected", "next_rejected", "differs")


def plain_rows(records: DataFrame, periods: Periods) -> DataFrame:
    """The rows that are counted as ordinary lives, until they are taken back."""
    known = (F.col(name).isNotNull() for name in ("life", "sex", "birth_date", "entry_date"))
    rows = records.where(is_plain(periods.first_date, periods.last_date))
    for is_known in known:
        rows = rows.where(is_known)
    return rows


def alike(rows: DataFrame, periods: Periods, keeping_entry: bool) -> DataFrame:
    """Plain rows of one extract that give the same days, as one row with a `weight`.

    Most lives are in force all year and differ only in sex and birthday, so millions of rows
    become thousands.
    """
    long_ago = periods.calendar.date(periods.calendar.day(periods.span.first) - 2)
    entry = F.col("entry_date")
    return rows.groupBy(
        "sex",
        "birth_date",
        "status",
        (entry if keeping_entry else not_before(entry, long_ago)).alias("entry_date"),
        not_before(F.col("status_date"), long_ago).alias("status_date"),
    ).agg(F.count("*").alias("weight"))


def ordinary_spells(rows: DataFrame, periods: Periods) -> DataFrame:
    """The one spell of each plain row, with the columns that `timeline.spells` gives."""
    calendar, first, last = periods.calendar, periods.first_day, periods.last_day
    left, paid = has_status(Status.withdrawn), has_status(Status.retired, Status.disabled)
    days = rows.withColumns(
        {
            "entered": day_of(F.col("entry_date"), calendar),
            "changed": day_of(F.col("status_date"), calendar),
        }
    )
    since = F.when(paid, F.col("changed") + 1).otherwise(F.col("entered"))
    state = (
        F.when(~paid, "active").when(has_status(Status.retired), "retired").otherwise("disabled")
    )
    no_number, no_text = F.lit(None).cast("int"), F.lit(None).cast("string")
    spells = days.withColumns(
        {
            "first_entry": F.col("entry_date"),
            "state": state,
            "began": F.when(paid, F.col("status_date")),
            "start": F.greatest(since, first),
            "end": F.when(left, F.col("changed")).otherwise(last),
            "exit": F.when(left, "withdrawal"),
            "opening": F.when(since < first, "listed"),
            "ordinary": F.lit(True),
            **dict.fromkeys(("reported", "service", "month", "previous"), no_number),
            **dict.fromkeys(("doubt", "sequel"), no_text),
        }
    )
    return spells.where(F.col("start") <= F.col("end"))


def eventful(noted: DataFrame, merged: DataFrame, rejected: DataFrame) -> DataFrame:
    """The lives that are eventful within one extract: `noted` has its rows that are not plain.

    A life is followed `whole`, through all the extracts, if one of these rows reports an exit.
    """
    parts = (
        rows.select(
            "life",
            reports_exit().alias("whole"),
            F.lit(rows is merged).alias("repeated"),
            F.lit(rows is rejected).alias("rejected"),
        )
        for rows in (noted, merged, rejected)
    )
    flags = (F.bool_or(name).alias(name) for name in ("whole", "repeated", "rejected"))
    return stacked(parts).where(F.col("life").isNotNull()).groupBy("life").agg(*flags)


def marks(within: DataFrame, changed: DataFrame, whole: DataFrame, periods: Periods) -> DataFrame:
    """A row for each listing that the rules must see, whether or not the extract has the life.

    `within` and `changed` are the lives that are eventful in an extract and that differ in the
    next. The rules count a listing if it is `counted`. If the next extract `differs` about it,
    they also see the listing there, to learn whether the life goes on.
    """
    extract, yes = F.col("extract"), F.lit(True)
    rejected = within.where(F.col("rejected"))

    def shifted(rows: DataFrame, years: int, *flags: str) -> DataFrame:
        linked = rows.where(periods.is_followed(extract + min(years, 0)))
        moved = (extract + years).alias("extract")
        return linked.select("life", moved, *(yes.alias(flag) for flag in flags))

    differing = changed.where(F.col("was_open")).select(*LISTING, yes.alias("differs"))
    counted = stacked(
        [
            within.select(*LISTING, "repeated", "rejected"),
            differing,
            shifted(rejected, -1, "next_rejected"),
            shifted(rejected, +1, "was_rejected"),
        ]
    )
    every_extract = F.explode(F.array(*map(F.lit, periods.of_extracts))).alias("extract")
    parts = [
        counted.withColumn("counted", yes),
        shifted(differing, +1),
        whole.select("life")
        .distinct()
        .select("life", every_extract)
        .withColumns({"counted": yes, "whole": yes, "differs": yes}),
    ]
    flags = (F.coalesce(F.bool_or(name), F.lit(False)).alias(name) for name in MARKS)
    return stacked(parts).groupBy(*LISTING).agg(*flags)

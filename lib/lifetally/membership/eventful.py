"""Eventful lives, and which of their listings the rules must see.

Most exits are reported on time, by a life that the year before listed in force. The rules then
count only the listing that has the exit. A life with any other exit is followed `whole`: all its
listings are counted by the rules.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.membership.events import date_of, is_timely, reports_exit, row_pension
from lifetally.membership.expressions import LISTING, stacked
from lifetally.membership.periods import Periods
from lifetally.terms import Status

MARKS = (
    "counted",  # the rules count the listing, and what `expose` counted of it is taken back
    "differs",  # the next extract decides whether the life goes on
    "compared",  # the listing before it differs
    "followed",  # the life has an exit, and the listing may bear on it
    "whole",
    "repeated",
    "rejected",
    "was_rejected",
    "next_rejected",
)


def eventful(noted: DataFrame, merged: DataFrame, rejected: DataFrame, period: Period) -> DataFrame:
    """The lives that are eventful within one extract: `noted` has its rows that are not plain."""
    timely = is_timely(F.lit(period.first), F.lit(period.last))

    def flags(rows: DataFrame) -> dict[str, Column]:
        return {
            "whole": reports_exit() & (F.lit(rows is rejected) | ~timely),
            "repeated": F.lit(rows is merged),
            "rejected": F.lit(rows is rejected),
            "paid": row_pension().isNotNull(),
            "dead": date_of(Status.dead).isNotNull(),
        }

    parts = stacked(
        rows.select("life", *(flag.alias(name) for name, flag in flags(rows).items()))
        for rows in (noted, merged, rejected)
    )
    pooled = (F.bool_or(name).alias(name) for name in parts.columns[1:])
    return parts.where(F.col("life").isNotNull()).groupBy("life").agg(*pooled)


def listed_after_death(within: DataFrame, changed: DataFrame) -> DataFrame:
    """The dead lives that a later extract lists anew."""
    dead = within.where(F.col("dead")).select("life", F.col("extract").alias("died_in"))
    anew = dead.join(changed.where(F.col("is_new")), "life", "inner")
    return anew.where(F.col("extract") >= F.col("died_in"))


def marks(
    within: DataFrame, changed: DataFrame, whole: DataFrame, periods: Periods, with_traits: bool
) -> DataFrame:
    """A row for each listing that the rules must see, whether or not the extract has the life.

    `within` and `changed` are the lives that are eventful in an extract and that differ in the
    next. A death takes the life's state from the year before. `with_traits`, an exit may take
    factors and amounts from any earlier year.
    """
    extract, yes = F.col("extract"), F.lit(True)
    rejected, has_exit = within.where(F.col("rejected")), F.col("paid") | F.col("dead")
    every_extract = F.explode(F.array(*map(F.lit, periods.of_extracts))).alias("extract")

    def flagged(listings: DataFrame, *flags: str) -> DataFrame:
        return listings.select(*LISTING, *(yes.alias(flag) for flag in flags))

    def shifted(rows: DataFrame, years: int) -> DataFrame:
        linked = rows.where(periods.is_followed(extract + min(years, 0)))
        return linked.select("life", (extract + years).alias("extract"))

    if with_traits:
        exits = within.where(has_exit).select("life", extract.alias("exit_in"))
        earlier = exits.select("life", "exit_in", every_extract).where(extract < F.col("exit_in"))
    else:
        earlier = shifted(within.where(F.col("dead")), -1)
    differing = changed.where(F.col("was_open"))
    all_listings = whole.select("life").distinct().select("life", every_extract)
    parts = [
        within.select(
            *LISTING, "repeated", "rejected", yes.alias("counted"), has_exit.alias("followed")
        ),
        flagged(earlier, "followed"),
        flagged(differing, "counted", "differs"),
        flagged(shifted(differing, +1), "compared"),
        flagged(shifted(rejected, -1), "counted", "next_rejected"),
        flagged(shifted(rejected, +1), "counted", "was_rejected"),
        flagged(all_listings, "counted", "differs", "followed", "whole"),
    ]
    flags = (F.coalesce(F.bool_or(name), F.lit(False)).alias(name) for name in MARKS)
    return stacked(parts).groupBy(*LISTING).agg(*flags)

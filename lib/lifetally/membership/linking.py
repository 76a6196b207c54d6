"""How the lives of one extract differ in the next. Only rows that changed come here."""

from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.membership.events import date_of, has_status, row_pension
from lifetally.membership.expressions import annotated, surely
from lifetally.terms import Status

KINDS_OF_CHANGE = ("sex_changed", "birth_date_changed", "dead_but_active", "gone", "appeared")


def may_matter(year: int, period: Period) -> Column:
    """Of the rows that differ: all but a leaver's last, and a new member's first."""
    is_usual = F.when(F.col("extract") == year, _has_left(period)).otherwise(
        F.col("entry_date") > period.last
    )
    return F.col("paired") | ~surely(is_usual) | row_pension().isNotNull()


def _has_left(period: Period) -> Column:
    return surely(has_status(Status.withdrawn) & (F.col("status_date") < period.last))


def changes(rows: DataFrame, quarantined: DataFrame, year: int, period: Period) -> DataFrame:
    """The lives that the rules must follow into the next extract, or that a check counts.

    `rows` are of both extracts: those that the other does not have, and the merged ones. A life
    is `gone` if it was in force and the next extract leaves it out. It has `appeared` if only the
    next lists it, with an entry before that extract's period. A quarantined life counts nowhere.
    A life `was_open` if it was in force, and the two extracts do not agree that it works on.
    """
    is_now, leads = F.col("extract") == year, F.col("leads")
    works_on = (
        (F.col("entry_date") <= period.last)
        & has_status(Status.active, Status.withdrawn)
        & ~surely(date_of(Status.withdrawn) <= period.last)
        & ~F.col("outdated")
        & (~is_now | F.col("listed_until").isNull())
    )
    facts = {
        "sex": (F.max, F.col("sex")),
        "birth_date": (F.max, F.col("birth_date")),
        "entry": (F.max, F.col("first_entry")),
        "dead": (F.bool_or, ~F.col("never_dead")),
        "active": (F.bool_or, ~F.col("never_active")),
        "open": (F.bool_or, ~_has_left(period) | (F.col("rows") > 1)),
    }
    both = (
        rows.where(F.col("life").isNotNull())
        .groupBy("life")
        .agg(
            F.count("pension").alias("pensions"),
            F.bool_or(is_now & works_on).alias("works_on"),
            F.bool_or(~is_now & works_on).alias("next_works_on"),
            *(
                of_life(F.when(is_its & leads, fact)).alias(prefix + name)
                for prefix, is_its in (("", is_now), ("next_", ~is_now))
                for name, (of_life, fact) in facts.items()
            ),
        )
    )
    kinds = {
        "sex_changed": F.col("sex") != F.col("next_sex"),
        "birth_date_changed": F.col("birth_date") != F.col("next_birth_date"),
        "dead_but_active": F.col("dead") & F.col("next_active") & ~F.col("next_dead"),
        "gone": F.col("open") & ~F.col("dead") & F.col("next_open").isNull(),
        "appeared": F.col("open").isNull() & (F.col("next_entry") <= period.last),
    }
    rejected = (
        quarantined.select("life").distinct().withColumn("rejected", F.col("life").isNotNull())
    )
    is_sound, whole = F.col("rejected").isNull(), F.col("pensions") > 0
    goes_on = F.col("works_on") & F.col("next_works_on")
    found = annotated(both, rejected).select(
        "life",
        surely(F.col("open") & ~surely(goes_on)).alias("was_open"),
        whole.alias("whole"),
        *((is_sound & surely(kind)).alias(name) for name, kind in kinds.items()),
    )
    return found.where(reduce(or_, map(F.col, ("was_open", "whole", *kinds))))

"""How the lives of one extract differ in the next. Only rows that changed come here."""

from functools import reduce
from operator import or_

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.membership.events import date_of, has_status, is_notice, pension_date, reports_exit
from lifetally.membership.expressions import annotated, surely
from lifetally.terms import Status

KINDS_OF_CHANGE = ("sex_changed", "birth_date_changed", "dead_but_active", "gone", "appeared")


def is_usual(year: int, period: Period) -> Column:
    """Of the rows that differ: a leaver's last, or a new member's first."""
    comes_or_goes = F.when(F.col("extract") == year, _has_left(period)).otherwise(
        F.col("entry_date") > period.last
    )
    return surely(comes_or_goes) & ~F.col("paired") & ~reports_exit()


def _has_left(period: Period) -> Column:
    return surely(has_status(Status.withdrawn) & (F.col("status_date") < period.last))


def changes(rows: DataFrame, quarantined: DataFrame, year: int, period: Period) -> DataFrame:
    """The lives that the rules must follow into the next extract, or that a check counts.

    `rows` are of both extracts: those that the other does not have, and the merged ones. A life
    is `gone` if it was in force and the next extract leaves it out. It `is_new` if only the next
    lists it, and has `appeared` if it entered before that extract's period. A quarantined life
    counts nowhere. A life `was_open` if it was in force, and the next extract does not carry on
    from this one. If such a life has an exit, it is followed `whole`.
    """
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
    is_sound, carries_on = F.col("rejected").isNull(), surely(_carries_on(period))
    flags = {
        "was_open": surely(F.col("open")) & ~carries_on,
        "whole": F.col("has_exit") & ~(carries_on & is_sound),
        "is_new": F.col("open").isNull(),
        **{name: is_sound & surely(kind) for name, kind in kinds.items()},
    }
    found = annotated(_side_by_side(rows, year, period), rejected)
    found = found.select("life", *(flag.alias(name) for name, flag in flags.items()))
    return found.where(reduce(or_, map(F.col, flags)))


def _carries_on(period: Period) -> Column:
    """Whether the next extract begins where this one ends: dead, with a pension, or at work."""
    pension, next_pension = F.col("pension"), F.col("next_pension")
    same_pension = F.coalesce(next_pension == pension, F.col("next_only_dead"))
    pension_is_later = ~surely(pension_date(next_pension) <= period.last)
    return (
        F.when(F.col("dead"), F.col("next_open").isNull())
        .when(pension.isNotNull(), same_pension & F.col("next_covers"))
        .otherwise(F.col("works_on") & F.col("next_works_on") & pension_is_later)
    )


def _side_by_side(rows: DataFrame, year: int, period: Period) -> DataFrame:
    """A row for each life, with what this extract and the `next_` say of it."""
    is_now, leads, left = F.col("extract") == year, F.col("leads"), date_of(Status.withdrawn)
    covers = ~F.col("outdated") & ~is_notice() & ~has_status(Status.closed)
    works_on = covers & (F.col("entry_date") <= period.last) & ~surely(left <= period.last)
    of_rows = {
        "has_exit": F.bool_or(reports_exit()),
        "works_on": F.bool_or(is_now & works_on & F.col("listed_until").isNull()),
        "next_works_on": F.bool_or(~is_now & works_on),
        "next_covers": F.bool_or(~is_now & covers),
        "next_only_dead": F.bool_and(is_now | has_status(Status.dead) & left.isNull()),
    }
    facts = {
        "sex": (F.max, F.col("sex")),
        "birth_date": (F.max, F.col("birth_date")),
        "entry": (F.max, F.col("first_entry")),
        "pension": (F.max, F.col("pension")),
        "dead": (F.bool_or, ~F.col("never_dead")),
        "active": (F.bool_or, ~F.col("never_active")),
        "open": (F.bool_or, ~_has_left(period) | (F.col("rows") > 1)),
    }
    return (
        rows.where(F.col("life").isNotNull())
        .groupBy("life")
        .agg(
            *(value.alias(name) for name, value in of_rows.items()),
            *(
                of_life(F.when(is_its & leads, fact)).alias(prefix + name)
                for prefix, is_its in (("", is_now), ("next_", ~is_now))
                for name, (of_life, fact) in facts.items()
            ),
        )
    )

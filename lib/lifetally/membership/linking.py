"""What becomes of each life in the next extract. Only what is out of the ordinary is kept."""

from functools import reduce
from operator import or_

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.membership.expressions import annotated, surely, without
from lifetally.membership.lives import pension_date

KINDS_OF_CHANGE = ("leaves", "sex_changed", "birth_date_changed", "dead_but_active")


def changes(
    lives: DataFrame, next_lives: DataFrame, quarantined: DataFrame, next_period: Period
) -> DataFrame:
    """The lives that the next extract does not carry on as they were.

    A life `leaves` if the next extract does not expose it on its first day (rule 7). One that it
    lists `without_pension` may yet be exposed, by a pension that a later extract reports. Of a
    life that either extract has `quarantined`, all is null.
    """
    pensioner = surely(pension_date(F.col("pension")) < next_period.first)
    now = _one_row_each(lives).select("life", "sex", "birth_date", "never_dead")
    then = _one_row_each(next_lives).select(
        "life",
        F.col("sex").alias("next_sex"),
        F.col("birth_date").alias("next_birth_date"),
        (pensioner | ~F.col("absent_at_start")).alias("opens"),
        F.col("pension").isNull().alias("without_pension"),
        (F.col("never_dead") & ~F.col("never_active")).alias("still_active"),
    )
    linked = annotated(now, then.hint("shuffle_hash")).select(
        "life",
        (~surely(F.col("opens"))).alias("leaves"),
        surely(F.col("without_pension")).alias("without_pension"),
        surely(F.col("sex") != F.col("next_sex")).alias("sex_changed"),
        surely(F.col("birth_date") != F.col("next_birth_date")).alias("birth_date_changed"),
        surely(~F.col("never_dead") & F.col("still_active")).alias("dead_but_active"),
    )
    unknown = quarantined.where(F.col("life").isNotNull()).select("life").distinct()
    known = without(linked.where(reduce(or_, map(F.col, KINDS_OF_CHANGE))), unknown)
    return known.unionByName(unknown, allowMissingColumns=True)


def _one_row_each(lives: DataFrame) -> DataFrame:
    return lives.where(F.col("leads") & F.col("life").isNotNull())

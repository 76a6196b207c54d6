"""Rules 4 and 5: the deaths, pensions and closures that each extract reports, known to all.

Closures cut a life's time into parts, and rule 4 picks one pension in each. A closure on or after
the death is of the survivors' pension, and changes no exposure.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.membership.events import pension_date, pension_is_retirement
from lifetally.membership.expressions import (
    LISTING,
    annotated,
    least_where,
    stacked,
    surely,
    without,
)
from lifetally.membership.periods import Periods


def deaths(rows: DataFrame) -> DataFrame:
    """A row for each life that any extract reports dead. The latest extract's date stands."""
    return (
        rows.where(F.col("leads") & F.col("death_date").isNotNull())
        .groupBy("life")
        .agg(
            F.max_by("death_date", "extract").alias("death_date"),
            F.min("extract").alias("first_extract"),
            F.max("extract").alias("last_extract"),
            F.count_distinct("death_date").alias("dates"),
        )
    )


def closures(rows: DataFrame) -> DataFrame:
    """Each date on which any extract says that a case of a life `closed`."""
    return (
        rows.where(F.col("closure").isNotNull())
        .select("life", F.col("closure").alias("closed"))
        .distinct()
    )


def pensions_listed(
    rows: DataFrame, dead: DataFrame, closed: DataFrame | None, periods: Periods
) -> DataFrame:
    """Each extract's earliest pension before each closure, and after the last.

    Unless the life is followed whole, the rules may not see the extract that first listed its
    pension. Then it `is_news` only where they do.
    """
    pension = F.col("row_pension")
    is_old = (pension_date(pension) < periods.first_date) & periods.is_followed(
        F.col("extract") - 1
    )
    is_news = F.col("whole") | F.col("counted") & ~is_old
    listed = annotated(
        rows.where(pension.isNotNull()).select(
            *LISTING, pension.alias("pension"), is_news.alias("is_news")
        ),
        dead.select("life", "death_date"),
    )
    date = F.col("closed")
    if closed is None:
        listed = listed.withColumn("closed", F.lit(None).cast("int"))
    else:
        in_life = (pension_date(F.col("pension")) <= date) & ~surely(date >= F.col("death_date"))
        met = annotated(listed, closed).groupBy(*listed.columns)
        listed = met.agg(least_where(in_life, date).alias("closed"))
    return listed.groupBy(*LISTING, "death_date", "closed").agg(
        F.min("pension").alias("pension"), F.bool_and("is_news").alias("is_news")
    )


def exits(dead: DataFrame, listed: DataFrame, closed: DataFrame | None) -> DataFrame:
    """A row for each death and each distinct pension, with the date on which its case `closed`."""
    pensions = listed.groupBy("life", "pension", "death_date", "closed").agg(
        F.min("extract").alias("first_extract"),
        F.max("extract").alias("last_extract"),
        F.bool_or("is_news").alias("is_news"),
    )
    if closed is not None:
        met = annotated(dead, closed).groupBy(*dead.columns)
        dead = met.agg(
            least_where(F.col("closed") >= F.col("death_date"), "closed").alias("closed")
        )
    return stacked([pensions, dead.withColumn("is_news", F.lit(True))])


def pensions_counted(
    listings: DataFrame, own: DataFrame, all_exits: DataFrame, periods: Periods
) -> DataFrame:
    """The pensions that count in each listing: one up to each closure, and one after the last.

    The extract's `own` pension comes first, then one that a later extract reports, and then one
    that an earlier extract listed and that closes in this period.
    """
    pension, closed, extract = F.col("pension"), F.col("closed"), F.col("extract")
    first, last, date = periods.first_date, periods.last_date, pension_date(pension)
    known = all_exits.where(pension.isNotNull()).join(listings, "life", "inner").where(date <= last)
    candidates = stacked([own.select(*LISTING, "closed", pension.alias("own")), known])
    closing = (F.col("first_extract") < extract) & closed.between(first, last)
    retires, begins = pension_is_retirement(pension), date >= first
    chosen = candidates.groupBy(*LISTING, F.when(closed <= last, closed).alias("closed")).agg(
        F.coalesce(
            F.min("own"),
            least_where(F.col("last_extract") > extract, pension),
            least_where(closing, pension),
        ).alias("pension"),
        least_where(begins & retires, "first_extract").alias("retirement"),
        least_where(begins & ~retires, "first_extract").alias("disability"),
    )
    reported = F.when(retires, F.col("retirement")).otherwise(F.col("disability"))
    return chosen.where(pension.isNotNull()).select(
        *LISTING, "pension", "closed", reported.alias("pension_reported")
    )


def unmatched(closed: DataFrame, all_exits: DataFrame) -> DataFrame:
    """The closures that close no known case."""
    return without(closed, all_exits.where(F.col("closed").isNotNull()), ("life", "closed"))


def reported_exits(all_exits: DataFrame, periods: Periods) -> DataFrame:
    """Exits by the extract that first reported them, their year, and what is against counting them.

    The pensions of one kind that a life is given in one year are one exit, unless a closure parts
    them. `reason` is null for an exit that counts if its life was exposed.
    """
    pension, span = F.col("pension"), periods.span
    decrement = (
        F.when(pension.isNull(), "death")
        .when(pension_is_retirement(pension), "retirement")
        .otherwise("disability")
    )
    date = F.coalesce(pension_date(pension), F.col("death_date"))
    year = periods.year_of(date).alias("year")
    # The decrement is a number until the few groups are named, which saves sorting text.
    distinct = all_exits.groupBy("life", "closed", (pension % 2).alias("pension"), year).agg(
        F.min("first_extract").alias("extract"),
        F.min(date).alias("date"),
        F.min("death_date").alias("death_date"),
        F.max(F.col("dates") - 1).alias("other_dates"),
    )
    reason = (
        F.when(F.col("date") < span.first, "before_study")
        .when(F.col("date") > span.last, "after_study")
        .when(pension.isNotNull() & (F.col("date") >= F.col("death_date")), "superseded")
    )
    keys = "extract", "year", decrement.alias("decrement"), reason.alias("reason")
    return distinct.groupBy(*keys).agg(
        F.count("*").alias("exits"), F.sum("other_dates").alias("other_dates")
    )

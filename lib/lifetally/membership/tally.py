"""Rule 9: spells cut at each new year and each anniversary, and counted in whole days."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.dates import anniversary, new_year, year_of
from lifetally.membership.expressions import surely


def tally(spells: DataFrame, period: Period, calendar: Calendar) -> DataFrame:
    """Days and exits for each cell, by the length of the rate year and the kind of exit.

    Everything is an integer, so the sums are the same on any engine and in any order.
    """
    start, end, year, weight = F.col("start"), F.col("end"), F.col("year"), F.col("weight")
    # A calendar year meets two rate years: the one that begins in it, and the one before.
    rate_year = F.explode(F.array(year - 1, year))
    pieces = (
        spells.withColumn("year", F.explode(_years_touched(period, calendar)))
        .withColumn("rate_year", rate_year)
        .withColumns(
            {
                "from": anniversary(F.col("origin"), F.col("rate_year"), calendar),
                "until": anniversary(F.col("origin"), F.col("rate_year") + 1, calendar) - 1,
            }
        )
        .withColumns(
            {
                "first": F.greatest(start, "from", new_year(year, calendar)),
                "last": F.least(end, "until", new_year(year + 1, calendar) - 1),
            }
        )
        .where(F.col("first") <= F.col("last"))
    )
    first, last = F.col("first"), F.col("last")
    seen_before = F.when(first > start, first - 1).otherwise(F.col("previous"))
    opens = ~surely(seen_before >= new_year(year, calendar))
    return pieces.groupBy(
        year.cast("int").alias("year"),
        "sex",
        (F.col("rate_year") - year_of(F.col("origin"))).alias("age"),
        "state",
        (F.col("until") - F.col("from") + 1).alias("year_length"),
        *(F.when(last == end, F.col(name)).alias(name) for name in ("exit", "reported", "service")),
    ).agg(
        F.sum(weight).alias("spells"),
        F.sum(weight * opens.cast("int")).alias("lives"),
        F.sum(weight * (last - first + 1)).alias("days"),
        F.sum(weight * (F.col("until") - last)).alias("days_left"),
    )


def _years_touched(period: Period, calendar: Calendar) -> Column:
    """The years that a spell may touch: one too many at either end does no harm."""
    first, last = period.years[0], period.years[-1]
    if first == last:
        return F.array(F.lit(first))

    def year(day: Column, days_in_year: int) -> Column:
        return first + ((day - calendar.new_year(first)) / days_in_year).cast("int")

    return F.sequence(year(F.col("start"), 366), F.least(year(F.col("end"), 365), F.lit(last)))

"""Rules 4 and 5: the deaths and pensions that each extract reports, brought to bear on all."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.membership.dates import year_of
from lifetally.membership.lives import pension_date, pension_is_retirement


def reports(lives: DataFrame) -> DataFrame:
    """What each extract says of each life that has died or has a pension."""
    return lives.where(
        F.col("leads") & (F.col("pension").isNotNull() | F.col("death_date").isNotNull())
    ).select("extract", "life", "pension", "death_date", "only_dead")


def exits(reported: DataFrame) -> DataFrame:
    """A row for each death, and for each distinct pension, whichever extracts report it.

    A pension is `kept_until` the last of the extracts after it that list the life only as dead.
    """
    extract = F.col("extract")
    deaths = (
        reported.where(F.col("death_date").isNotNull())
        .groupBy("life")
        .agg(
            F.max_by("death_date", extract).alias("death_date"),
            F.min(extract).alias("first_extract"),
            F.max(extract).alias("last_extract"),
            F.count_distinct("death_date").alias("dates"),
            F.sort_array(F.collect_list(F.when(F.col("only_dead"), extract))).alias("only_dead"),
        )
    )
    pensions = (
        reported.where(F.col("pension").isNotNull())
        .groupBy("life", "pension")
        .agg(
            F.min(extract).alias("first_extract"),
            F.max(extract).alias("last_extract"),
            F.bit_or(_bit(extract)).alias("listed_by"),
        )
        .join(deaths.select("life", "death_date", "only_dead"), "life", "left")
    )
    last = F.col("last_extract")
    kept_until = F.aggregate(
        "only_dead", last, lambda kept, year: F.when(year == kept + 1, year).otherwise(kept)
    )
    pensions = pensions.withColumns(
        {
            "dates": F.lit(None).cast("long"),
            "kept_until": F.when(F.col("only_dead").isNotNull(), kept_until),
        }
    )
    return pensions.drop("only_dead").unionByName(
        deaths.drop("only_dead"), allowMissingColumns=True
    )


def exits_affecting(all_exits: DataFrame, extract: int, period: Period) -> DataFrame:
    """For each life, what all the extracts together add to one extract's own rows.

    Nothing here changes when a new extract repeats what is known, so this frame's content tells
    whether a year is restated.
    """
    pension, first, last = F.col("pension"), F.col("first_extract"), F.col("last_extract")
    date = pension_date(pension)
    died = pension.isNull() & (F.col("death_date") <= period.last)
    is_own = (first <= extract) & (F.col("listed_by").bitwiseAND(_bit(F.lit(extract))) != 0)
    later = (last > extract) & ~is_own & (date <= period.last)
    kept = (last < extract) & (F.col("kept_until") >= extract) & (date <= period.last)
    begins = date.between(period.first, period.last)
    retires = pension_is_retirement(pension)
    return (
        all_exits.where(died | later | kept | begins)
        .groupBy("life")
        .agg(
            _least(died, F.col("death_date")).alias("final_death_date"),
            _least(later, pension).alias("later_pension"),
            _least(kept, pension).alias("kept_pension"),
            _least(died, first).alias("death_reported"),
            _least(begins & retires, first).alias("retirement_reported"),
            _least(begins & ~retires, first).alias("disability_reported"),
        )
    )


def fingerprint(frame: DataFrame) -> DataFrame:
    """One row that changes when a frame of integers does, in whatever order its rows come."""
    # A null leaves a hash as it was, so it is given a value of its own.
    row = F.xxhash64(*(F.coalesce(F.col(c).cast("long"), F.lit(-1)) for c in frame.columns))
    return frame.agg(F.count("*").alias("rows"), F.bit_xor(row).alias("hash"))


def reported_exits(all_exits: DataFrame, study_period: Period) -> DataFrame:
    """Exits by the extract that first reported them, and by what is known against counting them.

    The pensions of one kind that a life is given in one year are one exit. `reason` is null for
    an exit that counts if its life was exposed. Where the exits have the date on which each was
    `closed`, a closure parts two pensions.
    """
    pension = F.col("pension")
    decrement = (
        F.when(pension.isNull(), "death")
        .when(pension_is_retirement(pension), "retirement")
        .otherwise("disability")
    )
    date = F.coalesce(pension_date(pension), F.col("death_date"))
    # The decrement is a number until the few groups are named, which saves sorting text.
    case = [name for name in all_exits.columns if name in ("life", "closed")]
    distinct = all_exits.groupBy(*case, (pension % 2).alias("pension"), year_of(date)).agg(
        F.min("first_extract").alias("extract"),
        F.min(date).alias("date"),
        F.min("death_date").alias("death_date"),
        F.max(F.col("dates") - 1).alias("other_dates"),
    )
    reason = (
        F.when(F.col("date") < study_period.first, "before_study")
        .when(F.col("date") > study_period.last, "after_study")
        .when(pension.isNotNull() & (F.col("date") >= F.col("death_date")), "superseded")
    )
    return distinct.groupBy("extract", decrement.alias("decrement"), reason.alias("reason")).agg(
        F.count("*").alias("exits"), F.sum("other_dates").alias("other_dates")
    )


def _bit(extract: Column) -> Column:
    """An extract's place in a set of them. No two within 63 years share one."""
    return F.pow(F.lit(2.0), extract % 63).cast("long")


def _least(where: Column, value: Column) -> Column:
    return F.min(F.when(where, value))

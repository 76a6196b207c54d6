"""What follows a withdrawal or a closure, and how long pension cases last: spells for `tally`."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.dates import day_of
from lifetally.membership.expressions import LISTING, stacked, weighted
from lifetally.terms import Status

_OF_LIFE = ("sex", "birth_date", "first_entry")


def leavers(records: DataFrame, spells: DataFrame) -> DataFrame:
    """The lives that withdraw or outlive a pension, each with the first `extract` in which it does.

    `spells` are those of the rules.
    """
    withdrawn = records.where(F.col("status") == Status.withdrawn.value).select(*LISTING)
    left = spells.where(F.col("exit").isin("withdrawal", "closure")).select(*LISTING)
    lives = stacked([withdrawn, left]).where(F.col("life").isNotNull()).groupBy("life")
    return lives.agg(F.min("extract").alias("extract"))


def absences(spells: DataFrame, exits: DataFrame, span: Period, calendar: Calendar) -> DataFrame:
    """The inactive spells, and the last day of each closed pension. `exit` is the next state.

    A life is inactive from a withdrawal or a closure until it is next exposed, dies, or the study
    ends.
    """
    end, last = F.col("end"), calendar.day(span.last)
    left = spells.where(F.col("exit").isin("withdrawal", "closure") & (end < last)).select(
        "life", *_OF_LIFE, "state", "end"
    )
    later = spells.select("life", F.col("start").alias("its_start"), F.col("state").alias("its"))
    resumes = F.when(F.col("its_start") > end, F.col("its_start"))
    deaths = exits.where(F.col("pension").isNull()).select(
        "life", day_of(F.col("death_date"), calendar).alias("death")
    )
    gaps = (
        left.join(later, "life", "inner")
        .groupBy(*left.columns)
        .agg(
            F.min(resumes).alias("back"),
            *(
                F.min(F.when(F.col("its") == state, resumes)).alias(state)
                for state in ("active", "retired")
            ),
        )
        .join(deaths, "life", "left")
    )
    back = F.col("back")
    next_state = (
        F.when(back == F.col("active"), "active")
        .when(back == F.col("retired"), "retired")
        .when(back.isNotNull(), "disabled")
    )
    final = F.least(back - 1, "death", F.lit(last))
    inactive = gaps.select(
        *_OF_LIFE,
        F.lit("inactive").alias("state"),
        (end + 1).alias("start"),
        final.alias("end"),
        F.when(final == F.col("death"), "dead").otherwise(next_state).alias("exit"),
    )
    closed = gaps.where(F.col("state") != "active").select(
        *_OF_LIFE,
        "state",
        end.alias("start"),
        "end",
        F.when(back == end + 1, next_state).otherwise("inactive").alias("exit"),
    )
    return _for_tally(weighted(inactive.unionByName(closed)))


def open_cases(spells: DataFrame, cases: DataFrame, span: Period, calendar: Calendar) -> DataFrame:
    """The spells of each kind of pension, with the day that it began as `birth_date`.

    Every death is taken to open a survivors' pension on its own day.
    """
    kind = F.when(F.col("state") == "retired", "retirement").otherwise("disability")
    own = spells.where(F.col("state") != "active").select(
        F.col("began").alias("birth_date"), kind.alias("state"), "start", "end", "exit", "weight"
    )
    death, closed = F.col("death_date"), F.col("closed")
    survivors = cases.where(F.col("pension").isNull()).select(
        death.alias("birth_date"),
        F.lit("survivors").alias("state"),
        day_of(F.greatest(death, F.lit(span.first)), calendar).alias("start"),
        day_of(F.least(closed, F.lit(span.last)), calendar).alias("end"),
        F.when(closed <= span.last, "closure").alias("exit"),
        F.lit(1).cast("long").alias("weight"),
    )
    return _for_tally(own.unionByName(survivors).withColumn("sex", F.lit(0)))


def _for_tally(spells: DataFrame) -> DataFrame:
    numbers = dict.fromkeys(("reported", "service", "month", "previous"), "int")
    unused = (
        numbers | dict.fromkeys(("doubt", "opening", "sequel"), "string") | {"ordinary": "boolean"}
    )
    nulls = {name: F.lit(None).cast(kind) for name, kind in unused.items()}
    return spells.where(F.col("start") <= F.col("end")).withColumns({**nulls, "extract": F.lit(0)})

"""Rules 2 to 8: from an extract's rows to spells, each in one state and with its exit."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.dates import day_of, not_before, whole_years, year_of
from lifetally.membership.expressions import annotated
from lifetally.membership.lives import pension_date, pension_is_retirement
from lifetally.terms import AgeBasis, Status


def facts_from_other_extracts(
    exits: DataFrame, quarantined: DataFrame, changes: DataFrame | None
) -> DataFrame:
    """All that is known of an extract's lives beyond their own rows: a row for each of the few.

    `carries_on` is whether the next extract exposes a life on its first day, or null if it cannot
    say. With `changes`, a life that has no note carries on.
    """
    rejected = quarantined.select("life", F.lit(True).alias("rejected")).distinct()
    noted = rejected.join(exits, "life", "full")
    if changes is None:
        return noted.withColumn("carries_on", F.lit(None).cast("boolean"))
    sequel = changes.select("life", "leaves", "without_pension", F.col("life").alias("changed"))
    pensioned = F.col("without_pension") & F.col("later_pension").isNotNull()
    carries_on = F.col("changed").isNull() | ~F.col("leaves") | pensioned
    return noted.join(sequel, "life", "full").select(*noted.columns, carries_on.alias("carries_on"))


def histories(
    lives: DataFrame,
    noted: DataFrame,
    linked: bool,
    period: Period,
    calendar: Calendar,
    age_basis: AgeBasis,
    apart: bool = False,
) -> DataFrame:
    """Each sound row as the period sees it, with its life's exits. Rows that look alike are one.

    Most lives are active all year and differ only in sex and birthday, so millions of rows become
    thousands, each with a `weight`. A life of several rows keeps its key, and its rows stay apart.
    With `apart` every life does, and keeps the date on which its pension `began`.
    """
    rows = annotated(lives, noted.withColumn("noted", F.col("life").isNotNull()))
    rows = rows.where(F.col("life").isNotNull() & F.col("rejected").isNull())
    carries_on = (F.col("noted").isNull() & F.lit(linked)) | F.col("carries_on")
    pension = F.coalesce(
        "pension", "later_pension", F.when(F.col("only_dead"), F.col("kept_pension"))
    )
    starts_now = pension_date(pension).between(period.first, period.last)
    retires = pension_is_retirement(pension)
    # A dead row runs until the death, whose date a later extract may have moved.
    open_ended = F.col("status").isin(Status.active.value, Status.dead.value)
    last_date = F.when(~open_ended & (F.col("status_date") <= period.last), F.col("status_date"))
    before = calendar.date(calendar.day(period.first) - 1)
    last_date = F.when(F.col("status") == Status.closed.value, before).otherwise(last_date)
    shared = F.when(F.col("rows") > 1, F.col("life")).alias("life")
    return rows.groupBy(
        *([F.col("life"), pension_date(pension).alias("began")] if apart else [shared]),
        "leads",
        "sex",
        origin(age_basis, calendar).alias("origin"),
        F.greatest("entry_date", F.lit(period.first)).alias("first_date"),
        not_before(last_date, before).alias("last_date"),
        not_before(pension_date(pension), before).alias("pension_date"),
        retires.alias("retires"),
        F.when(starts_now & retires, F.col("first_entry")).alias("first_entry"),
        F.when(
            starts_now,
            F.when(retires, F.col("retirement_reported")).otherwise(F.col("disability_reported")),
        ).alias("pension_reported"),
        F.col("final_death_date").alias("death_date"),
        "death_reported",
        carries_on.alias("carries_on"),
    ).agg(F.count("*").alias("weight"))


def spells(
    history: DataFrame, period: Period, calendar: Calendar, apart: bool = False
) -> DataFrame:
    """Runs of days in one state that do not overlap, from `start` to `end`, both included.

    `exit` is what happens on the last day, if anything. `previous` is the last day of the life's
    spell before.
    """
    first, last = calendar.day(period.first), calendar.day(period.last)
    rows = history.withColumns(
        {
            "start": day_of(F.col("first_date"), calendar),
            # One day past the period shows whether a row goes on after it.
            "end": F.coalesce(day_of(F.col("last_date"), calendar), F.lit(last + 1)),
            "pension": day_of(F.col("pension_date"), calendar),
            "death": day_of(F.col("death_date"), calendar),
            "service": whole_years(F.col("first_entry"), F.col("pension_date"), calendar),
        }
    )
    alone = rows.where(F.col("life").isNull()).withColumns(
        {
            "covered_before": F.lit(None).cast("int"),
            "followed": F.lit(False),
            "last_active": _last_active(),
        }
    )
    rows = alone.unionByName(_without_overlaps(rows.where(F.col("life").isNotNull())))
    # Each row gives an active spell and a pensioner's, of which either may be empty.
    active, pensioner = _active_spell(last), _pension_spell(first, last)
    chosen = (
        F.when(F.col("is_active"), value).otherwise(pensioner.get(name)).alias(name)
        for name, value in active.items()
    )
    return (
        rows.withColumn("is_active", F.explode(F.array(F.lit(True), F.lit(False))))
        .select("sex", "origin", "weight", *chosen, *(["life", "began"] if apart else []))
        .where(F.col("start") <= F.col("end"))
    )


def origin(age_basis: AgeBasis, calendar: Calendar) -> Column:
    """The date from which whole years give the age, so that one reckoning serves every basis."""
    birth, entry = F.col("birth_date"), F.col("first_entry")
    if age_basis == "calendar":
        return year_of(birth) * 10_000 + 101
    if age_basis == "policy":
        return entry - whole_years(birth, entry, calendar) * 10_000
    return birth


def _last_active() -> Column:
    """The last day of a row before its life's pension, if it covers any."""
    end = F.least("end", "pension")
    return F.when(F.col("start") <= end, end)


def _without_overlaps(rows: DataFrame) -> DataFrame:
    """Give each day to the first row that covers it, and see which rows another follows.

    Each row meets the others of its life, which are few. On Sail that is quicker than a window.
    """
    start, end, leads = F.col("start"), F.col("end"), F.col("leads")
    others = rows.where(start <= end).select(
        "life",
        start.alias("its_start"),
        end.alias("its_end"),
        leads.alias("it_leads"),
        _last_active().alias("its_last_active"),
    )
    its_start, its_end = F.col("its_start"), F.col("its_end")
    wins_tie = (its_end < end) | ((its_end == end) & F.col("it_leads") & ~leads)
    comes_first = (its_start < start) | ((its_start == start) & wins_tie)
    met = (
        annotated(rows, others)
        .groupBy(*rows.columns)
        .agg(
            F.max(F.when(comes_first, its_end)).alias("covered_before"),
            (F.count(F.when((its_start <= end + 1) & (its_end > end), 1)) > 0).alias("followed"),
            F.max("its_last_active").alias("last_active"),
        )
    )
    return met.withColumns(
        {"start": F.greatest(start, F.col("covered_before") + 1), "weight": F.lit(1).cast("long")}
    )


def _active_spell(last: int) -> dict[str, Column]:
    pension, death = F.col("pension"), F.col("death")
    end = F.least("end", pension, death, F.lit(last))
    goes_on = (F.col("end") > last) | F.col("followed")
    stays = F.when(end == last, F.coalesce("carries_on", goes_on)).otherwise(goes_on)
    exit_ = (
        F.when(end == death, "death")
        .when(end == pension, F.when(F.col("retires"), "retirement").otherwise("disability"))
        .when(~stays, "withdrawal")
    )
    reported = F.when(end == death, F.col("death_reported")).when(
        end == pension, F.col("pension_reported")
    )
    return {
        "state": F.lit("active"),
        "start": F.col("start"),
        "end": end,
        "exit": exit_,
        "reported": reported,
        "service": F.when(exit_ == "retirement", F.col("service")),
        "previous": F.col("covered_before"),
    }


def _pension_spell(first: int, last: int) -> dict[str, Column]:
    pension, death = F.col("pension"), F.col("death")
    end = F.least(death, F.lit(last))
    return {
        "state": F.when(F.col("retires"), "retired").otherwise("disabled"),
        "start": F.when(F.col("leads"), not_before(pension + 1, first)),
        "end": end,
        "exit": F.when(end == death, "death"),
        "reported": F.when(end == death, F.col("death_reported")),
        "previous": F.col("last_active"),
    }

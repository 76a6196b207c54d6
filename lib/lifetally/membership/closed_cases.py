"""The closing of pension cases, and the spells of the few lives that outlive a pension.

Closures cut a life's time into stretches, and rule 4 picks one pension in each. A closure on or
after the death is of the survivors' pension, and changes no exposure.
"""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar, Period
from lifetally.membership.dates import day_of, whole_years
from lifetally.membership.expressions import surely
from lifetally.membership.lives import pension_date, pension_is_retirement, pension_key
from lifetally.membership.timeline import origin
from lifetally.terms import AgeBasis, Status

_NEVER = 10**8


def closures(records: DataFrame, quarantined: DataFrame) -> DataFrame:
    """Each date on which any extract says that a case of a sound life `closed`."""
    rows = records.where((F.col("status") == Status.closed.value) & F.col("life").isNotNull())
    sound = rows.join(quarantined.select("life", "extract"), ["life", "extract"], "left_anti")
    return sound.select("life", F.col("status_date").alias("closed")).distinct()


def further_pensions(closed: DataFrame, merged: DataFrame) -> DataFrame:
    """Reports of the pensions that follow a closure, where an extract also lists an earlier one."""
    after = closed.join(merged.where(_is_pension()), "life", "inner").where(
        (pension_date(F.col("pension")) <= F.col("closed"))
        & (F.col("closed") < F.col("status_date"))
    )
    first = after.groupBy("extract", "life", "closed").agg(F.min(_own_pension()).alias("pension"))
    return first.drop("closed").distinct()


def with_closures(exits: DataFrame, closed: DataFrame) -> DataFrame:
    """The exits, each with the date on which the case that it opened `closed`, or null."""
    pension, death, date = F.col("pension"), F.col("death_date"), F.col("closed")
    in_life = (pension_date(pension) <= date) & ~surely(date >= death)
    closes = F.when(pension.isNull(), date >= death).otherwise(in_life)
    # A death has no pension, and a null would match nothing.
    keyed = exits.withColumn("case", F.coalesce(pension, F.lit(0)))
    first = (
        closed.join(keyed, "life", "inner")
        .where(closes)
        .groupBy("life", "case")
        .agg(F.min(date).alias("closed"))
    )
    return first.join(keyed, ["life", "case"], "right").drop("case")


def unmatched(closed: DataFrame, cases: DataFrame) -> DataFrame:
    """One row: how many `closures` there are, and how many of them close no known case."""
    used = cases.where(F.col("closed").isNotNull()).select("life", "closed").distinct()
    met = used.withColumn("used", F.col("life").isNotNull()).join(
        closed, ["life", "closed"], "right"
    )
    return met.agg(
        F.count("*").alias("closures"),
        F.count(F.when(F.col("used").isNull(), 1)).alias("unmatched"),
    )


def outliving(cases: DataFrame, until: int) -> DataFrame:
    """All the exits of the lives that outlive a pension by a date."""
    ended = cases.where(F.col("pension").isNotNull() & (F.col("closed") <= until))
    return ended.select("life").distinct().join(cases, "life", "inner")


def closures_affecting(cases: DataFrame, extract: int, until: int) -> DataFrame:
    """As much of those exits as an extract and the next can feel, to tell if it is restated."""
    return cases.where(pension_date(F.col("pension")) <= until).select(
        "life",
        "pension",
        "first_extract",
        F.when(F.col("closed") <= until, F.col("closed")).alias("closed"),
        F.least("last_extract", F.lit(extract + 2)).alias("last_extract"),
        F.least(F.coalesce("kept_until", F.lit(0)), F.lit(extract + 1)).alias("kept_until"),
    )


def pensions_in(rows: DataFrame, cases: DataFrame, extract: int, period: Period) -> DataFrame:
    """The pensions that count in an extract: one up to each closure, and one after the last."""
    pension, closed = F.col("pension"), F.col("closed")
    own = rows.where(_is_pension()).select("life", _own_pension().alias("pension")).distinct()
    known = (
        cases.where(pension.isNotNull())
        .withColumn("closed", F.when(closed <= period.last, closed))
        .join(own.withColumn("own", pension.isNotNull()), ["life", "pension"], "left")
    )
    begun = pension_date(pension) <= period.last
    later = begun & (F.col("last_extract") > extract)
    kept = (F.col("last_extract") < extract) & (F.col("kept_until") >= extract)
    # The extract that has a closure need not repeat the pension.
    closing = (F.col("first_extract") < extract) & (closed >= period.first)
    choices = (F.min(F.when(w, pension)) for w in (F.col("own"), later, begun & (kept | closing)))
    begins, retires = (
        begun & (pension_date(pension) >= period.first),
        pension_is_retirement(pension),
    )
    chosen = known.groupBy("life", "closed").agg(
        F.coalesce(*choices).alias("pension"),
        F.min(F.when(begins & retires, F.col("first_extract"))).alias("retirement"),
        F.min(F.when(begins & ~retires, F.col("first_extract"))).alias("disability"),
    )
    reported = F.when(retires, F.col("retirement")).otherwise(F.col("disability"))
    return chosen.where(pension.isNotNull()).select(
        "life", "pension", "closed", reported.alias("reported")
    )


def stretches(
    rows: DataFrame, pensions: DataFrame, period: Period, calendar: Calendar
) -> DataFrame:
    """The days from the period's first that each row and each pension covers, death aside.

    A pension ends the rows that have begun. A row that begins while it is paid waits for its
    closure. `pension` is the one that a stretch leads to, or is of.
    """
    pension, entry = F.col("pension"), F.col("entry_date")
    date, first = pension_date(pension), F.lit(calendar.day(period.first))
    closed = F.coalesce(day_of(F.col("closed"), calendar), F.lit(_NEVER))
    open_ended = F.col("status").isin(Status.active.value, Status.dead.value)
    work = (
        rows.where(F.col("status") != Status.closed.value)
        .select("life", "entry_date", F.when(~open_ended, F.col("status_date")).alias("last_date"))
        .join(pensions, "life", "left")
        .groupBy("life", "entry_date", "last_date")
        .agg(
            F.max(F.when(date < entry, closed)).alias("paid_until"),
            F.min(F.when(date >= entry, pension)).alias("pension"),
        )
        .select(
            "life",
            F.lit("active").alias("state"),
            F.greatest(day_of(entry, calendar), F.col("paid_until") + 1, first).alias("start"),
            F.coalesce(day_of(F.least("last_date", date), calendar), F.lit(_NEVER)).alias("end"),
            "pension",
        )
    )
    paid = pensions.join(rows.select("life"), "life", "left_semi").select(
        "life",
        F.when(pension_is_retirement(pension), "retired").otherwise("disabled").alias("state"),
        F.greatest(day_of(date, calendar) + 1, first).alias("start"),
        closed.alias("end"),
        "pension",
    )
    return work.unionByName(paid).where(F.col("start") <= F.col("end")).distinct()


def sequels(following: DataFrame, quarantined: DataFrame, first_day: int) -> DataFrame:
    """The lives that the next extract exposes on its first day, and those of which it can't say."""
    exposed = following.where(F.col("start") == first_day).select("life").distinct()
    unknown = quarantined.select("life").distinct()
    return exposed.withColumn("sequel", F.lit("exposed")).unionByName(
        unknown.withColumn("sequel", F.lit("unknown"))
    )


def facts(
    rows: DataFrame,
    cases: DataFrame,
    next_extract: DataFrame | None,
    calendar: Calendar,
    age_basis: AgeBasis,
) -> DataFrame:
    """A row for each life. `carries_on` is null where the next extract cannot say."""
    deaths = cases.where(F.col("pension").isNull()).select(
        "life",
        day_of(F.col("death_date"), calendar).alias("death"),
        F.col("first_extract").alias("death_reported"),
    )
    lives = (
        rows.where(F.col("leads"))
        .select("life", "sex", "first_entry", origin(age_basis, calendar).alias("origin"))
        .join(deaths, "life", "left")
    )
    if next_extract is None:
        return lives.withColumn("carries_on", F.lit(None).cast("boolean"))
    sequel = F.col("sequel")
    carries_on = F.when(sequel.isNull(), False).when(sequel == "exposed", True)
    return lives.join(next_extract, "life", "left").withColumn("carries_on", carries_on)


def spells_around_closures(
    covered: DataFrame, pensions: DataFrame, lives: DataFrame, period: Period, calendar: Calendar
) -> DataFrame:
    """Spells as `timeline.spells` gives them, with `closure` as a pensioner's other exit."""
    start, end, last = F.col("start"), F.col("end"), calendar.day(period.last)
    its_start, its_end = F.col("its_start"), F.col("its_end")
    others = covered.select("life", start.alias("its_start"), end.alias("its_end"))
    comes_first = (its_start < start) | ((its_start == start) & (its_end < end))
    met = (
        covered.join(others, "life", "inner")
        .groupBy(*covered.columns)
        .agg(
            F.max(F.when(comes_first, its_end)).alias("previous"),
            (F.count(F.when((its_start <= end + 1) & (its_end > end), 1)) > 0).alias("followed"),
        )
        .join(pensions.drop("closed"), ["life", "pension"], "left")
        .join(lives, "life", "inner")
    )
    began, retires = pension_date(F.col("pension")), pension_is_retirement(F.col("pension"))
    final, active = F.least(end, "death", F.lit(last)), F.col("state") == "active"
    goes_on = (end > last) | F.col("followed")
    stays = F.when(final == last, F.coalesce("carries_on", goes_on)).otherwise(goes_on)
    dies, pensioned = final == F.col("death"), final == day_of(began, calendar)
    exit_ = (
        F.when(dies, "death")
        .when(~active, F.when(final == end, "closure"))
        .when(pensioned, F.when(retires, "retirement").otherwise("disability"))
        .when(~stays, "withdrawal")
    )
    service = whole_years(F.col("first_entry"), began, calendar)
    return met.select(
        "life",
        "sex",
        "origin",
        "state",
        "previous",
        began.alias("began"),
        F.lit(1).cast("long").alias("weight"),
        F.greatest(start, F.col("previous") + 1).alias("start"),
        final.alias("end"),
        exit_.alias("exit"),
        F.when(dies, F.col("death_reported")).when(pensioned, F.col("reported")).alias("reported"),
        F.when(exit_ == "retirement", service).alias("service"),
    ).where(start <= end)


def _is_pension() -> Column:
    return F.col("status").isin(Status.retired.value, Status.disabled.value)


def _own_pension() -> Column:
    return pension_key(F.col("status_date"), F.col("status"))

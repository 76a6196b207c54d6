"""Rules 2 to 7: from the rows of eventful lives to spells, each in one state and with its exit.

All the extracts are taken at once, so each frame has a `life` and an `extract`.
"""

from dataclasses import dataclass

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.membership import carrying, exits
from lifetally.membership.dates import day_of, whole_years
from lifetally.membership.events import (
    date_of,
    died_in_service,
    has_status,
    is_notice,
    pension_date,
    pension_is_retirement,
    row_pension,
)
from lifetally.membership.expressions import (
    LISTING,
    Materialise,
    annotated,
    least_where,
    stacked,
    surely,
    without,
)
from lifetally.membership.periods import Periods
from lifetally.membership.traits import Traits
from lifetally.terms import Status

_NEVER = 10**8
_OF_LIFE = ("sex", "birth_date", "first_entry")
_MARKS = ("counted", "repeated", "differs", "was_rejected", "next_rejected")
_OF_LISTING = (*_OF_LIFE, *_MARKS)


@dataclass(frozen=True)
class Timelines:
    spells: DataFrame
    exits: DataFrame
    closures: DataFrame | None


def timelines(
    lives: DataFrame,
    marks: DataFrame,
    periods: Periods,
    traits: Traits,
    closing: bool,
    materialise: Materialise,
) -> Timelines:
    """Apply the rules to the sound rows of some `lives`, which have the columns of their `marks`.

    With `closing`, some extract reports the closure of a case.
    """
    rows = materialise(_as_read(traits.prepared(lives), traits))
    followed = rows.where(F.col("followed"))
    dead = materialise(exits.deaths(followed))
    closed = materialise(exits.closures(followed)) if closing else None
    own = materialise(exits.pensions_listed(followed, dead, closed, periods))
    all_exits = materialise(exits.exits(dead, own, closed))

    listed = materialise(carrying.listings(followed, marks.where(F.col("followed")), periods))
    gaps = materialise(carrying.gaps(listed, all_exits, periods))
    dropped = gaps.where(F.col("takes_rows"))
    amounts = traits.moved(F.col("extract"), F.col("taker"))
    carried = _with_marks(carrying.borrowed(followed, dropped, amounts), listed)
    is_timed = F.col("covers") & (F.col("counted") | F.col("compared"))
    present = stacked([listed.where(is_timed).select(*LISTING), dropped.select(*LISTING)])
    own = stacked([own, carrying.borrowed(own, gaps, {})])
    pensions = materialise(exits.pensions_counted(present, own, all_exits, periods))

    rows = traits.filled(rows, has_status(Status.dead), materialise)
    # A new pensioner's row also covers the last months of work, but may lack what they paid.
    is_new = pension_date(F.col("row_pension")) >= periods.first_date
    at_work, rows = (
        stacked([some, carried]).where(is_timed)
        for some in (traits.filled(rows, is_new, materialise, at_work=True), rows)
    )
    found = materialise(_stretches(at_work, rows, pensions, periods, traits, closing))
    fates = _fates(dead, gaps, periods)
    news = all_exits.where(F.col("is_news")).drop("is_news")
    return Timelines(_spells(found, *fates, periods, traits), news, closed)


def _as_read(lives: DataFrame, traits: Traits) -> DataFrame:
    """What each row says, whichever columns it said it in."""
    speaks = ~F.col("outdated")
    # A life that a later snapshot drops has left, unless its extract says what became of it.
    dropped = F.when(F.coalesce("death_date", "pension").isNull(), F.col("listed_until"))
    only_closes = has_status(Status.closed) & row_pension().isNull()
    place = (F.col("extract") % 512).cast("long") * 2**53 + F.col("file").cast("long") * 2**36
    return lives.select(
        *LISTING,
        *_OF_LISTING,
        *traits.names,
        "compared",
        "followed",
        "whole",
        "leads",
        "status",
        "entry_date",
        "death_date",
        (place + F.col("line")).alias("place"),
        (speaks & ~is_notice() & ~only_closes).alias("covers"),
        died_in_service().alias("in_service"),
        F.least(date_of(Status.withdrawn), dropped).alias("left"),
        F.when(speaks, row_pension()).alias("row_pension"),
        F.when(speaks, date_of(Status.closed)).alias("closure"),
    )


def _with_marks(carried: DataFrame, listed: DataFrame) -> DataFrame:
    flags = "was_rejected", "next_rejected"
    return carried.drop(*flags).join(listed.select(*LISTING, *flags), list(LISTING), "inner")


def _stretches(
    at_work: DataFrame,
    rows: DataFrame,
    pensions: DataFrame,
    periods: Periods,
    traits: Traits,
    closing: bool,
) -> DataFrame:
    """The days that each row `at_work` and each pension covers, from `since` to `end`, death aside.

    A pension ends the rows that have begun. A row that begins while it is paid waits for its
    closure. `pension` is the one that a stretch leads to, or is of.
    """
    calendar, pension, entry = periods.calendar, F.col("pension"), F.col("entry_date")
    date = pension_date(pension)
    paid_until = F.coalesce(day_of(F.col("closed"), calendar), F.lit(_NEVER))
    kept = *LISTING, *_OF_LISTING, *traits.names, "place"
    own_end = F.least("left", pension_date(F.col("row_pension"))).alias("own_end")
    met = annotated(at_work.select(*kept, "entry_date", "row_pension", own_end), pensions, LISTING)
    is_ahead = date >= entry
    meeting = {
        "paid_until": (F.max, F.when(~is_ahead, paid_until)),
        "pension": (F.min, F.when(is_ahead, pension)),
    }
    if closing:  # only then can a listing have several pensions
        work = met.groupBy(*kept, "entry_date", "own_end").agg(
            *(first(value).alias(name) for name, (first, value) in meeting.items()),
            F.min_by("pension_reported", F.when(is_ahead, pension)).alias("pension_reported"),
        )
    else:
        work = met.withColumns({name: value for name, (_, value) in meeting.items()})
    work = work.select(
        *kept,
        "pension",
        "pension_reported",
        F.lit(False).alias("paid"),
        F.col("paid_until").isNotNull().alias("waits"),
        F.greatest(day_of(entry, calendar), F.col("paid_until") + 1).alias("since"),
        F.coalesce(day_of(F.least("own_end", date), calendar), F.lit(_NEVER)).alias("end"),
    )
    paid = _with_their_lives(pensions, rows.where(F.col("followed")), traits).select(
        *LISTING,
        *_OF_LISTING,
        *traits.names,
        "pension",
        F.lit(True).alias("paid"),
        F.lit(False).alias("waits"),
        (-pension.cast("long")).alias("place"),
        (day_of(date, calendar) + 1).alias("since"),
        paid_until.alias("end"),
    )
    found = stacked([work, paid]).withColumn("start", F.greatest("since", periods.first_day))
    return found.where(F.col("start") <= F.col("end"))


def _with_their_lives(pensions: DataFrame, rows: DataFrame, traits: Traits) -> DataFrame:
    """Each pension with the facts of its listing. Of several rows, its own give the traits."""
    repeated, is_its_row = F.col("repeated"), F.col("row_pension") == F.col("pension")
    pensions = pensions.select(*LISTING, "pension", "closed")
    pooled = (
        rows.where(repeated)
        .join(pensions, list(LISTING), "inner")
        .groupBy(*pensions.columns)
        .agg(
            *(F.max(name).alias(name) for name in _OF_LIFE),
            *(F.bool_or(name).alias(name) for name in _MARKS),
            *(
                F.when(F.bool_or(is_its_row), least_where(is_its_row, name))
                .otherwise(F.min(name))
                .alias(name)
                for name in traits.names
            ),
        )
    )
    single = pensions.join(rows.where(~repeated), list(LISTING), "inner")
    return stacked([single.select(*pooled.columns), pooled])


def _fates(dead: DataFrame, gaps: DataFrame, periods: Periods) -> tuple[DataFrame, DataFrame]:
    """The day of each death, and the listings that are in doubt."""
    deaths = dead.select(
        "life",
        day_of(F.col("death_date"), periods.calendar).alias("death"),
        (F.col("death_date") % 10_000 / 100).cast("int").alias("death_month"),
        F.col("first_extract").alias("death_reported"),
    )
    return deaths, gaps.where(F.col("doubt").isNotNull()).select(*LISTING, "doubt")


def _overlaps(stretches: DataFrame) -> DataFrame:
    """For each stretch that shares its listing: the last day before it, and if another follows.

    A day belongs to the first stretch that covers it. Each stretch meets the others of its
    listing, which are few. On Sail that is quicker than a window.
    """
    start, end, place = F.col("start"), F.col("end"), F.col("place")
    its_start, its_end, its_place = F.col("its_start"), F.col("its_end"), F.col("its_place")
    may_share = F.col("repeated") | F.col("pension").isNotNull() | F.col("waits")
    own = stretches.where(F.col("counted") & may_share).select(*LISTING, "place", "start", "end")
    others = own.toDF(*LISTING, "its_place", "its_start", "its_end")
    wins_tie = (its_end < end) | (its_end == end) & (its_place < place)
    comes_first = (its_start < start) | (its_start == start) & wins_tie
    return (
        others.join(own, list(LISTING), "inner")
        .where(its_place != place)
        .groupBy(*LISTING, "place")
        .agg(
            F.max(F.when(comes_first, its_end)).alias("previous"),
            F.bool_or((its_start <= end + 1) & (its_end > end)).alias("continued"),
        )
    )


def _spells(
    stretches: DataFrame, deaths: DataFrame, doubts: DataFrame, periods: Periods, traits: Traits
) -> DataFrame:
    """Runs of days in one state that do not overlap, from `start` to `end`, both included.

    `exit` is what happens on the last day, if anything. `previous` is the last day of the life's
    spell before. `opening` and `sequel` say how a spell meets the year before and the year after.
    """
    calendar, first, last = periods.calendar, periods.first_day, periods.last_day
    start, end, since, paid = F.col("start"), F.col("end"), F.col("since"), F.col("paid")
    vanished = surely(F.col("doubt") == "vanished")
    opens = stretches.where((start == first) & periods.is_followed(F.col("extract") - 1))
    sequels = (
        without(opens, doubts.where(vanished), LISTING)
        .groupBy("life", (F.col("extract") - 1).alias("extract"))
        .agg(F.min("since").alias("next_since"))
    )
    met = annotated(stretches.where(F.col("counted")), _overlaps(stretches), (*LISTING, "place"))
    met = annotated(annotated(met, sequels, LISTING), doubts, LISTING)
    met = annotated(met, deaths).withColumns(
        {
            # No date is known for a pensioner who vanished, so the period's middle is assumed.
            "death": F.when(vanished, ((first + last) / 2).cast("int")).otherwise(F.col("death")),
            "start": F.greatest(start, F.col("previous") + 1),
            "began": pension_date(F.col("pension")),
        }
    )
    met = met.withColumn("final", F.least(end, "death", last)).where(start <= F.col("final"))
    final, began, next_since = F.col("final"), F.col("began"), F.col("next_since")
    retires = pension_is_retirement(F.col("pension"))
    is_compared = periods.is_followed(F.col("extract")) & F.col("differs")
    next_speaks = (final == last) & is_compared & ~F.col("next_rejected")
    stays = F.when(next_speaks, next_since.isNotNull()).otherwise(
        (end > last) | surely(F.col("continued"))
    )
    dies, pensioned = final == F.col("death"), ~paid & (final == day_of(began, calendar))
    exit_ = (
        F.when(dies, "death")
        .when(paid, F.when(final == end, "closure"))
        .when(pensioned, F.when(retires, "retirement").otherwise("disability"))
        .when(~stays, "withdrawal")
    )
    sequel = (
        F.when(F.col("next_rejected"), "quarantine")
        .when(next_speaks & next_since.isNull(), "vanishes")
        .when(next_since > last, "restarts")
    )
    opening = F.when(F.col("was_rejected"), "quarantine").otherwise("listed")
    return met.select(
        *LISTING,
        "sex",
        "birth_date",
        "first_entry",
        *traits.names,
        F.when(~paid, "active").when(retires, "retired").otherwise("disabled").alias("state"),
        F.when(paid, began).alias("began"),
        "start",
        final.alias("end"),
        "previous",
        exit_.alias("exit"),
        F.when(dies, F.col("death_reported"))
        .when(pensioned, F.col("pension_reported"))
        .alias("reported"),
        F.when(
            pensioned & retires & ~surely(dies), whole_years(F.col("first_entry"), began, calendar)
        ).alias("service"),
        F.when(dies, F.col("death_month")).alias("month"),
        F.when(~paid | F.col("doubt").isin("carried", "vanished"), F.col("doubt")).alias("doubt"),
        F.when((start == first) & (since < first), opening).alias("opening"),
        F.when(final == last, sequel).alias("sequel"),
        F.lit(1).cast("long").alias("weight"),
        F.lit(False).alias("ordinary"),
    )

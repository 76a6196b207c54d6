"""Rule 2: a life that an extract drops, or lists only as dead, takes from its last listing.

Such a listing has a `doubt`:

- `carried`: the extract dropped the life, and another reports its exit or its pension;
- `vanished`: the extract dropped a pensioner, and no extract says why. The life is given a death in
  the middle of the period, which counts only if the study says so;
- `unlisted`: the life is listed only as dead, and the year before did not list it to its end;
- `only_dead`: the same, but there is no extract of the year before, and its file does not show
  that it died in service.
"""

from collections.abc import Mapping

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Period
from lifetally.membership.events import has_status, pension_date
from lifetally.membership.expressions import LISTING, annotated, surely
from lifetally.membership.periods import Periods
from lifetally.terms import Status


def listings(rows: DataFrame, marks: DataFrame, periods: Periods) -> DataFrame:
    """How each extract lists each life. Every flag is null where it has no sound row of it.

    A listing is `living` unless it tells only of a death or a closure. It `lasts` if a row runs
    to the period's last day.
    """
    left, covers = F.col("left"), F.col("covers")
    tells_more = F.col("row_pension").isNotNull() | left.isNotNull()
    summed = rows.groupBy(*LISTING).agg(
        F.bool_or(covers).alias("covers"),
        F.bool_or(covers & (~has_status(Status.dead) | tells_more)).alias("living"),
        F.bool_or(covers & ~surely(left < periods.last_date)).alias("lasts"),
        F.bool_or(covers & F.col("in_service")).alias("in_service"),
        F.min("first_entry").alias("first_entry"),
    )
    return annotated(marks, summed, LISTING)


def gaps(listed: DataFrame, all_exits: DataFrame, periods: Periods) -> DataFrame:
    """The listings that are not living and that take something from a `donor`, or are in `doubt`.

    The donor is the last extract before that lists the life as living. A listing with no row of
    its own `takes_rows`. Any other takes only the donor's pension.
    """
    extract, its_extract, donor = F.col("extract"), F.col("its_extract"), F.col("donor")
    first, last, death = periods.first_date, periods.last_date, F.col("death_date")
    dead = all_exits.where(F.col("pension").isNull()).select("life", "death_date")
    wanting = annotated(listed.where(~surely(F.col("living")) & ~F.col("rejected")), dead)
    others = listed.where(F.col("covers").isNotNull() | F.col("rejected")).select(
        "life",
        extract.alias("its_extract"),
        F.col("living").alias("it_lives"),
        (F.col("rejected") | F.col("lasts")).alias("it_lasts"),
    )
    compared = (
        wanting.where(~surely(death < first))
        .select(*LISTING, "covers", "in_service", "first_entry", "death_date")
        .join(others, "life", "inner")
        .groupBy(*LISTING, "covers", "in_service", "first_entry", "death_date")
        .agg(
            F.max(F.when(F.col("it_lives") & (its_extract < extract), its_extract)).alias("donor"),
            F.bool_or(F.col("it_lasts") & (its_extract == extract - 1)).alias("was_listed"),
            F.max(its_extract).alias("last_listed"),
        )
    )
    began, closed = pension_date(F.col("pension")), F.col("closed")
    is_open = ~surely(closed < first)
    donors_own = (F.col("first_extract") <= donor) & (F.col("last_extract") >= donor)
    # A pension that begins in the year after the donor's is the reason why the life was dropped.
    timely = (F.col("last_extract") >= donor) & (
        began <= periods.column(_last, donor + periods.is_followed(donor).cast("int"))
    )
    is_paid = (F.col("last_extract") > extract) | death.isNotNull() | closed.isNotNull()
    pensions = all_exits.where(F.col("pension").isNotNull()).drop("death_date")
    found = (
        compared.where(donor.isNotNull() | F.col("covers"))
        .join(pensions, "life", "left")
        .groupBy(*compared.columns)
        .agg(
            F.bool_or(donors_own & is_open).alias("had_pension"),
            F.bool_or(donors_own & is_open & (began < first)).alias("was_paid"),
            F.bool_or(timely & is_open & is_paid).alias("is_paid"),
        )
    )
    covers, linked = surely(F.col("covers")), periods.is_followed(extract - 1)
    just_dropped = linked & (donor == extract - 1)
    carried = F.col("is_paid") | just_dropped & (death <= last)
    vanished = just_dropped & F.col("was_paid") & (F.col("last_listed") == donor) & death.isNull()
    unseen = ~surely(F.col("had_pension")) & (F.col("first_entry") < first)
    doubt = (
        F.when(~covers & carried, "carried")
        .when(~covers & vanished, "vanished")
        .when(covers & unseen & ~linked, F.when(~F.col("in_service"), "only_dead"))
        .when(covers & unseen & ~surely(F.col("was_listed")), "unlisted")
    )
    chosen = found.select(*LISTING, "donor", (~covers).alias("takes_rows"), doubt.alias("doubt"))
    return chosen.where(F.col("doubt").isNotNull() | ~F.col("takes_rows"))


def borrowed(own: DataFrame, found: DataFrame, changed: Mapping[str, Column]) -> DataFrame:
    """The donors' rows, or their pensions, as if the extracts in `found` had listed them.

    The `changed` columns may name the donor's `extract` and the `taker`.
    """
    takers = found.select("life", F.col("donor").alias("extract"), F.col("extract").alias("taker"))
    lent = takers.join(own, list(LISTING), "inner")
    return lent.withColumns({**changed, "extract": F.col("taker")}).select(*own.columns)


def _last(period: Period) -> int:
    return period.last

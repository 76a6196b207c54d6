"""Rules 8 and 9: spells cut at each new year and each anniversary, and counted in whole days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F

from lifetally.calendars import Calendar
from lifetally.membership.dates import anniversary, new_year, not_before, whole_years, year_of
from lifetally.membership.expressions import surely
from lifetally.membership.packing import Values, summed
from lifetally.membership.periods import Periods
from lifetally.membership.traits import Traits
from lifetally.terms import DECREMENTS, STATES, AgeBasis

# A rejected row is counted before it is taken back, so an age may be far from any real one.
_AGES, _LENGTHS = range(-2000, 2000), range(365, 367)
_NUMBERS: dict[str, Values] = {
    "extract": range(4000),
    "year": range(4000),
    "sex": range(3),
    "age": _AGES,
    "year_length": _LENGTHS,
}
_WORDS: dict[str, Values] = {
    "state": STATES,
    "doubt": ("carried", "vanished", "unlisted", "only_dead"),
    "exit": (*DECREMENTS, "closure"),
}


@dataclass(frozen=True)
class Origin:
    """The date from which whole years are counted, such as a birth."""

    year: Column
    month_and_day: Column | int

    @classmethod
    def at(cls, date: Column) -> "Origin":
        return cls(year_of(date), date % 10_000)


def origin_of_age(age_basis: AgeBasis, calendar: Calendar) -> Origin:
    """The date from which whole years give the age, so that one reckoning serves every basis."""
    birth, entry = F.col("birth_date"), F.col("first_entry")
    if age_basis == "calendar":
        return Origin(year_of(birth), 101)
    if age_basis == "policy":
        return Origin(year_of(entry) - whole_years(birth, entry, calendar), entry % 10_000)
    return Origin.at(birth)


def tally(spells: DataFrame, periods: Periods, age_basis: AgeBasis) -> DataFrame:
    """Days and exits for each cell, by age on the study's basis and by age last birthday.

    Everything is an integer, so the sums are the same on any engine and in any order.
    """
    pieces, birthday = _by_age(spells, periods, age_basis), "age"
    if age_basis != "birthday":
        pieces = cut(pieces, birthday := "birthday", Origin.at(F.col("birth_date")), periods)
    first, last, weight, previous = map(F.col, ("first", "last", "weight", "previous"))
    is_last, runs_on, opening = last == F.col("end"), first > F.col("start"), F.col("opening")
    if not periods.yearly:
        # In a history, a spell also meets the new years that lie inside the period.
        changes_row = (previous == first - 1) & (F.col("state") == "active")
        opening = F.when(runs_on | changes_row, "listed").otherwise(opening)
    closes = (last == F.col("year_last")) & (~is_last | F.col("exit").isNull())
    sequel = F.coalesce(F.when(is_last, F.col("sequel")), F.lit("stays"))
    seen_before = F.when(runs_on, first - 1).otherwise(previous) >= F.col("year_first")
    keys = {
        "ordinary": F.col("ordinary"),
        "age_last_birthday": F.col(birthday),
        "birthday_year_length": F.col(f"{birthday}_length"),
        **{name: F.when(is_last, F.col(name)) for name in ("reported", "service", "month")},
        "opening": F.when(first == F.col("year_first"), opening),
        "sequel": F.when(closes, sequel),
    }
    sums = {
        "lives": weight * (~surely(seen_before)).cast("int"),
        "birthday_days_left": weight * (F.col(f"{birthday}_until") - last),
    }
    by_birthday = {"age_last_birthday": _AGES, "birthday_year_length": _LENGTHS}
    return _cells(pieces, keys, sums, _NUMBERS | by_birthday)


def tally_by_factor(
    spells: DataFrame, periods: Periods, age_basis: AgeBasis, traits: Traits, select_years: int
) -> DataFrame:
    """Days and exits for each cell, level of each factor and duration, with sums of the amounts.

    `duration` is the whole years since the first entry or, for a pensioner, since the pension
    began. Durations from `select_years` on are one.
    """
    # A life that is past the select period from the first day needs no cut.
    long_ago = periods.span.first - 10_000 * select_years
    since = Origin.at(not_before(F.coalesce("began", "first_entry"), long_ago))
    pieces = cut(_by_age(spells, periods, age_basis), "duration", since, periods)
    keys = {name: F.col(name) for name in traits.factors}
    keys["duration"] = F.least("duration", F.lit(select_years))
    weight, sums = F.col("weight"), {}
    days = weight * (F.col("last") - F.col("first") + 1)
    for name in traits.amounts:
        amount = F.coalesce(name, F.lit(0.0))
        sums[f"{name}_spells"] = amount * weight
        sums[f"{name}_days"] = amount * days
        sums[f"{name}_days_left"] = amount * weight * (F.col("age_until") - F.col("last"))
        sums[f"{name}_square_days"] = amount * amount * days
    return _cells(pieces, keys, sums, _NUMBERS | _WORDS | {"duration": range(select_years + 1)})


def _by_age(spells: DataFrame, periods: Periods, age_basis: AgeBasis) -> DataFrame:
    return cut(by_year(spells, periods), "age", origin_of_age(age_basis, periods.calendar), periods)


def _cells(
    pieces: DataFrame,
    keys: Mapping[str, Column],
    sums: Mapping[str, Column],
    small: Mapping[str, Values],
) -> DataFrame:
    """Pieces summed by cell, by their exit, and by these further `keys`."""
    first, last, weight = F.col("first"), F.col("last"), F.col("weight")
    totals = {
        "spells": weight,
        "days": weight * (last - first + 1),
        "days_left": weight * (F.col("age_until") - last),
        **sums,
    }
    cell = {name: F.col(name) for name in ("extract", "year", "sex", "age", "state", "doubt")}
    cell["year_length"] = F.col("age_length")
    cell["exit"] = F.when(last == F.col("end"), F.col("exit"))
    return summed(pieces, {**cell, **keys}, totals, small)


def by_year(spells: DataFrame, periods: Periods) -> DataFrame:
    """A piece of each spell, from `first` to `last`, for each year that it touches."""
    calendar, start, end = periods.calendar, F.col("start"), F.col("end")
    if periods.yearly:
        years = {
            "year": F.col("extract"),
            "year_first": periods.first_day,
            "year_last": periods.last_day,
        }
        return spells.withColumns({**years, "first": start, "last": end})
    span, year = periods.span, F.col("year")

    def about(day: Column, days_in_year: int) -> Column:
        """One year too many at either end does no harm."""
        return span.years[0] + ((day - calendar.new_year(span.years[0])) / days_in_year).cast("int")

    touched = F.sequence(about(start, 366), F.least(about(end, 365), F.lit(span.years[-1])))
    years = {
        "year_first": F.greatest(new_year(year, calendar), F.lit(calendar.day(span.first))),
        "year_last": F.least(new_year(year + 1, calendar) - 1, F.lit(calendar.day(span.last))),
    }
    pieces = spells.withColumn("year", F.explode(touched)).withColumns(years)
    bounds = {"first": F.greatest(start, "year_first"), "last": F.least(end, "year_last")}
    return pieces.withColumns(bounds).where(F.col("first") <= F.col("last"))


def cut(pieces: DataFrame, name: str, origin: Origin, periods: Periods) -> DataFrame:
    """Cut pieces of one year at the origin's anniversary. `name` is the whole years since it.

    `NAME_length` is the number of days from one anniversary to the next, and `NAME_until` the
    day before the next.
    """
    year = periods.column(lambda period: period.years[0]) if periods.yearly else F.col("year")
    is_fiscal = periods.yearly and any(len(one.years) > 1 for one in periods.of_extracts.values())
    # A calendar year meets two rate years: the one that begins in it, and the one before.
    offsets = range(0 if isinstance(origin.month_and_day, int) else -1, 1 + is_fiscal)
    # The calendar's arithmetic is slow, so it is done before the rows are multiplied.
    days = {
        f"anniversary_{place}": anniversary(F.lit(origin.month_and_day), year + n, periods.calendar)
        for place, n in enumerate((*offsets, offsets.stop))
    }
    pieces = pieces.withColumns({**days, name: year + offsets.start - origin.year})
    place, bounds = F.col("place"), [*map(F.col, days)]

    def place_of(day: str) -> Column:
        return sum(((F.col(day) >= bound).cast("int") for bound in bounds[1:-1]), F.lit(0))

    def at_place(options: Sequence[Column]) -> Column:
        steps = (after - before for before, after in pairwise(options))
        return sum(((place > n).cast("int") * step for n, step in enumerate(steps)), options[0])

    places = F.explode(F.sequence(place_of("first"), place_of("last"))) if offsets[1:] else F.lit(0)
    since, until = at_place(bounds[:-1]), at_place(bounds[1:]) - 1
    return pieces.withColumn("place", places).withColumns(
        {
            name: F.col(name) + place,
            f"{name}_until": until,
            f"{name}_length": until - since + 1,
            "first": F.greatest("first", since),
            "last": F.least("last", until),
        }
    )

"""Ordinary lives, whose one row settles their year.

Every row is first counted as if its life were ordinary. That needs no other extract.
The rows of the eventful lives are then taken back, and the rules count those lives instead.
"""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.membership.dates import day_of
from lifetally.membership.events import has_status, is_plain
from lifetally.membership.periods import Periods
from lifetally.terms import Status


def plain_rows(records: DataFrame, periods: Periods) -> DataFrame:
    """The rows that are counted as ordinary lives, until they are taken back."""
    known = (F.col(name).isNotNull() for name in ("life", "sex", "birth_date", "entry_date"))
    rows = records.where(is_plain(periods.first_date, periods.last_date))
    for is_known in known:
        rows = rows.where(is_known)
    return rows


def ordinary_spells(rows: DataFrame, periods: Periods) -> DataFrame:
    """The one spell of each plain row, with the columns that `timeline.spells` gives."""
    calendar, first, last = periods.calendar, periods.first_day, periods.last_day
    left, paid = has_status(Status.withdrawn), has_status(Status.retired, Status.disabled)
    days = rows.withColumns(
        {
            "entered": day_of(F.col("entry_date"), calendar),
            "changed": day_of(F.col("status_date"), calendar),
        }
    )
    since = F.when(paid, F.col("changed") + 1).otherwise(F.col("entered"))
    state = (
        F.when(~paid, "active").when(has_status(Status.retired), "retired").otherwise("disabled")
    )
    no_number, no_text = F.lit(None).cast("int"), F.lit(None).cast("string")
    spells = days.withColumns(
        {
            "first_entry": F.col("entry_date"),
            "state": state,
            "began": F.when(paid, F.col("status_date")),
            "start": F.greatest(since, first),
            "end": F.when(left, F.col("changed")).otherwise(last),
            "exit": F.when(left, "withdrawal"),
            "opening": F.when(since < first, "listed"),
            "ordinary": F.lit(True),
            **dict.fromkeys(("reported", "service", "month", "previous"), no_number),
            **dict.fromkeys(("doubt", "sequel"), no_text),
        }
    )
    return spells.where(F.col("start") <= F.col("end"))

"""What one row says: the dates of its events, and whether it needs any other row to be read."""

from pyspark.sql import Column
from pyspark.sql import functions as F

from lifetally.extracts.records import DIED_IN_SERVICE, EVENT_COLUMNS, Repair
from lifetally.membership.expressions import surely
from lifetally.terms import Status


def has_status(*statuses: Status) -> Column:
    return F.col("status").isin(*(status.value for status in statuses))


def date_of(event: Status) -> Column:
    """The date of an event, whether it is the row's status or stands in a column beside it."""
    return F.coalesce(F.when(has_status(event), F.col("status_date")), EVENT_COLUMNS[event])


def end_beside() -> Column:
    """The day on which a row ends although its status goes on, as an active row with an exit."""
    never_paid = has_status(Status.active) & row_pension().isNull()
    return F.least("dead_on", "closed_on", F.when(never_paid, F.col("withdrawn_on")))


def row_pension() -> Column:
    """The row's pension as one number. The least is the earliest, and a disability on a tie."""
    return F.least(date_of(Status.disabled) * 2, date_of(Status.retired) * 2 + 1)


def pension_date(pension: Column) -> Column:
    return (pension / 2).cast("int")


def pension_is_retirement(pension: Column) -> Column:
    return pension % 2 == 1


def is_notice() -> Column:
    """A row of a list of deaths, which gives only an ID and a date."""
    return F.col("repairs").bitwiseAND(Repair.death_notice.value) != 0


def died_in_service() -> Column:
    """A death whose file shows that the life had no pension."""
    return F.col("repairs").bitwiseAND(DIED_IN_SERVICE) != 0


def reports_death() -> Column:
    return has_status(Status.dead) | F.col("dead_on").isNotNull()


def reports_exit() -> Column:
    """Whether the row tells of a pension, a death or a closure, which other extracts may feel."""
    events = Status.retired, Status.disabled, Status.dead, Status.closed
    beside = F.coalesce(*(EVENT_COLUMNS[event] for event in events))
    return surely(has_status(*events)) | beside.isNotNull()


def is_timely(first_date: Column, last_date: Column) -> Column:
    """Whether the row's exit is a death within the period, or a pension that has begun by its end.

    Such an exit changes no other year, unless the life's other listings are at odds with it.
    """
    began = pension_date(row_pension())
    dated = F.when(reports_death(), date_of(Status.dead).between(first_date, last_date))
    return (
        surely(dated.otherwise(began.isNotNull()) & ~has_status(Status.closed))
        & ~surely(began > last_date)
        & F.coalesce("closed_on", "listed_until").isNull()
    )


def is_plain(first_date: Column, last_date: Column) -> Column:
    """Whether the row alone settles a period, if no other row of its life says more.

    So it is for an active life, one that left before the last day, and one whose pension began
    before the first.
    """
    date = F.col("status_date")
    settled = (
        has_status(Status.active)
        | has_status(Status.withdrawn) & (date < last_date)
        | has_status(Status.retired, Status.disabled) & (date < first_date)
    )
    return surely(settled) & F.coalesce(*EVENT_COLUMNS.values(), "listed_until").isNull()

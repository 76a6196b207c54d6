"""When a year's extract is due, and whether it has all arrived."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import TYPE_CHECKING

import pendulum

from lifetally.calendars import PERSIAN, Calendar

if TYPE_CHECKING:
    from lifetally.extracts.discovery import Extract

_EPOCH = date(1970, 1, 1)

# A start that the scheduler missed, being down or paused, is made up for this long.
_GRACE = timedelta(days=30)


def new_years(now: datetime | None = None) -> list[pendulum.DateTime]:
    """06:00 in Tehran on each 1 Farvardin that is still due. Cron cannot say this.

    The list, and with it the DAG's version, changes once a year.
    """
    earliest = (now or pendulum.now()) - _GRACE
    days = (_EPOCH + timedelta(days=PERSIAN.new_year(year)) for year in range(1404, 1499))
    starts = (pendulum.datetime(d.year, d.month, d.day, 6, tz="Asia/Tehran") for d in days)
    return [start for start in starts if start > earliest]


def last_full_year(calendar: Calendar, moment: datetime) -> int:
    return calendar.date((moment.date() - _EPOCH).days) // 10_000 - 1


def why_incomplete(
    extracts: Sequence["Extract"],
    year: int,
    quiet: timedelta,
    now: datetime,
    asked_at: datetime | None = None,
) -> str | None:
    """Complete means as many files as the extract before, none of them changed for `quiet`.

    With no quiet time, any files are taken as they are. So are files that were all there when a
    person asked for the run, at `asked_at`.
    """
    files = {extract.year: extract.files for extract in extracts}
    if year not in files:
        return f"No file of {year} has arrived."
    # A copy can keep a file's time of modification, but not its time of change.
    changed = max(path.stat().st_ctime for path in files[year])
    if not quiet or (asked_at and changed <= asked_at.timestamp()):
        return None
    before = max((other for other in files if other < year), default=year)
    if len(files[year]) < len(files[before]):
        return f"{year} has {len(files[year])} of the {len(files[before])} files that {before} had."
    if (ready := datetime.fromtimestamp(changed, UTC) + quiet) > now:
        return (
            f"A file of {year} changed in the last {quiet.total_seconds() / 60:g} minutes. "
            f"The run goes on after {ready:%Y-%m-%d %H:%M} UTC, if none changes again."
        )
    return None

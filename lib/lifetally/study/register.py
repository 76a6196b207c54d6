"""The [register] section of a study."""

from typing import Literal

from lifetally.study.section import Section


class Register(Section):
    """What only the fund can know about its register. A finding names the setting it needs."""

    vanished_pensioners: Literal["dead", "left"] | None = None
    """What became of a pensioner who drops out of the extracts for good, with no death or closure.
    With `dead`, the life dies in the middle of the first year that leaves it out. With `left`, its
    exposure ends with the last year that lists it. By default it ends there too, and the run
    reports a finding if such lives are many."""
    unlisted_deaths: Literal["leave-out", "count"] | None = None
    """What to do with the death of a life that the year before did not list. `leave-out` drops the
    death and its exposure, since a survivor would not have been listed either. `count` keeps them.
    By default they are kept, and the run reports a finding if they are many."""

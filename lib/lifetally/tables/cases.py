"""The rate at which pension cases close, by kind and by years since they began."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats, Ints
from lifetally.tables.checks import OLDEST_AGE, Numbers
from lifetally.tables.records import Screened, between, columns_of_records, screen, years_exposed

if TYPE_CHECKING:
    import pandas as pd

MOST_KINDS = 200


def case_closures(
    kind: Sequence[str | None], began: Numbers, closed: Numbers, *, observed: range
) -> tuple["pd.DataFrame", Screened]:
    """A table of closures for each kind of pension, survivors' pensions among them.

    Times are in years; `closed` is infinite for a case that is still open, and NaN if unknown.
    Only the years `observed` count, so an old case enters at the duration that it had reached.
    `rate` is closures per year open, `q` is 1 − exp(−rate), and `still_open` is the share of cases
    left at the start of the year. It begins again from 1 after a duration with no exposure.
    """
    import pandas as pd

    start, end = columns_of_records(began, closed)
    end[np.isposinf(np.asarray(closed, dtype=float))] = np.inf
    codes, kinds = pd.factorize(np.asarray(kind, dtype=object), sort=True)
    if len(codes) != len(start) or len(kinds) > MOST_KINDS:
        raise InputError(f"Give one kind for each case, and at most {MOST_KINDS} kinds in all.")
    first = between(start, np.maximum(start, observed.start))
    last = between(start, np.minimum(end, observed.stop))
    records = screen(
        {
            "the kind is missing": codes < 0,
            "a date or the status is missing or impossible": np.isnan(start + end),
            "closed before it began": end < start,
            f"open for over {OLDEST_AGE} years": last > OLDEST_AGE,
            "not open in the years observed": last <= first,
        }
    )
    parts = []
    for code in np.unique(codes[records.used]):
        own = records.used & (codes == code)
        part = _by_duration(first[own], last[own], last[own & (end <= observed.stop)])
        part.insert(0, "kind", kinds[code])
        parts.append(part)
    return pd.concat(parts, ignore_index=True), records


def _by_duration(first: Floats, last: Floats, closures: Floats) -> "pd.DataFrame":
    count = int(np.ceil(last.max()))
    closed = np.bincount(np.ceil(closures).astype(np.int64) - 1, minlength=count)
    return closure_rates(closed, years_exposed(first, last, count))


def closure_rates(closures: Ints, exposure: Floats) -> "pd.DataFrame":
    """The table of one kind of case, from its closures and years open at each duration from 0."""
    import pandas as pd

    columns = {"duration": np.arange(len(closures)), "closures": closures, "exposure": exposure}
    frame = pd.DataFrame(columns)
    stretch = (frame["exposure"] == 0).cumsum()
    frame = frame[frame["exposure"] > 0].copy()
    frame["rate"] = frame["closures"] / frame["exposure"]
    frame["q"] = -np.expm1(-frame["rate"])
    frame["still_open"] = np.exp(frame["rate"] - frame["rate"].groupby(stretch).cumsum())
    return frame

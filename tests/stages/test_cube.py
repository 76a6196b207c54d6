"""Exposure by factor and duration, against the rules worked out one day at a time."""

from collections import Counter

import pandas as pd
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.membership.day_by_day import anniversaries, lives_of
from tests.studies import KEYS, OPEN_GATE, YEARLY, assert_same_exposure, run, table, write_study

from lifetally import open_study
from lifetally.errors import InputError

pytestmark = pytest.mark.slow


def by_duration(extracts, periods, select_years):
    """Days by (state, duration), and exits by (state, duration, decrement)."""
    days, exits = Counter(), Counter()
    for life in lives_of(extracts, periods):
        for extract, rows in life.rows.items():
            for day in range(periods[extract][0], periods[extract][1] + 1):
                if state := life.state(extract, day):
                    began = [date for date, *_ in life.pensions[extract] if date < day]
                    since = min(row.entry for row in rows) if state == "active" else max(began)
                    cell = state, min(anniversaries(since, day, "persian")[0], select_years)
                    days[cell] += 1
                    if decrement := life.exit(extract, day, state):
                        exits[(*cell, decrement)] += 1
    return days, exits


def assert_adds_up(folder):
    sums = ["events", "days", "central_exposure", "initial_exposure"]
    cube = table(folder, "exposure_by_factor")
    assert_same_exposure(cube.groupby(KEYS, as_index=False)[sums].sum(), table(folder, "exposure"))


def test_durations_agree_with_the_day_by_day_calculation_and_follow_the_setting(tmp_path):
    periods = periods_of([1402, 1403], "persian")
    extracts = awkward_extracts(11, periods, "persian", lives=200)
    files = {f"{y}/all.csv": [line(row, "persian") for row in rows] for y, rows in extracts.items()}
    for years in (1, 3):
        run(write_study(tmp_path, files, f"{YEARLY}{OPEN_GATE}[duration]\nselect_years = {years}"))
        cube, (days, exits) = (
            table(tmp_path, "exposure_by_factor"),
            by_duration(extracts, periods, years),
        )
        cell = ["state", "duration"]
        assert cube.query("decrement == 'death'").groupby(cell)["days"].sum().to_dict() == days
        left = cube.query("events > 0").groupby([*cell, "decrement"])["events"].sum()
        assert left.to_dict() == exits
        assert_adds_up(tmp_path)
    pd.testing.assert_frame_equal(
        open_study(tmp_path).table("exposure_by_factor"), cube, check_dtype=False
    )

    run(write_study(tmp_path, files, YEARLY + OPEN_GATE))
    with pytest.raises(InputError, match=r"needs \[factors\], \[amounts\] or \[duration\]"):
        table(tmp_path, "exposure_by_factor")

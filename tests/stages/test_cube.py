"""Exposure by factor and duration, against the rules worked out one day at a time."""

from collections import Counter

import pandas as pd
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.membership.day_by_day import anniversaries, lives_of
from tests.stages.cubes import assert_adds_up, assert_as_by_hand, write_by_hand
from tests.studies import HEADER, OPEN_GATE, YEARLY, run, table, write_study

from lifetally import open_study
from lifetally.errors import InputError

pytestmark = pytest.mark.slow


def by_duration(extracts, periods, select_years):
    """Days by (kind, state, duration), and exits by the same and the decrement."""
    days, exits = Counter(), Counter()
    for life in lives_of(extracts, periods):
        for extract, rows in life.rows.items():
            for day in range(periods[extract][0], periods[extract][1] + 1):
                if state := life.state(extract, day):
                    began = [date for date, *_ in life.pensions[extract] if date < day]
                    since = min(row.entry for row in rows) if state == "active" else max(began)
                    duration = min(anniversaries(since, day, "persian")[0], select_years)
                    days[cell := (kind_of(rows[0]), state, duration)] += 1
                    if decrement := life.exit(extract, day, state):
                        exits[(*cell, decrement)] += 1
    return days, exits


def kind_of(row):
    """The first life is alone in its level, which is therefore not named."""
    return "(rare)" if row.policy_id == 1 else "abc"[row.policy_id % 3]


def test_factors_and_amounts_of_a_few_lives_are_as_worked_out_by_hand(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("lifetally.stages.cube.MAX_CELLS", 3)
        with pytest.raises(InputError, match=r"and the limit is 3\. Remove a factor"):
            run(write_by_hand(tmp_path))
    warnings = open_study(tmp_path).run().warnings
    assert_as_by_hand(tmp_path)
    assert "There are no relative risks of death. There are fewer than 10 exits." in warnings
    assert table(tmp_path, "relative_risks").empty


def test_a_new_pensioners_last_days_of_work_keep_the_level_of_the_work(tmp_path):
    def row(life, status, trade=""):
        return f"{life},male,1960-05-05,1990-01-01,{status},{trade}"

    files = {
        "2018/all.csv": [row(life, "active,", "mining") for life in range(1, 9)],
        "2019/all.csv": [row(life, "disabled,2019-01-31") for life in range(1, 9)],
    }
    settings = f'calendar = "gregorian"\n{YEARLY}{OPEN_GATE}[factors]\ntrade = "trade"'
    run(write_study(tmp_path, files, settings, HEADER + ",trade"))
    cube = table(tmp_path, "exposure_by_factor").query("year == 2019")
    found = cube.groupby(["state", "trade", "decrement"])[["events", "days"]].sum()
    assert found.loc["active", "mining", "disability"].tolist() == [8, 8 * 31]
    assert found.loc["disabled", "unknown", "death"].tolist() == [0, 8 * 334]


def test_levels_and_durations_agree_with_the_day_by_day_calculation_and_follow_the_setting(
    tmp_path,
):
    periods = periods_of([1402, 1403], "persian")
    extracts = awkward_extracts(11, periods, "persian", lives=300)
    files = {
        f"{year}/all.csv": [
            f"{line(row, 'persian')},{kind_of(row).replace('(rare)', 'Shirin')}" for row in rows
        ]
        for year, rows in extracts.items()
    }
    settings, header = YEARLY + OPEN_GATE, HEADER + ",kind"
    for years in (1, 3):
        asked = f'[factors]\nkind = "kind"\n[duration]\nselect_years = {years}'
        run(write_study(tmp_path, files, settings + asked, header))
        cube = table(tmp_path, "exposure_by_factor")
        days, exits = by_duration(extracts, periods, years)
        cell = ["kind", "state", "duration"]
        assert "(rare)" in set(cube["kind"])
        assert cube.query("decrement == 'death'").groupby(cell)["days"].sum().to_dict() == days
        left = cube.query("events > 0").groupby([*cell, "decrement"])["events"].sum()
        assert left.to_dict() == exits
        assert_adds_up(tmp_path)
    pd.testing.assert_frame_equal(
        open_study(tmp_path).table("exposure_by_factor"), cube, check_dtype=False
    )

    run(write_study(tmp_path, files, settings, header))
    with pytest.raises(InputError, match=r"needs \[factors\], \[amounts\] or \[duration\]"):
        table(tmp_path, "exposure_by_factor")

import os
import runpy
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from tests.conftest import ROOT
from tests.studies import write_study

from lifetally.calendars import GREGORIAN, PERSIAN
from lifetally.extracts.discovery import find_extracts
from lifetally.study import load_study

delivery = runpy.run_path(ROOT / "dags" / "lifetally_dags" / "delivery.py")
HOUR = timedelta(hours=1)


def why_incomplete(folder, year, quiet=HOUR, later=2 * HOUR):
    extracts = find_extracts(load_study(folder))
    return delivery["why_incomplete"](extracts, year, quiet, datetime.now(UTC) + later)


def test_the_schedule_is_the_official_list_of_new_years(public):
    official = pd.read_csv(public / "solar_hijri_nowruz_1206_1498.csv", index_col=0)
    starts = delivery["new_years"](datetime(2025, 1, 1, tzinfo=UTC))
    assert [start.date().isoformat() for start in starts] == official.loc[
        1404:, "nowruz_gregorian"
    ].tolist()


@pytest.mark.parametrize(("today", "first"), [("2026-04-10", 2026), ("2026-05-10", 2027)])
def test_a_missed_start_is_made_up_for_a_month(today, first):
    assert delivery["new_years"](datetime.fromisoformat(f"{today}T00:00Z"))[0].year == first


def test_each_start_waits_for_the_year_that_has_ended():
    starts = [s.astimezone(UTC) for s in delivery["new_years"](datetime(2025, 1, 1, tzinfo=UTC))]
    assert [delivery["last_full_year"](PERSIAN, s) for s in starts] == list(range(1403, 1498))
    assert delivery["last_full_year"](GREGORIAN, starts[0]) == 2024


def test_an_extract_is_complete_when_all_its_files_have_come_and_lie_still(tmp_path):
    write_study(tmp_path, {"1402/active.csv": [], "1402/dead.csv": []})
    assert why_incomplete(tmp_path, 1402) is None
    assert "No file of 1403" in why_incomplete(tmp_path, 1403, quiet=0 * HOUR)

    write_study(tmp_path, {"1403/active.csv": [], "1403/dead.csv.tmp": []})
    assert "1 of the 2 files" in why_incomplete(tmp_path, 1403)
    assert why_incomplete(tmp_path, 1403, quiet=0 * HOUR) is None

    write_study(tmp_path, {"1403/dead.csv": []})
    for path in (tmp_path / "extracts" / "1403").iterdir():
        os.utime(path, (0, 0))  # as a copy that keeps the times of its source
    assert "changed in the last 60 minutes" in why_incomplete(tmp_path, 1403, later=HOUR / 2)
    assert why_incomplete(tmp_path, 1403) is None


def test_a_run_by_hand_takes_the_files_that_were_there_but_waits_out_later_ones(tmp_path):
    write_study(tmp_path, {"1402/active.csv": []})
    extracts, now = find_extracts(load_study(tmp_path)), datetime.now(UTC) + HOUR / 60
    assert delivery["why_incomplete"](extracts, 1402, HOUR, now, asked_at=now) is None
    why = delivery["why_incomplete"](extracts, 1402, HOUR, now, asked_at=now - HOUR)
    assert "The run goes on after 20" in why

import random

import pandas as pd
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.membership.day_by_day import day_by_day, ordinal
from tests.studies import (
    KEYS,
    OPEN_GATE,
    YEARLY,
    assert_same_exposure,
    copy_study,
    run,
    set_settings,
    table,
    write_study,
)

BASES = ["birthday", "calendar", "policy"]
SUMS = ["events", "days", "central_exposure", "initial_exposure"]


def assert_as_day_by_day(folder, extracts, periods, calendar):
    for basis in BASES:
        set_settings(folder, age_basis=basis, calendar=calendar)
        run(folder)
        cells, census = day_by_day(extracts, periods, basis, calendar)
        expected = pd.DataFrame([(*key, *sums) for key, sums in cells.items()], columns=KEYS + SUMS)
        assert set(expected.loc[expected["events"] > 0, "decrement"]) == set(expected["decrement"])
        assert_same_exposure(table(folder, "exposure"), expected)
        assert table(folder, "census").set_index(KEYS[:4])["lives"].to_dict() == census


def test_the_timeline_case_gives_its_table_on_every_basis(cases, tmp_path):
    copy_study(cases / "timeline", tmp_path)
    for basis in BASES:
        set_settings(tmp_path, age_basis=basis)
        run(tmp_path)
        expected = pd.read_csv(tmp_path / f"expected_{basis}.csv")
        assert_same_exposure(table(tmp_path, "exposure"), expected)

    ledger = table(tmp_path, "ledger").drop(columns="file").to_numpy().tolist()
    assert ledger == [[1402, 24, 6, 0, 18], [1403, 16, 1, 0, 15], [1404, 11, 0, 0, 11]]
    # Lives 11 and 12 are reported one and two years late, as is life 16's disability by one.
    late = table(tmp_path, "delays").query("lag > 0")[["year", "decrement", "lag", "events"]]
    assert late.to_numpy().tolist() == [
        [1402, "death", 1, 1],
        [1402, "death", 2, 1],
        [1402, "disability", 1, 1],
    ]
    assert table(tmp_path, "uncounted").to_numpy().tolist() == [
        [1402, "death", "superseded", 1],  # life 13
        [1402, "retirement", "before_study", 1],  # life 15
        [1403, "death", "not_exposed", 1],  # life 19
        [1404, "death", "after_study", 1],  # life 18
    ]
    assert table(tmp_path, "retirements")["service"].tolist() == [35]  # life 14


@pytest.mark.slow
@pytest.mark.parametrize(
    ("seed", "calendar", "years"),
    [
        (1, "persian", [1402, 1403, 1404, 1405]),
        (2, "gregorian", [1999, 2000, 2001]),
        (3, "persian", [1398, 1399, 1401]),
    ],
)
def test_yearly_extracts_agree_with_the_day_by_day_calculation(tmp_path, seed, calendar, years):
    periods = periods_of(years, calendar)
    extracts = awkward_extracts(seed, periods, calendar, lives=400)
    files = {f"{y}/all.csv": [line(row, calendar) for row in rows] for y, rows in extracts.items()}
    write_study(tmp_path, files, YEARLY + OPEN_GATE)
    assert_as_day_by_day(tmp_path, extracts, periods, calendar)
    assert (table(tmp_path, "uncounted")["exits"] > 0).all()


@pytest.mark.slow
def test_a_history_file_that_covers_parts_of_years_agrees_too(tmp_path):
    periods = {1404: (ordinal(1399, 7, 12, "persian"), ordinal(1404, 3, 5, "persian"))}
    extracts = awkward_extracts(4, periods, "persian", lives=400)
    covers = '[extracts]\nfiles = "extracts/all.csv"\ncovers = ["1399/07/12", "1404/03/05"]\n'
    lines = [line(row, "persian") for row in extracts[1404]]
    write_study(tmp_path, {"all.csv": lines}, covers + OPEN_GATE)
    assert_as_day_by_day(tmp_path, extracts, periods, "persian")


@pytest.mark.slow
def test_order_duplicates_and_the_split_into_files_change_nothing(tmp_path):
    chance = random.Random(5)
    extracts = awkward_extracts(5, periods_of([1402, 1403], "persian"), "persian", lives=400)
    plain, scattered = {}, {}
    for year, rows in extracts.items():
        plain[f"{year}/all.csv"] = [line(row, "persian") for row in rows]
        # All of a life's rows are repeated alike, so that no vote changes.
        copies = [row for row in rows for _ in range(1 + row.policy_id % 3)]
        for row in chance.sample(copies, len(copies)):
            written = line(row, "persian", zeros=chance.choice([1, 10]))
            scattered.setdefault(f"{year}/part{chance.randint(1, 3)}.csv", []).append(written)
    for name, files in (("plain", plain), ("scattered", scattered)):
        run(write_study(tmp_path / name, files, YEARLY + OPEN_GATE))
    for name in ("exposure", "census", "delays", "retirements", "uncounted"):
        assert table(tmp_path / "plain", name).equals(table(tmp_path / "scattered", name))


@pytest.mark.slow
def test_the_danish_register_matches_in_every_cell_and_runs_to_a_report(studies, tmp_path):
    copy_study(studies / "danish_diabetes", tmp_path)
    run(tmp_path, "report")
    deaths = table(tmp_path, "exposure").query("decrement == 'death'")
    assert_same_exposure(deaths, pd.read_csv(tmp_path / "expected_deaths.csv"))
    assert (deaths["events"].sum(), deaths["days"].sum()) == (2_503, 19_833_311)
    assert "Danish diabetes" in (tmp_path / "results" / "report.html").read_text(encoding="utf-8")

"""Ordinary lives give what the rules would, and a life that an extract drops is carried on."""

import shutil

import pandas as pd
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.membership.nearly_regular import TRAITS, write_register
from tests.studies import (
    OPEN_GATE,
    YEARLY,
    add_settings,
    copy_study,
    run,
    stored,
    table,
    write_study,
)

from lifetally.membership import timeline
from lifetally.simulation import simulate
from lifetally.stages import timelines
from lifetally.stages.tallies import read_tally
from lifetally.study import load_study
from lifetally.warehouse.folders import read_csv
from lifetally.warehouse.schemas import RECORDS
from lifetally.warehouse.store import collect

pytestmark = pytest.mark.slow


def awkward(folder):
    """Half of the lives stand unchanged from year to year, so that some are ordinary."""
    extracts = awkward_extracts(
        7, periods_of([1401, 1402, 1403], "persian"), "persian", 600, closed=1
    )
    steady = [row for row in extracts[1401] if row.policy_id % 2]
    files = {
        f"{year}/all.csv": [
            line(row, "persian") for row in (*steady, *(r for r in rows if r.policy_id % 2 == 0))
        ]
        for year, rows in extracts.items()
    }
    write_study(folder, files, YEARLY + OPEN_GATE)


def simulated(folder):
    simulate(folder, 4_000, seed=3, years=range(1390, 1393), moves=True)


def nearly_regular(folder):
    write_register(folder, 1, range(2016, 2021), 9_000)


def in_columns(folder):
    write_register(folder, 5, range(2016, 2020), 9_000, in_columns=True)


def with_traits(folder):
    write_register(folder, 2, range(2016, 2020), 4_000, TRAITS)


def with_a_year_missing(folder):
    write_register(folder, 3, (2016, 2017, 2019, 2020), 3_000)


@pytest.mark.parametrize(
    "write", [awkward, simulated, nearly_regular, in_columns, with_traits, with_a_year_missing]
)
def test_every_life_sent_through_the_rules_gives_the_same_tables(tmp_path, monkeypatch, write):
    write(quick := tmp_path / "quick")
    add_settings(quick, "[valuation]")
    run(quick)
    slow = copy_study(quick, tmp_path / "slow")
    monkeypatch.setattr(
        timelines,
        "followed_whole",
        lambda _, warehouse: warehouse.read(RECORDS).dropna(subset="life"),
    )
    run(slow, again_from="expose")

    tallies = [read_tally(load_study(folder)) for folder in (quick, slow)]
    assert [tally["ordinary"].any() for tally in tallies] == [True, False]
    sums = ["spells", "events", "lives", "days", "days_left", "birthday_days_left"]
    keys = [name for name in tallies[0] if name not in (*sums, "ordinary")]
    first, second = (tally.groupby(keys, dropna=False)[sums].sum() for tally in tallies)
    assert first.equals(second)
    for stage, name in [
        ("expose", "uncounted"),
        ("moves", "absences"),
        ("moves", "cases"),
        ("members", "members"),
    ]:
        first, second = (read_csv(f / "warehouse/stages" / stage, name) for f in (quick, slow))
        assert len(first)
        assert first.equals(second), name
    if write is with_traits:
        pd.testing.assert_frame_equal(*(table(f, "exposure_by_factor") for f in (quick, slow)))


@pytest.mark.parametrize(
    ("years", "later", "settings"),
    [
        (range(2016, 2021), [2020], ""),
        (range(2016, 2020), [2018, 2019], TRAITS),
        ((2016, 2017, 2019), [2019], ""),
        (range(2016, 2019), [2016], ""),
    ],
)
def test_years_that_come_later_give_the_tables_of_one_run(tmp_path, years, later, settings):
    fresh = write_register(tmp_path / "fresh", 4, years, 4_000, settings)
    grown = copy_study(fresh, tmp_path / "grown")
    for year in later:
        shutil.rmtree(grown / f"extracts/{year}")
    run(grown)
    for year in later:
        shutil.copytree(fresh / f"extracts/{year}", grown / f"extracts/{year}")
    run(grown)
    run(fresh)

    found, expected = stored(grown), stored(fresh)
    # Sums of money differ in their last digits with the order of the rows.
    for name in [name for name in expected if "factor" in name or "cube" in name]:
        del found[name], expected[name]
    assert found == expected
    if settings:
        pd.testing.assert_frame_equal(*(table(f, "exposure_by_factor") for f in (grown, fresh)))


def test_a_new_year_restates_only_the_lives_that_it_changes(tmp_path, monkeypatch):
    def row(life, status, date=""):
        return f"{life},male,1950-01-01,1980-01-01,{status},{date}"

    pensioner, seen = row(1, "retired", "2018-05-05"), []

    def watched(lives, marks, *rest):
        seen.append(set(collect(marks)["life"]))
        return timeline.timelines(lives, marks, *rest)

    monkeypatch.setattr(timelines, "timelines", watched)
    files = {
        "2018/all.csv": [pensioner, row(2, "dead", "2018-06-06"), *[row(3, "active")] * 2],
        "2019/all.csv": [pensioner, row(3, "active"), row(4, "active")],
    }
    settings = f'calendar = "gregorian"\n{YEARLY}{OPEN_GATE}'
    run(write_study(tmp_path, files, settings))
    files = {"2020/all.csv": [pensioner, row(3, "active"), row(4, "dead", "2019-01-10")]}
    run(write_study(tmp_path, files, settings))
    run(tmp_path, again_from="expose")
    assert seen == [{1, 2, 3}, {4}, {1, 2, 3, 4}]


def test_a_life_that_an_extract_drops_is_carried_to_its_exit(tmp_path):
    def row(life, status, date=""):
        return f"{life},male,1950-01-01,1980-01-01,{status},{date}"

    pensioners = [row(life, "retired", "2010-01-01") for life in (2, 5, 6)]
    files = {
        "2018/all.csv": [row(1, "active"), row(3, "active"), row(4, "active"), *pensioners],
        "2019/all.csv": [row(9, "active")],
        "2020/all.csv": [
            row(1, "dead", "2019-01-10"),  # dropped because he died
            row(2, "dead", "2020-01-10"),  # a pensioner, so alive and paid through 2019
            row(3, "retired", "2019-01-20"),  # dropped while his pension was being settled
            row(
                4, "dead", "2020-01-05"
            ),  # left, and died later: no one like him was exposed in 2019
            pensioners[2],  # his pension was paid all along, but life 5 has vanished
        ],
    }
    run(write_study(tmp_path, files, f'calendar = "gregorian"\n{YEARLY}[valuation]'))
    found = (
        table(tmp_path, "exposure")
        .groupby(["year", "state", "decrement"])[["events", "days"]]
        .sum()
    )
    assert found.loc[2018, "active", "withdrawal"].tolist() == [1, 3 * 365]
    assert found.loc[2019, "active", "death"].tolist() == [1, 10 + 20 + 365]
    assert found.loc[2019, "active", "retirement"]["events"] == 1
    assert found.loc[2019, "retired", "death"].tolist() == [0, 365 + 345 + 365]
    assert found.loc[2020, "retired", "death"].tolist() == [1, 10 + 366 + 366]
    late = table(tmp_path, "delays").query("lag == 1")[["year", "decrement", "events"]]
    assert late.to_numpy().tolist() == [[2019, "death", 1], [2019, "retirement", 1]]

    tally = read_tally(load_study(tmp_path))
    doubts = tally[tally["decrement"] == "death"].groupby(["year", "doubt"])["events"].sum()
    assert doubts.to_dict() == {(2019, "carried"): 1, (2019, "vanished"): 1, (2020, "unlisted"): 1}
    assert tally.loc[tally["sequel"] == "vanishes", ["year", "spells"]].to_numpy().tolist() == [
        [2018, 1]
    ]
    members = read_csv(tmp_path / "warehouse/stages/members", "members")
    assert members[["state", "age", "lives"]].to_numpy().tolist() == [["retired", 70, 2]]

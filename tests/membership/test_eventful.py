"""Ordinary lives give what the rules would, and a life that an extract drops is carried on."""

import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.studies import OPEN_GATE, YEARLY, add_settings, copy_study, run, table, write_study

from lifetally.simulation import simulate
from lifetally.stages import timelines
from lifetally.stages.tallies import read_tally
from lifetally.study import load_study
from lifetally.warehouse.folders import read_csv
from lifetally.warehouse.schemas import RECORDS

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


@pytest.mark.parametrize("write", [awkward, simulated])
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

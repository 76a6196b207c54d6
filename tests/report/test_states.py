"""The sections on active members, moves, pension cases and the reconciliation."""

import shutil

import numpy as np
import pandas as pd
import pytest
from tests.report import folders
from tests.report.reading import number
from tests.report.test_results import part

from lifetally.dictionary import soundness, tables
from lifetally.report.audit.reconciliation import reconciliation
from lifetally.report.results import comparisons, moves, standards
from lifetally.tables import standard_table

pytestmark = pytest.mark.usefixtures("no_scripts")


@pytest.fixture
def own(ordinary, tmp_path):
    return shutil.copytree(ordinary, tmp_path / "results")


def whole(spec, frame):
    return frame.reindex(columns=list(spec.columns), fill_value=0)


@pytest.mark.parametrize(
    ("sex", "people", "name"), [("male", "men", "TD 88-90"), ("female", "women", "TV 88-90")]
)
def test_active_deaths_are_set_against_those_that_the_standard_gives(own, sex, people, name):
    cells = pd.read_csv(own / "exposure.csv").query(
        f"sex == '{sex}' and state == 'active' and decrement == 'death' and year < 1393"
    )
    force = -np.log1p(-standard_table(name).qx[cells["age"]])
    ratio = cells["events"].sum() / (force @ cells["central_exposure"])
    sentences = [each.text for each in part(own, standards.active).find("p")]
    (said,) = (text for text in sentences if f"Active {people} " in text and name in text)
    assert number(said) == pytest.approx(100 * ratio, rel=0.06)


@pytest.mark.parametrize("section", [standards.active, comparisons.standard])
def test_the_standard_is_said_to_be_a_mens_table(own, section):
    assert "TD 88-90 is a table of French men" in part(own, section).text
    assert "جدول مردان فرانسه" in part(own, section, language="fa").text


def test_moves_and_closures_are_summed_over_ages_and_durations(own):
    made = pd.DataFrame({"age": [30, 31], "events": [10, 30], "exposure": [400.0, 600.0]})
    made = made.assign(sex="male", **{"from": "active", "to": "inactive"})
    chances = pd.DataFrame({"sex": "male", "age": [30, 31], "active": [1, 0.9]})
    cases = pd.DataFrame({"duration": [0, 1], "closures": [6, 4], "deaths": [1, 2], "q": 0.1})
    folders.write(
        own,
        moves=whole(tables.MOVES, made),
        state_chances=whole(tables.STATE_CHANCES, chances),
        case_closures=whole(tables.CASE_CLOSURES, cases.assign(kind="disability", exposure=100.0)),
    )
    (row,) = part(own, moves.moves).rows("moves")
    assert row[:6] == ["Men", "Active", "Inactive", "40", "1,000", "40.00"]
    said = "10 cases closed, 3 of them by the pensioner's death. That is 5.0 a year"
    assert said in part(own, moves.closed_cases).text


def test_the_reconciliation_sums_the_sexes_and_each_row_adds_up(own):
    flows = {"opening": 100, "pensioned": 10, "deaths": 4, "vanished": 3, "unexplained": -3}
    rows = pd.DataFrame({"sex": ["male", "female"], "year": 1391, "state": "retired", **flows})
    table = whole(soundness.RECONCILIATION, rows.assign(closing=103))
    folders.write(own, reconciliation=table)
    page = part(own, reconciliation)
    (row,) = page.rows("reconciliation_retired_all")
    assert list(map(number, row)) == [1391, 200, 20, -8, -6, 206]
    assert "6 vanish with no exit" in page.text

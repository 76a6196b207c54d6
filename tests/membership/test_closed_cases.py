"""Closed pension cases, and the moves between states, against the day-by-day calculation."""

from dataclasses import replace

import pandas as pd
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.membership.day_by_day import day_by_day, followed_day_by_day, ordinal
from tests.studies import KEYS, OPEN_GATE, YEARLY, assert_same_exposure, run, table, write_study

from lifetally.errors import InputError

pytestmark = pytest.mark.slow
approx = pytest.approx
SUMS = ["events", "days", "central_exposure", "initial_exposure"]
IN_EXPOSURE = "`from` == 'active' or (to == 'dead' and `from` != 'inactive')"


def with_many_pensions(extracts):
    """Every third withdrawal is a disability, so that lives have several pensions to close."""
    return {
        year: [
            replace(row, status="disabled") if row.status == "withdrawn" and at % 3 == 0 else row
            for at, row in enumerate(rows)
        ]
        for year, rows in extracts.items()
    }


def assert_as_day_by_day(folder, extracts, periods, basis, calendar):
    run(folder, "tabulate")
    cells, census = day_by_day(extracts, periods, basis, calendar)
    expected = pd.DataFrame([(*key, *sums) for key, sums in cells.items()], columns=KEYS + SUMS)
    assert_same_exposure(table(folder, "exposure"), expected)
    assert table(folder, "census").set_index(KEYS[:4])["lives"].to_dict() == census
    assert (table(folder, "uncounted")["exits"] > 0).all()

    inactive, moves, cases = followed_day_by_day(extracts, periods, basis, calendar)
    found = table(folder, "moves").query(f"sex != 'all' and not ({IN_EXPOSURE})")
    returns = found.query("`from` == 'inactive' and to == 'active'").set_index(["sex", "age"])
    assert returns["exposure"].to_dict() == approx(inactive)
    made = found.query("events > 0").set_index(["sex", "age", "from", "to"])
    assert made["events"].to_dict() == moves
    return {key[2:] for key in moves}, cases


def assert_same_cases(folder, cases):
    found = table(folder, "case_closures").set_index(["kind", "duration"])
    for at, column in enumerate(["exposure", "closures", "deaths"]):
        assert found[column].to_dict() == approx({key: sums[at] for key, sums in cases.items()})
    assert (found["closures"] - found["deaths"]).groupby("kind").sum().min() > 0


def yearly_study(folder, extracts, basis, calendar, more=""):
    files = {f"{y}/all.csv": [line(row, calendar) for row in rows] for y, rows in extracts.items()}
    settings = f'age_basis = "{basis}"\ncalendar = "{calendar}"\n{YEARLY}{OPEN_GATE}{more}'
    return write_study(folder, files, settings)


@pytest.mark.parametrize(
    ("seed", "basis", "calendar", "years"),
    [
        (1, "birthday", "persian", [1402, 1403, 1404]),
        (2, "policy", "gregorian", [2000, 2002]),
    ],
)
def test_yearly_extracts_with_closures_agree_with_the_day_by_day_calculation(
    tmp_path, seed, basis, calendar, years
):
    periods = periods_of(years, calendar)
    extracts = with_many_pensions(awkward_extracts(seed, periods, calendar, 400, closed=4))
    yearly_study(tmp_path, extracts, basis, calendar)
    kinds, cases = assert_as_day_by_day(tmp_path, extracts, periods, basis, calendar)
    assert {("inactive", "active"), ("disabled", "active"), ("retired", "inactive")} <= kinds
    assert_same_cases(tmp_path, cases)


def test_a_history_file_with_closures_agrees_too(tmp_path):
    periods = {1404: (ordinal(1400, 7, 12, "persian"), ordinal(1404, 3, 5, "persian"))}
    extracts = with_many_pensions(awkward_extracts(4, periods, "persian", 400, closed=5))
    covers = '[extracts]\nfiles = "extracts/all.csv"\ncovers = ["1400/07/12", "1404/03/05"]\n'
    lines = [line(row, "persian") for row in extracts[1404]]
    write_study(tmp_path, {"all.csv": lines}, f'calendar = "persian"\n{covers}{OPEN_GATE}')
    _, cases = assert_as_day_by_day(tmp_path, extracts, periods, "birthday", "persian")
    assert_same_cases(tmp_path, cases)


def test_with_no_closed_row_lives_are_followed_only_if_the_study_asks(tmp_path):
    periods = periods_of([1402, 1403], "persian")
    extracts = awkward_extracts(6, periods, "persian", 150)
    run(yearly_study(tmp_path, extracts, "calendar", "persian"), "tabulate")
    assert table(tmp_path, "moves").empty
    yearly_study(tmp_path, extracts, "calendar", "persian", "[tables]\nbetween_states = true\n")
    assert run(tmp_path) == ["moves"]
    kinds, _ = assert_as_day_by_day(tmp_path, extracts, periods, "calendar", "persian")
    assert ("inactive", "active") in kinds
    assert table(tmp_path, "case_closures").empty


def test_a_late_closure_restates_its_year_and_one_of_no_case_is_warned_of(tmp_path, cli):
    pensioner = "1,male,1360/01/01,1390/01/01,disabled,1400/06/31"
    files = {f"{year}/all.csv": [pensioner] for year in (1401, 1402)}
    settings = f'calendar = "persian"\n{YEARLY}{OPEN_GATE}'
    run(write_study(tmp_path, files, settings))
    late = [
        "1,male,1360/01/01,1390/01/01,مختومه,1401/01/31",
        "2,male,1360/01/01,1390/01/01,closed,1403/01/31",
    ]
    run(write_study(tmp_path, {"1403/all.csv": late}, settings))
    assert table(tmp_path, "exposure")[["year", "state", "days"]].to_numpy().tolist() == [
        [1401, "disabled", 31]
    ]
    assert table(tmp_path, "warnings")["message"].str.startswith("1 of 2 closures count").any()
    assert "1401/01/01,1401/01/31,disabled,31,closure" in cli("trace", tmp_path, "1").out


def test_lives_with_no_id_cannot_be_followed(tmp_path):
    settings = f"{YEARLY}[columns]\npolicy_id = false\n[tables]\nbetween_states = true\n"
    write_study(tmp_path, {"1402/all.csv": ["1,male,1360/01/01,1390/01/01,active,"]}, settings)
    with pytest.raises(InputError, match="follows lives by their IDs"):
        run(tmp_path)

import pytest
from tests.extracts.studies import ROWS, VALUES, make_study, records, text, values

from lifetally.extracts.records import Repair, Unreadable


@pytest.fixture
def read(tmp_path):
    def one_row(row, settings=""):
        return records(make_study(tmp_path, text(*ROWS, row), f"[repairs]\n{settings}"))[-1]

    return one_row


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("71000001,1361/01/25,male,1385/03/17,active,", VALUES[0]),
        ("71000001,1361/01/25,male,1385/03/17,active,1385/03/17", VALUES[0]),
        ("71000001,1361/01/25,male,1385/03/17,active,9999/99/99", VALUES[0]),
        ("71000003,1340/05/10,male,1370/02/31,dead,1402/05/10", VALUES[2]),
        ("71000003,dead,1340/05/10,1370/02/31,male,1402/05/10", VALUES[2]),
        ("71000003,1370/02/31,male,1340/05/10,dead,1402/05/10", VALUES[2]),
        ("71000001,,male,1361/01/25,1385/03/17,active", VALUES[0]),
    ],
)
def test_shifted_values_are_put_back(read, row, expected):
    found = read(row)
    assert values([found]) == [expected]
    assert (found["repairs"], found["unreadable"]) == (Repair.shifted_fields, 0)


@pytest.mark.parametrize(
    "row",
    [
        "1,1361/01/25,,1385/03/17,active,",
        "1,1361/01/25,male,,active,",
        "1,male,1385/03/17,1361/01/25,active,",
        "1,male,1361/13/25,1385/03/17,dead,1402/01/01",
    ],
)
def test_a_row_with_no_single_valid_arrangement_is_left_alone(read, row):
    assert read(row)["repairs"] == 0


def test_each_repair_can_be_switched_off(read):
    shifted = read("1,1361/01/25,male,1385/03/17,active,", "shifted_fields = false")
    assert shifted["unreadable"] == Unreadable.sex | Unreadable.birth_date
    partial = "1,male,1361/01/00,1385/00/00,active,"
    assert read(partial, "unknown_day = false")["unreadable"] == Unreadable.birth_date
    assert read(partial, "unknown_month = false")["unreadable"] == Unreadable.entry_date


def test_an_unknown_day_or_month_is_the_middle_one(read):
    found = read("1,male,1361/01/00,1385/00/00,active,")
    assert (found["birth_date"], found["entry_date"]) == (13610115, 13850701)
    assert found["repairs"] == Repair.unknown_day | Repair.unknown_month


def test_an_active_rows_status_date_needs_no_repair(read):
    assert read(ROWS[0] + "1402/00/00")["repairs"] == 0


@pytest.mark.parametrize(
    ("entry", "end", "dates", "repair"),
    [
        ("", "1402/10/01", (14020701, 14021001), Repair.assumed_entry_date),
        ("", "1402/02/01", (14020201, 14020201), Repair.assumed_entry_date),
        ("1390/01/01", "", (13900101, 14020701), Repair.assumed_status_date),
        ("1402/09/09", "", (14020909, 14020909), Repair.assumed_status_date),
        ("1390/01/01", "1402/13/01", (13900101, None), 0),
    ],
)
def test_empty_dates_are_assumed_only_when_asked_and_stay_in_order(read, entry, end, dates, repair):
    row = f"1,male,1361/01/25,{entry},dead,{end}"
    assert read(row)["repairs"] == 0
    found = read(row, 'assumed_entry_date = "mid-year"\nassumed_status_date = "mid-year"')
    assert (found["entry_date"], found["status_date"], found["repairs"]) == (*dates, repair)


def test_a_code_that_fits_its_own_field_is_not_lent_to_another(tmp_path):
    codes = "[codes.sex]\nmale = 1\nfemale = 2\n[codes.status]\nactive = 0\ndead = 1"
    rows = [f"1,{sex},1361/01/25,1385/03/17,1,1402/01/01" for sex in (1, 2, 0)]
    *_, unknown_sex = records(make_study(tmp_path, text(*rows), codes))
    assert (unknown_sex["sex"], unknown_sex["status"], unknown_sex["repairs"]) == (None, 5, 0)

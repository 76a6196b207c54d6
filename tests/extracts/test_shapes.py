"""What each row of an ordinary file of members says. The expected values are read off the rows."""

import pytest
from tests.extracts.forms import dbf, ods, xlsx
from tests.extracts.studies import make_study, records, text
from tests.extracts.test_corrections import answer, ask, rows_of

from lifetally.errors import InputError
from lifetally.extracts.records import EVENT_COLUMNS, Repair, Unreadable
from lifetally.study import load_study
from lifetally.terms import Status

PERSON = "id,sex,dob,hire date"


def table(header, *rows):
    """Men who were born on 1330/03/14 and joined on 1360/01/15, with these further cells."""
    lines = (f"{n},M,1330/03/14,1360/01/15,{row}" for n, row in enumerate(rows, 1))
    return text(*lines, header=f"{PERSON},{header}")


def story(row):
    """A record's status with its date, its other events, and its faults."""
    said = [row["status"] and Status(row["status"]).name, row["status_date"]]
    said += [f"+{kind.name} {row[name]}" for kind, name in EVENT_COLUMNS.items() if row[name]]
    return " ".join(str(part) for part in (*said, Unreadable(row["unreadable"]).name) if part)


# The file's name and its further headers; then each row's cells, and what they mean.
SHAPES = {
    ("members", "retirement date,disability date,exit date,date of death"): {
        ",,,": "active",
        "1390/01/31,,1390/01/31,": "retired 13900131",
        "1390/01/31,,1390/01/20,1402/05/05": "dead 14020505 +retired 13900131",
        ",1400/02/02,1402/03/03,": "disabled 14000202 +closed 14020303",
        ",,1402/03/03,1402/05/05": "dead 14020505 +withdrawn 14020303",
        ",,1402/05/05,1402/05/05": "dead 14020505",
        "1415/01/01,,1402/03/03,": "withdrawn 14020303",
        "1415/01/01,,,1402/05/05": "dead 14020505",
        "1402/06/01,,,1402/05/05": "dead 14020505 +retired 14020601 event_order",
        "1390/13/01,,,1402/05/05": "dead 14020505 event_date",
    },
    ("members", "status,termination date,retirement date,date of death"): {
        "Active,,,": "active",
        "Active,1402/03/03,,": "active +withdrawn 14020303",
        "Active,1355/03/03,,": "active",
        "Active,,,1402/05/05": "active +dead 14020505 status_conflict",
        "Active,,1390/01/31,": "active +retired 13900131 status_conflict",
        "Retired,1380/01/31,1402/02/02,": "retired 14020202 +withdrawn 13800131",
        "Retired,,1390/01/31,1402/05/05": "retired 13900131 +dead 14020505",
        "Deceased,1390/01/31,1390/01/31,": "dead +retired 13900131",
        "Terminated,1402/03/03,,": "withdrawn 14020303",
    },
    ("members", "status,exit date,termination reason"): {
        "Active,,": "active",
        "Terminated,1402/03/03,Better job": "withdrawn 14020303",
        "Terminated,1402/03/03,Death": "dead 14020303",
        "Terminated,1402/03/03,Retirement": "retired 14020303",
    },
    ("members", "status,retirement date,exit date"): {
        "Retired,1390/01/31,": "retired 13900131",
        "Deceased,1402/05/01,1402/05/05": "dead 14020505 +retired 14020501",
    },
    ("members", "status,retirement date,termination date"): {
        "Retired,1390/01/31,1390/01/31": "retired 13900131",
        "Deceased,1402/05/01,1402/05/01": "dead +retired 14020501",
    },
    ("members", "status,status date,reason"): {"retired,1390/01/31,death": "dead"},
    ("members", "تاریخ ترک کار,علت ترک کار"): {
        ",": "active",
        "1402/03/03,فوت": "dead 14020303",
        "1402/03/03,استعفا": "withdrawn 14020303",
        "1402/03/03,بازنشستگی": "retired 14020303",
    },
    ("leavers", "exit date,exit reason"): {"1402/03/03,Better job": "withdrawn 14020303"},
    ("بازنشستگان", "تاریخ برقراری,تاریخ قطع مستمری,علت قطع"): {
        "1390/01/31,,": "retired 13900131",
        "1390/01/31,1402/05/05,فوت": "dead 14020505 +retired 13900131",
        "1390/01/31,1402/05/05,": "retired 13900131 +closed 14020505",
    },
    ("members", "نوع مستمری,تاریخ برقراری,تاریخ فوت"): {
        "ازکارافتادگی,1390/01/31,1402/05/05": "disabled 13900131 +dead 14020505",
        "بازماندگان,1402/06/01,1402/05/05": "dead 14020505",
    },
    ("retirees", "status,retirement date,date of death"): {
        "Active,1390/01/31,": "active +retired 13900131",
        "Deceased,1390/01/31,1402/05/05": "dead 14020505 +retired 13900131",
    },
    ("members", "Deceased,exit date"): {
        "N,": "active",
        "Y,1402/05/05": "dead 14020505",
        "no,1402/03/03": "active +withdrawn 14020303",
        "Y,": "dead",
    },
    ("retired", "retirement date,dead,exit date"): {
        "1390/01/31,0,": "retired 13900131",
        "1390/01/31,1,1402/05/05": "dead 14020505 +retired 13900131",
    },
    ("members", "وضعیت حیات,وضعیت اشتغال,تاریخ شروع بازنشستگی,تاریخ فوت"): {
        "زنده,شاغل,,": "active",
        "زنده,بازنشسته,1390/01/31,": "retired 13900131",
        "فوت,بازنشسته,1390/01/31,1402/05/05": "retired 13900131 +dead 14020505",
    },
    ("members", "Employment status,Date of ill-health retirement,Date of death (if any)"): {
        "Full time,,": "active",
        "Part time,1390/01/31,": "disabled 13900131",
    },
    ("members", "Retired,Died"): {
        ",": "active",
        "1390/01/31,1402/05/05": "dead 14020505 +retired 13900131",
    },
    ("members", "DOR,DOL,DOD"): {
        "1390/01/31,,": "retired 13900131",
        ",1402/03/03,1402/05/05": "dead 14020505 +withdrawn 14020303",
    },
    ("members", "exit date,death date"): {
        "1402/12/29,": "active",
        "1402/03/03,": "withdrawn 14020303",
        "1402/05/05,1402/05/05": "dead 14020505",
    },
    ("members", "سال فوت,ماه فوت,روز فوت"): {
        ",,": "active",
        "0,0,0": "active",
        "1402,5,3": "dead 14020503",
        "1402,مرداد,": "dead 14020515",
    },
    ("members", "تاریخ فوت"): {
        "1402/05/05": "dead 14020505",
        **dict.fromkeys(["ندارد", "alive", "n.a.", "---", "0", "0000/00/00"], "active"),
        **dict.fromkeys(["1499/12/29", "9999-12-31 00:00:00", "31/12/9999", "1/1/1900"], "active"),
    },
}


@pytest.mark.parametrize(("name", "header"), SHAPES, ids=range(len(SHAPES)))
def test_a_row_means_all_that_it_says(tmp_path, name, header):
    rows = SHAPES[name, header]
    study = make_study(tmp_path, {f"{name}.csv": table(header, *rows)})
    assert dict(zip(rows, map(story, records(study)), strict=True)) == rows


@pytest.mark.parametrize(
    ("header", "cells", "birth", "entry", "repairs"),
    [
        ("YOB,entry date", "1330,1360/01/15", 13300701, 13600115, Repair.unknown_month),
        ("dob,entry date", "133003,1360/01/15", 13300315, 13600115, Repair.unknown_day),
        ("سال تولد,ماه تولد,entry", "1330,3,1360/01/15", 13300315, 13600115, Repair.unknown_day),
        # Half a year is 183 days, and the year 1329 is a leap year.
        ("entry age,entry date", "30,1360/01/15", 13290712, 13600115, Repair.date_from_age),
        ("dob,age at entry", "1330/03/14,30.1", 13300314, 13600420, Repair.date_from_age),
        ("dob,entry date", "1330.25,1360.501", 13300330, 13600628, Repair.decimal_year),
        ("dob,pension date", "1330/03/14,1390/01/31", 13300314, 13900131, None),
    ],
)
def test_each_assumption_is_a_named_repair(tmp_path, header, cells, birth, entry, repairs):
    content = text(f"1,F,,{cells}", header=f"id,sex,death date,{header}")
    [row] = records(make_study(tmp_path, content))
    assert (row["birth_date"], row["entry_date"]) == (birth, entry)
    assert row["repairs"] == (repairs or Repair.entry_at_pension | Repair.assumed_retirement)


def test_a_list_of_deaths_or_pensions_needs_only_an_id_and_a_date(tmp_path):
    files = {
        "a.csv": "ردیف,کد ملی,نام,تاریخ فوت\n1,7,علی,1402/05/05\n",
        "b.csv": "id,retirement date\n8,1402/02/02\n",
        "deaths.csv": "id,date\n9,1402/06/06\n",
    }
    rows = records(make_study(tmp_path, files))
    assert list(map(story, rows)) == ["dead 14020505", "retired 14020202", "dead 14020606"]
    assert [bool(row["repairs"] & Repair.death_notice) for row in rows] == [True, False, True]


def test_the_sex_may_be_in_the_name_of_a_sheet(tmp_path):
    def sheet(life):
        return [["id", "dob", "hire date", "death date"], [life, "1330/03/14", "1360/01/15"]]

    study = make_study(tmp_path, {"all.xlsx": xlsx({"زنان": sheet(1), "Men": sheet(2)})})
    assert [(row["life"], row["sex"]) for row in records(study)] == [(1, 2), (2, 1)]


@pytest.mark.parametrize("months", [("3", "12"), ("خرداد", "اسفند"), ("140203", "140212")])
def test_a_snapshot_of_a_month_speaks_until_its_last_day(tmp_path, months):
    content = table("death date,month", *(f",{month}" for month in months))
    study = make_study(tmp_path, content, '[columns]\nsnapshot_date = "month"')
    assert [row["listed_until"] for row in records(study)] == [14020331, None]


@pytest.mark.parametrize(
    ("setting", "until"), [("", [None, None]), ("snapshots = true", [14020131, None])]
)
def test_numbered_parts_are_months_only_if_the_study_says_so(tmp_path, setting, until):
    files = dict.fromkeys(("part1.csv", "part2.csv"), table("death date", ""))
    assert [row["listed_until"] for row in records(make_study(tmp_path, files, setting))] == until


def test_the_sheets_of_a_history_that_are_named_by_year_are_snapshots(tmp_path):
    rows = [line.split(",") for line in table("death date", "", "").splitlines()]
    (tmp_path / "m.xlsx").write_bytes(xlsx({"1401": rows, "1402": rows[:2]}))
    settings = '[extracts]\nfiles = "m.xlsx"\ncovers = ["1401/01/01", "1402/12/29"]'
    (tmp_path / "study.toml").write_text(settings)
    found = [row["listed_until"] for row in records(load_study(tmp_path))]
    assert found == [14011229, 14011229, None]


def test_a_merged_header_may_stand_over_a_day_a_month_and_a_year(tmp_path):
    rows = [
        ["کد ملی", "جنسیت", "تاریخ تولد", "", "", "تاریخ استخدام", "", "", "تاریخ فوت", "", ""],
        ["", "", *["روز", "ماه", "سال"] * 3],
        [5, "مرد", 1, 2, 1330, 3, 4, 1360, 5, 6, 1402],
    ]
    [row] = records(make_study(tmp_path, {"m.xlsx": xlsx({"all": rows})}))
    assert (row["birth_date"], row["entry_date"]) == (13300201, 13600403)
    assert story(row) == "dead 14020605"


def test_a_second_table_under_other_headers_is_refused_but_a_repeated_header_is_not(tmp_path):
    first = table("retirement date", "1390/01/31")
    assert len(records(make_study(tmp_path, first + first))) == 2
    with pytest.raises(InputError, match="a second table, with other headers"):
        records(make_study(tmp_path, first + table("date of death", "1402/05/05")))


def test_a_dbase_file_that_is_cut_short_is_refused(tmp_path):
    row = [1, "مرد", 13300314, 13600115, 13900131, 14020505]
    content = dbf([*PERSON.split(","), "RETIRE_DATE", "DEATH_DATE"], [row])
    [found] = records(make_study(tmp_path, {"m.dbf": content}))
    assert (found["sex"], story(found)) == (1, "dead 14020505 +retired 13900131")
    with pytest.raises(InputError, match="cut short"):
        records(make_study(tmp_path, {"m.dbf": content[:-9]}))


def test_solar_hijri_date_cells_are_read_as_shown(tmp_path):
    birth, death = ("1340-05-18", "1340-05-10"), ("1402-05-19", "1402-05-10")
    rows = [[*PERSON.split(","), "death date"], ["1", "M", birth, "1360/01/15", death]]
    [found] = records(make_study(tmp_path, {"m.ods": ods(rows)}))
    assert (found["birth_date"], found["status_date"]) == (13400510, 14020510)


def test_the_supplier_may_correct_or_delete_the_date_of_an_event(tmp_path):
    rows = "Active,,1402/05/05", "Active,,1402/05/05", "Deceased,1402/06/01,1402/05/05"
    study = make_study(tmp_path, table("status,retirement date,date of death", *rows))
    assert rows_of(ask(study)["Queries"])[2]["retirement_date"].value == "1402/06/01"
    answers = {2: {"death_date": "حذف"}, 3: {"status": "dead"}, 4: {"retirement_date": 14010601}}
    answer(study, answers)
    expected = ["active", "dead 14020505", "dead 14020505 +retired 14010601"]
    assert list(map(story, records(study))) == expected


def test_init_takes_the_calendar_from_the_dates_although_a_column_is_unknown(cli, tmp_path):
    (tmp_path / "cohort.csv").write_text("id,sex,naissance,entry\n1,F,1950-03-14,2018-01-17\n")
    assert "no column for `birth_date`" in cli("init", tmp_path).err
    assert load_study(tmp_path).calendar == "gregorian"

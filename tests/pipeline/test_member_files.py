"""Member files as funds keep them, from the file to the exposure. All these lives are made up.

Days are counted by hand, with both ends included. 2018 to 2020 has 1,096 days, and 1402 has 365.
"""

import datetime
import shutil

import pandas as pd
import pytest
from tests.extracts.forms import dbf, ods, xlsx
from tests.extracts.studies import HEADER, make_study, text, zipped
from tests.studies import OPEN_GATE, table

from lifetally import open_study
from lifetally.errors import InputError

pytestmark = pytest.mark.slow

CENSUS = "Member ID,Gender,Date of Birth,Hire Date"
THREE_YEARS = '["2018-01-01", "2020-12-31"]'


def totals(folder):
    """Run a study. Its days in each state, and its exits as `state decrement`."""
    open_study(folder).run("expose")
    cells = table(folder, "exposure")
    days = cells[cells["decrement"] == "death"].groupby("state")["days"].sum()
    exits = cells.groupby(cells["state"] + " " + cells["decrement"])["events"].sum()
    return days.to_dict() | exits[exits > 0].to_dict()


def history(folder, name, covers, settings=""):
    files = f'calendar = "gregorian"\nextracts.files = "{name}"\nextracts.covers = {covers}\n'
    (folder / "study.toml").write_text(files + settings)
    return folder


def census(header, *rows):
    lines = (f"{n},M,1950-03-14,1980-01-15,{row}" for n, row in enumerate(rows, 1))
    return text(*lines, header=f"{CENSUS},{header}")


HISTORIES = {
    "a date for each exit": (
        "members",
        census(
            "Status,Termination Date,Retirement Date,Date of Death",
            "Deceased,2010-03-31,2010-03-31,2019-06-30",
            "Retired,2012-07-31,2012-07-31,",
            "Active,,,",
            "Withdrawn,2019-10-31,,",
        ),
        {"active": 1096 + 669, "retired": 546 + 1096, "retired death": 1, "active withdrawal": 1},
    ),
    "a death after leaving": (
        "members",
        census(
            "Status,Termination Date,Date of Death",
            "Deceased,2018-06-30,2020-09-14",
            "Deceased,2019-04-22,2019-04-22",
            "Withdrawn,2019-10-31,",
        ),
        {"active": 181 + 477 + 669, "active death": 1, "active withdrawal": 2},
    ),
    "a death dated by the exit": (
        "members",
        census(
            "Status,Retirement Date,Exit Date",
            "Deceased,2018-03-31,2020-06-30",
            "Deceased,2007-11-30,2019-12-31",
        ),
        {"active": 90, "retired": 822 + 730, "active retirement": 1, "retired death": 2},
    ),
    "no status": (
        "members",
        census("exit_date,death_date", "2018-12-31,", ",", "2019-12-31,2019-12-31"),
        {"active": 365 + 1096 + 730, "active death": 1, "active withdrawal": 1},
    ),
    "alive with an exit": (
        "cohort",
        census("exit_date,status", "2018-12-31,alive", "2018-06-30,alive", "2019-12-31,dead"),
        {"active": 365 + 181 + 730, "active death": 1, "active withdrawal": 2},
    ),
    "pensioners": (
        "retirees",
        census("Retirement Date,Date of Death", "2010-03-31,2019-06-30", "2012-07-31,"),
        {"retired": 546 + 1096, "retired death": 1},
    ),
    "years of birth, and words for leaving": (
        "members",
        text(
            "1,M,1950,2018-01-01,Surrender,2018-01-31",
            "2,F,1951,2018-01-01,Terminated,2018-01-10",
            "3,F,1951,2018-01-01,dead,2019-05-20",
            header=HEADER.replace("birth_date", "birth_year"),
        ),
        {"active": 31 + 10 + 505, "active death": 1, "active withdrawal": 2},
    ),
}


@pytest.mark.parametrize(("name", "content", "expected"), HISTORIES.values(), ids=HISTORIES)
def test_a_history_file_gives_its_days_and_exits(tmp_path, name, content, expected):
    (tmp_path / f"{name}.csv").write_text(content)
    assert totals(history(tmp_path, f"{name}.csv", THREE_YEARS)) == expected
    ledger = table(tmp_path, "ledger").iloc[0]
    assert ledger["rows_read"] == ledger["rows_used"] == content.count("\n") - 1


def lives(ids, end="active,"):
    return [f"{n},male,1340/02/{n % 28 + 1:02},1370/01/01,{end}" for n in ids]


def test_files_of_every_form_in_one_extract_each_give_their_death(tmp_path):
    """Each file has a life that dies on 1402/05/15, the 139th day. Life 10 retires on that day."""
    person, plain = ["male", "1340/05/10", "1370/01/01"], HEADER.split(",")
    merged = [["شماره بیمه", "جنسیت", "تاریخ", "", ""], ["", "", "تولد", "ورود", "فوت"]]
    shown = ("1402-05-24", "1402-05-15")
    files = {
        "a.dbf": dbf(plain, [[1, *person, "dead", "1402/05/15"]]),
        "b.ods": ods([*merged, ["2", *person, "1402/05/15"]]),
        "c.ods": ods([plain, ["3", *person, "dead", shown]]),
        "d.txt": "0000000004M1340051013700101514020515\n",
        "e.csv": "id,sex,birth_year,birth_month,birth_day,entry,dod\n"
        "5,M,1340,5,1,13700101,14020515\n",
        "deceased.csv": text(
            f"6,{','.join(person)},140205", header="id,sex,dob,entry_date,death_date"
        ),
        "f.zip": zipped({"active.csv": text(*lives([7])), "list.csv": "id,dod\n7,1402/05/15\n"}),
        "h.zip": zipped({"a.csv": text(*lives([10])), "b.csv": "id,dor\n10,1402/05/15\n"}),
        "g.xlsx": xlsx(
            {"all": [plain, [8, *person, "active"]], "فوتی": [["id", "date"], [8, "1402/05/15"]]},
            hidden=["فوتی"],
        ),
        "active.csv": text(f"9,{','.join(person)},1402/05/15", header="id,sex,dob,entry,تاریخ فوت"),
    }
    settings = f"""hidden_sheets = ["فوتی"]
        [[layouts]]
        files = "d.txt"
        format = {{ widths = [10, 1, 8, 8, 1, 8], header = {plain} }}
        codes.status.dead = ["5"]
        [[layouts]]
        files = "deceased.csv"
        format.date_order.status_date = "ym"
        [[layouts]]
        files = "list.csv"
        columns = {{ sex = false, birth_date = false, entry_date = false }}
        [repairs]
        assumed_entry_date = "year-start"
    """
    make_study(tmp_path, files, settings)
    exits = {"active death": 9, "active retirement": 1}
    assert totals(tmp_path) == {"active": 10 * 139, "retired": 365 - 139, **exits}


def test_deaths_with_an_empty_retirement_date_are_in_service_even_among_pensioners(tmp_path):
    rows = [f"{n},M,1335/01/01,1370/01/01,1395/01/01," for n in range(1, 41)]
    rows += [f"{n},M,1335/01/01,1370/01/01,,1402/12/29" for n in range(41, 61)]
    make_study(tmp_path, text(*rows, header="id,sex,dob,entry,retirement date,death date"))
    assert totals(tmp_path) == {"active": 20 * 365, "retired": 40 * 365, "active death": 20}


def test_gregorian_date_cells_in_a_persian_study_get_one_message(tmp_path):
    dates = [datetime.date(1961, 7, 21), datetime.date(1991, 3, 21)]
    book = xlsx({"all": [HEADER.split(","), *([n, "M", *dates, "active"] for n in (1, 2))]})
    make_study(tmp_path, {"m.xlsx": book})
    with pytest.raises(InputError) as refusal:
        totals(tmp_path)
    [message] = refusal.value.problems
    assert "the dates look Gregorian" in message


def test_a_folder_that_looks_like_an_extract_stops_the_run(tmp_path):
    make_study(tmp_path, {"m.csv": text(*lives([1])), "../1403 final/m.csv": text(*lives([1]))})
    with pytest.raises(InputError, match="extracts/1403 final/: it looks like an extract"):
        totals(tmp_path)


def test_an_extract_taken_at_mid_year_is_named_and_as_of_ends_it_there(tmp_path):
    """The newer extract writes its IDs with dashes, and has two deaths in each of six months."""
    ids = range(7100000, 7100200, 10)
    make_study(tmp_path, text(*lives(ids)), year=1401)
    days = [(month, day) for month in range(1, 7) for day in (10, 20)]
    ends = [f"dead,1402/{month:02}/{day}" for month, day in days] + ["active,"] * 8
    rows = [lives([n], end)[0] for n, end in zip(ids, ends, strict=True)]
    make_study(tmp_path, text(*(f"000-{row[:6]}-{row[6:]}" for row in rows)))
    [warning] = open_study(tmp_path).check().warnings
    line = warning.rpartition(": ")[2]
    assert line == 'as_of = "1402/06/31"'
    make_study(tmp_path, {}, line)
    lived = sum(31 * (month - 1) + day for month, day in days)
    assert totals(tmp_path) == {"active": 20 * 365 + 8 * 186 + lived, "active death": 12}


def test_a_fiscal_year_is_named_and_year_starts_moves_each_period(tmp_path):
    """Each year begins on 1 July. Life 13 is missing from the second, so it left on 30 June."""
    deaths = [datetime.date(2019 + (month < 7), month, 5) for month in range(1, 13)]
    rows = [f",{date}" for date in deaths] + [",", ","]
    first = census("exit date,date of death", *rows)
    second = text(first.splitlines()[-1], header=first.splitlines()[0])
    make_study(tmp_path, first, year=2019)
    make_study(tmp_path, second, year=2020, top='calendar = "gregorian"')
    [warning] = open_study(tmp_path).check().warnings
    line = warning.rpartition(": ")[2]
    assert line == 'year_starts = "07/01"'
    make_study(tmp_path, {}, line, top='calendar = "gregorian"')
    lived = sum((date - datetime.date(2019, 6, 30)).days for date in deaths)
    expected = {"active": lived + 2 * 366 + 365, "active death": 12, "active withdrawal": 1}
    assert totals(tmp_path) == expected
    assert table(tmp_path, "exposure").groupby("year")["events"].sum().to_dict() == {
        2019: 13,
        2020: 0,
    }


def test_the_latest_snapshot_speaks_for_each_life(tmp_path):
    """Life 9 is missing from the later one, so it left when the earlier was taken."""
    later = [*lives([1, 2], "withdrawn,1402/03/31"), *lives([3], "dead,1402/03/31")]
    files = {"01.csv": text(*lives(range(1, 10))), "07.csv": text(*later, *lives(range(4, 9)))}
    make_study(tmp_path, files)
    lines = [
        warning.split("in the study: ")[1] for warning in open_study(tmp_path).check().warnings
    ]
    assert [line.split(".")[0] for line in lines] == ["snapshots = true", 'as_of = "1402/07/30"']
    make_study(tmp_path, {}, 'snapshots = true\nas_of = "1402/07/30"')
    expected = {"active": 3 * 93 + 5 * 216 + 31, "active death": 1, "active withdrawal": 3}
    assert totals(tmp_path) == expected


def test_no_cells_text_is_stored_and_what_is_not_read_is_listed(cli, tmp_path):
    """Names stand in the column of the sex, of the status, of a factor and of an amount."""
    rows = [f"{row},Qom,10,Karimi {n}" for n, row in enumerate(lives(range(1, 301)))]
    names = [f"Karimi{letter}" for letter in "abcdefghijklmnopqrst"]
    rows += [f"{400 + n},{x},1340/02/02,1370/01/01,{x},,{x},{x},{x}" for n, x in enumerate(names)]
    rows += ["500,male,1340/02/02,1370/01/01,dead,1402/05/05,Karimi,Karimi,Karimi"]
    settings = f'[factors]\ntown = "town"\n[amounts]\npay = "pay"\n{OPEN_GATE}'
    make_study(tmp_path, text(*rows, header=f"{HEADER},town,pay,Surname"), settings)
    outcome = cli("run", tmp_path, "--until", "expose")
    assert outcome.status == 0
    assert "column `Surname`" in outcome.out + outcome.err
    assert "Surname" in (tmp_path / "audit/audit.html").read_text(encoding="utf-8")
    assert "karimi" not in (outcome.out + outcome.err).lower()
    shutil.rmtree(tmp_path / "extracts")
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert [path for path in written if b"karimi" in path.read_bytes().lower()] == []


def test_trace_and_queries_show_the_dates_of_each_event(cli, tmp_path):
    content = census(
        "Status,Retirement Date,Date of Death",
        "Deceased,2018-03-31,2020-06-30",
        "Active,,2019-01-01",
    )
    (tmp_path / "members.csv").write_text(content)
    traced = open_study(history(tmp_path, "members.csv", THREE_YEARS, OPEN_GATE)).trace("1")
    [row] = traced.rows.to_dict("records")
    assert (row["status_date"], row["retired_on"]) == ("2020-06-30", "2018-03-31")
    assert traced.timeline[["state", "days", "exit"]].to_numpy().tolist() == [
        ["active", 90, "retirement"],
        ["retired", 822, "death"],
    ]
    assert cli("queries", tmp_path).status == 0
    [book] = (tmp_path / "queries").iterdir()
    [asked] = pd.read_excel(book, engine="calamine").to_dict("records")
    assert (asked["line"], asked["death_date"]) == (3, "2019-01-01")


def test_the_thorotrast_study_gives_its_deaths_and_days(tmp_path, public):
    """Epi::thoro: 1,966 deaths in 18,971,393 days, with both ends counted."""
    settings = """
        columns = { entry_date = "injecdat", status = "exitstat" }
        extracts.ignore_columns = ["liverdat"]
        codes.sex = { male = ["1"], female = ["2"] }
        codes.status = { dead = ["1"], active = ["2"], withdrawn = ["3"] }
    """
    path = (public / "as_published/thoro.csv").as_posix()
    found = totals(history(tmp_path, path, '["1935-01-01", "1992-12-31"]', settings))
    assert (found["active death"], found["active"]) == (1_966, 18_971_393)


def test_the_scanian_cohort_gives_its_deaths_and_years(tmp_path, public):
    """eha::scania: 1,086 deaths in 26,978.5 years, from ages and decimal years of birth."""
    settings = """
        columns = { entry_age = "enter", exit_age = "exit", status = "event" }
        codes.status = { dead = ["1"], active = ["0"] }
    """
    path = (public / "as_published/scania.csv").as_posix()
    found = totals(history(tmp_path, path, '["1813-01-01", "1894-12-31"]', settings))
    assert found["active death"] == 1_086
    # Each of the 1,931 lives has its last day counted too.
    assert (found["active"] - 1_931) / 365.25 == pytest.approx(26_978.5, abs=0.1)


def test_the_actxps_census_gives_its_surrenders_and_years(tmp_path, public):
    """The vignette of actxps 1.5.0: 2,869 surrenders in 132,633.9 policy years. It is simulated."""
    settings = 'age_basis = "policy"\ncolumns.entry_age = "age"\n'
    path = (public / "actxps_census.csv.gz").as_posix()
    found = totals(history(tmp_path, path, '["2005-01-01", "2019-12-31"]', settings))
    assert found["active withdrawal"] == 2_869
    cells = table(tmp_path, "exposure").query("decrement == 'withdrawal'")
    assert cells["initial_exposure"].sum() == pytest.approx(132_633.9, abs=0.05)

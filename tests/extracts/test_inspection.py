import gzip

import pytest
from tests.extracts.studies import (
    HEADER,
    ROWS,
    VALUES,
    layouts,
    make_study,
    records,
    text,
    values,
    zipped,
)

from lifetally.errors import InputError
from lifetally.files.vocabulary import status_in_name
from lifetally.terms import Status

NO_STATUS = "policy_id,sex,birth_date,entry_date,status_date"


def refusal(*arguments, **options):
    with pytest.raises(InputError) as raised:
        layouts(make_study(*arguments, **options))
    return str(raised.value)


def births(*dates):
    return text(*(f"{at},male,{date},1399/01/01,active," for at, date in enumerate(dates, 1)))


def read_births(*arguments):
    return [row["birth_date"] for row in records(make_study(*arguments))]


@pytest.mark.parametrize(
    ("name", "status"),
    [
        ("1402/Active_1402.csv", Status.active),
        ("inactive.csv", Status.withdrawn),
        ("non-active.csv", Status.withdrawn),
        ("غیرفعال.csv", Status.withdrawn),
        ("غير فعال.csv", Status.withdrawn),
        ("مستمری بازماندگان.xlsx", Status.dead),
        ("بیمه‌شدگان فوت‌شده.txt", Status.dead),
        ("ازكارافتاده۱۴۰۲.csv", Status.disabled),
        ("SsoRetired1402.csv.gz", Status.retired),
        ("dead/part1.csv", Status.dead),
        ("active_and_dead.xlsx!dead", Status.dead),
        ("active_and_dead.csv", None),
        ("not_dead.csv", None),
        ("interactive_deadline.csv", None),
    ],
)
def test_a_name_gives_a_status_only_in_whole_words(name, status):
    assert status_in_name(name) == status


def test_a_group_file_may_name_its_date_or_lack_it(tmp_path):
    files = {
        "active.csv": text(ROWS[0][:-8], header="policy_id,sex,birth_date,entry_date"),
        "deceased.csv": text(
            "71000003,male,1340/05/10,1370/02/31,1390/01/01,1402/05/10",
            header="policy_id,sex,birth_date,entry_date,retirement_date,death_date",
        ),
        "disabled.csv": text(header=NO_STATUS),
    }
    assert values(records(make_study(tmp_path, files))) == [VALUES[0], VALUES[2]]


def test_a_status_column_that_belies_the_files_name_is_warned_of(tmp_path):
    [layout] = layouts(make_study(tmp_path, {"deceased.csv": text(*ROWS[:2])}))
    assert "named as dead" in layout.warnings[0]


def test_the_problems_of_all_files_come_at_once(tmp_path):
    files = {
        "a.csv": text(*ROWS, header=HEADER.replace("birth_date", "bd")),
        "b.csv": gzip.compress(text(*ROWS).encode())[:-20],
        "c.rar": b"Rar!\x1a\x07",
        "d.csv": "",
        "e.csv": text("1,male,1361/01/25,1385/03/17,", header=NO_STATUS),
        "f.csv": text(*(row + ",1" * 500 for row in ROWS), header=HEADER + ",x" * 500),
        "g.csv": "x" * 70_000,
        "h.csv": text(*(f"{row},m" for row in ROWS), header=HEADER + ",gender"),
        "i.parquet": b"PAR1 and no more",
        "j.xls": "<html><table><tr><td>1",
    }
    causes = ["`birth_date`", "damaged", "RAR", "empty", "`status`", "columns", "longer"]
    causes += ["could be the `sex`", "damaged", "not a table"]
    problems = refusal(tmp_path, files).splitlines()[1:]
    for name, cause, problem in zip(files, causes, problems, strict=True):
        assert name in problem
        assert cause in problem


def test_a_headerless_file_is_refused_without_showing_its_first_row(tmp_path):
    message = refusal(tmp_path, text(*ROWS, header=None))
    assert "no header" in message
    assert "name its 6 columns" in message
    assert not any(secret in message for secret in ("71000001", "1361"))


def test_birth_dates_in_the_sex_column_are_not_shown(tmp_path):
    message = refusal(tmp_path, text(*ROWS, header=HEADER.replace("sex,birth_date", "dob,sex")))
    assert "`sex` holds cells that are not codes" in message
    assert "1361" not in message


def test_layouts_apply_to_their_years_and_files_alone(tmp_path):
    make_study(tmp_path, text(*ROWS), year=1403)
    files = {"a.dat": "x~2~25011361~17031385~71000001\n", "b.csv": text(*ROWS[1:])}
    declared = """
        [[layouts]]
        years = [1402]
        files = "*.dat"
        codes.sex = { male = [2], female = 1 }
        [layouts.format]
        header = ["", "sex", "birth_date", "entry_date", "policy_id"]
        separator = "~"
        status = "active"
    """
    assert values(records(make_study(tmp_path, files, declared))) == VALUES * 2


def test_a_declared_header_serves_the_files_that_have_it(tmp_path):
    files = {"a.csv": text(*ROWS, header=HEADER.replace("birth", "BI")), "b.csv": text(*ROWS)}
    study = make_study(tmp_path, files, '[columns]\nbirth_date = "bi_date"')
    assert values(records(study)) == VALUES * 2


def test_declared_codes_match_however_a_number_is_written(tmp_path):
    rows = [
        f"1,male,1361/01/25,1385/03/17,{code},1402/01/01" for code in ("01", "۱", "1.0", "10", "")
    ]
    study = make_study(tmp_path, text(*rows), '[codes.status]\ndead = ["1"]\nactive = [10, ""]')
    assert [row["status"] for row in records(study)] == [5, 5, 5, 1, 1]


def test_a_tiny_file_of_defects_is_not_refused_beside_a_sound_one(tmp_path):
    files = {"a.csv": text(*ROWS), "b.csv": text(ROWS[0].replace("male", "?"))}
    assert records(make_study(tmp_path, files))[-1]["sex"] is None


def test_one_date_settles_the_order_of_a_small_column(tmp_path):
    assert read_births(tmp_path, births("05/04/1365", "25/04/1365")) == [13650405, 13650425]
    assert read_births(tmp_path, births("05/04/1365", "04/25/1365")) == [13650504, 13650425]


def test_an_order_that_nothing_shows_must_be_declared(tmp_path):
    content = births("05/04/1365", "06/07/1366")
    assert 'date_order = "dmy"' in refusal(tmp_path, content)
    assert read_births(tmp_path, content, '[format]\ndate_order = "mdy"') == [13650504, 13660607]


def test_one_mistyped_date_settles_nothing(tmp_path):
    dates = [f"01/{month:02}/{year}" for month in range(1, 13) for year in range(1340, 1350)]
    assert "could be" in refusal(tmp_path, births(*dates, "01/13/1350"))


def test_a_column_of_mixed_orders_is_refused(tmp_path):
    assert "not all in one order" in refusal(tmp_path, births("25/04/1365", "04/25/1365"))


def test_a_column_takes_the_order_that_the_others_show(tmp_path):
    [row] = records(make_study(tmp_path, text("1,male,25/04/65,03/02/90,dead,01/05/02")))
    assert values([row]) == [(1, 1, 13650425, 13900203, 5, 14020501)]


def test_evidence_is_sought_beyond_the_sample(tmp_path):
    content = gzip.compress(births(*["05/04/1365"] * 15_000, "25/04/1365").encode())
    assert read_births(tmp_path, content)[0] == 13650405


def test_a_stray_date_in_another_order_is_a_defect_and_not_a_guess(tmp_path):
    dates = [f"1365/04/{day}" for day in range(1, 21)]
    assert read_births(tmp_path, births(*dates, "05/04/1365"))[-1] is None


def test_two_digit_births_in_either_century_must_be_declared(tmp_path):
    content = births("65/04/12", "99/04/13", "95/04/14")
    assert "first_birth_year = 1303" in refusal(tmp_path, content)
    declared = "[format]\nfirst_birth_year = 1296"
    assert read_births(tmp_path, content, declared) == [13650412, 12990413, 13950414]


def test_dates_in_the_other_calendar_are_converted_when_declared(tmp_path):
    # Nowruz 1361 and 1385, from the official calendar; the second as Excel numbers it.
    content = text("1,male,1982-03-21,38797,active,")
    [row] = records(make_study(tmp_path, content, '[format]\ncalendar = "gregorian"'))
    assert (row["birth_date"], row["entry_date"]) == (13610101, 13850101)


def test_bare_years_are_not_taken_for_day_numbers(tmp_path):
    content = text("1,male,1965,1990-01-01,active,", "2,male,1971,1990-01-01,active,")
    study = make_study(tmp_path, content, top='calendar = "gregorian"', year=2023)
    assert [row["birth_date"] for row in records(study)] == [19650701, 19710701]


@pytest.mark.parametrize(
    ("setting", "cure"),
    [
        ("[codes.sex]\nmale = [1]\nfemale = [1]", "two meanings"),
        ("[columns]\nsex = true", "header in quotes"),
        ('[format]\nencoding = "klingon"', "code page"),
        ('[format]\ndate_order = "ydm"', '"dmy"'),
        ('[format]\nseparator = "||"', "one character"),
        ("[repairs]\nassumed_entry_date = true", "mid-year"),
        ("[[layouts]]\ncolumns.policy_id = false", "whole study"),
    ],
)
def test_a_mistaken_setting_is_refused_with_its_cure(tmp_path, setting, cure):
    assert cure in refusal(tmp_path, text(*ROWS), setting)


def test_a_member_with_unknown_headers_is_refused_and_not_passed_over(tmp_path):
    content = zipped({"a.csv": text(*ROWS), "b.csv": text(*ROWS, header="c1,c2,c3,c4,c5,c6")})
    message = refusal(tmp_path, {"all.zip": content})
    assert "all.zip!b.csv: none of its columns is recognised: `c1`, `c2`" in message


def test_a_zip_that_has_lost_bytes_is_refused_as_damaged(tmp_path):
    content = zipped({"a.csv": text(*ROWS)})
    assert "damaged" in refusal(tmp_path, content[:50] + content[55:])

import csv
import stat

import openpyxl
import pytest
from tests.extracts.studies import (
    ROWS,
    VALUES,
    hashes,
    layouts,
    make_study,
    records,
    text,
    values,
    zipped,
)

from lifetally.errors import InputError
from lifetally.extracts.corrections import ask as queries
from lifetally.extracts.corrections.ask import Query, write_queries
from lifetally.extracts.corrections.rounds import load_corrections

BROKEN = text(
    "0071000001,=1+1,1361/01/25,1385/03/17,active,",
    "0071000002,female,1375/12/00,<r><b>x</b></r>,active,",
    "0071000003,male,1340/05",
    ROWS[3],
)
ANSWERS = {
    2: {"sex": "مرد"},
    3: {"birth_date": "۱۳۷۵/۱۲/۳۰", "entry_date": 13991230},
    4: dict(zip(queries.PLAIN, ROWS[2].split(","), strict=True)),
}


def ask(study, lines=(2, 3, 4)):
    layout, path = layouts(study)[0], study.folder / "asked.xlsx"
    sha256 = hashes(study)[study.name_of(layout.path)]
    write_queries(path, study, [Query(1402, layout, sha256, line, ["bad"]) for line in lines])
    return openpyxl.load_workbook(path)


def rows_of(sheet):
    header, *rows = sheet.rows
    return [dict(zip((cell.value for cell in header), row, strict=True)) for row in rows]


def answer(study, answers, name="round-1.xlsx"):
    book = ask(study, answers)
    for row in (row for sheet in book.worksheets[:-1] for row in rows_of(sheet)):
        for field, value in answers[row["line"].value].items():
            row[field if field == "line" else f"right_{field}"].value = value
    path = study.folder / "corrections" / name
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".xlsx":
        book.save(path)
    else:
        with path.open("w", encoding="utf-16", newline="") as saved:
            csv.writer(saved, delimiter=";").writerows(book.active.values)


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, BROKEN)


def test_the_workbook_shows_what_was_delivered_as_text_to_its_owner_alone(study):
    first, second, third = rows_of(ask(study)["Queries"])
    assert (first["policy_id"].value, first["sex"].value) == ("0071000001", "=1+1")
    assert (first["sex"].data_type, first["sex"].number_format) == ("s", "@")
    assert second["entry_date"].value.strip() == "<r><b>x</b></r>"
    assert third["whole_row"].value == "0071000003,male,1340/05"
    assert stat.S_IMODE((study.folder / "asked.xlsx").stat().st_mode) == 0o600


@pytest.mark.parametrize("name", ["round-1.xlsx", "round-1.csv"])
@pytest.mark.parametrize("content", [BROKEN, zipped({"a!b.csv": BROKEN})], ids=["plain", "zip"])
def test_answers_give_the_clean_records(tmp_path, content, name):
    study = make_study(tmp_path, content)
    answer(study, ANSWERS, name)
    found = records(study)
    assert values(found) == VALUES
    assert [row["correction"] for row in found] == [0, 0, 0, None]
    assert not any(row["unreadable"] or row["repairs"] for row in found)


def test_rows_beyond_a_sheet_spill_over_and_come_back(study, monkeypatch):
    monkeypatch.setattr(queries, "ROWS_PER_SHEET", 2)
    assert ask(study).sheetnames == ["Queries", "Queries 2", "Instructions"]
    answer(study, ANSWERS)
    assert values(records(study)) == VALUES


def test_a_later_round_overrides_cell_by_cell(study):
    answer(study, {3: {"birth_date": "1375/12/30", "entry_date": "1399/01/01"}}, "round-2.xlsx")
    shown = rows_of(ask(study, [3]).active)[0]["earlier_corrections"].value
    assert "entry_date: 1399/01/01 (round-2.xlsx)" in shown
    answer(study, {3: {"entry_date": "1399/12/30"}}, "round-10.xlsx")
    row = records(study)[1]
    assert (values([row]), row["correction"]) == ([VALUES[1]], 1)


def test_an_extracts_digest_follows_its_own_corrections_alone(study):
    make_study(study.folder, text(*ROWS), year=1403)

    def digests():
        found = load_corrections(study, hashes(study))
        return found.of(1402).digest(), found.of(1403).digest()

    before = digests()
    answer(study, ANSWERS)
    after = digests()
    assert (after[0] != before[0], after[1] == before[1]) == (True, True)
    answer(study, ANSWERS | {2: {"sex": "M"}})
    assert digests() == after


def test_answers_about_a_file_that_has_changed_are_warned_of_and_not_applied(study):
    answer(study, ANSWERS)
    make_study(study.folder, text(*ROWS[::-1]))
    [warning] = load_corrections(study, hashes(study)).warnings
    assert "members.csv has changed" in warning
    assert values(records(study)) == VALUES[::-1]


def test_unreadable_answers_are_all_refused_with_their_place(study):
    wrong = {2: {"sex": "1"}, 3: {"birth_date": "1375/00/00"}, 4: {"sex": "male", "line": 5}}
    answer(study, wrong)
    with pytest.raises(InputError) as refusal:
        load_corrections(study, hashes(study))
    sex, birth, line = sorted(refusal.value.problems)
    assert sex.startswith("corrections/round-1.xlsx, sheet Queries, row 2: `right_sex`")
    assert "row 3: `right_birth_date`" in birth
    assert "1375" not in birth
    assert "row 4: `file`, `line` and `fingerprint` are not as they were sent" in line


def test_a_file_that_is_no_workbook_of_queries_is_refused(study):
    (study.folder / "corrections").mkdir()
    (study.folder / "corrections" / "mine.csv").write_text(BROKEN)
    with pytest.raises(InputError, match="not a workbook from `lifetally queries`"):
        load_corrections(study, hashes(study))

"""Nothing is passed over in silence, and each message's advice is safe to follow."""

import re

import pytest
from tests.extracts.forms import xlsx
from tests.extracts.studies import make_study, records, text, zipped
from tests.extracts.test_shapes import story, table

from lifetally.pipeline.preflight import check_study
from lifetally.study import load_study

ALIVE, DEAD = "active", "dead 14020505"
SOUND = table("death date", "", "1402/05/05")
_LINE = re.compile(r'(?<![\w`.])([a-z_.]+) = (\[[^\]]*\]|"[^"]*"|true|false|\d+)')


def offered(message):
    """Each line of a study that a message gives, with the section last named before it."""
    sections = re.compile(r"(?i)under \[([a-z.]+)\]").findall
    return [f"{sections(message, 0, one.start())[-1]}.{one[0]}" for one in _LINE.finditer(message)]


def said(folder):
    checked = check_study(folder)
    return checked.problems, checked.warnings


def follow(folder, *lines):
    settings = ['extracts.files = "extracts/{year}/*"', *lines]
    (folder / "study.toml").write_text("\n".join(settings), encoding="utf-8")
    assert said(folder) == ([], [])
    return list(map(story, records(load_study(folder))))


def sheets(hidden):
    rows = [line.split(",") for line in table("death date", "").splitlines()]
    return xlsx({"all": rows, "فوتی": [["id", "تاریخ فوت"], [1, "1402/05/05"]]}, hidden)


# The files; whether the run stops; and the records after each line that the message offers.
DOUBTS = {
    "hidden sheet": (
        {"m.xlsx": sheets(["فوتی"])},
        True,
        {
            'extracts.hidden_sheets = ["فوتی"]': [ALIVE, DEAD],
            'extracts.ignore = ["extracts/1402/m.xlsx!فوتی"]': [ALIVE],
        },
    ),
    "folder": (
        {"m.csv": SOUND, "../1403 final/m.csv": SOUND},
        True,
        {'extracts.ignore = ["extracts/1403 final/*"]': [ALIVE, DEAD]},
    ),
    "dates of an event": (
        {"active.csv": table("Ceased", "", "1402/05/05")},
        True,
        {'extracts.ignore_columns = ["Ceased"]': [ALIVE, ALIVE]},
    ),
    "dates with no header": (
        {"active.csv": table("", "", "1402/05/05", "1402/05/05")},
        True,
        {'extracts.ignore_columns = ["number 5"]': [ALIVE] * 3},
    ),
    "dates of another person": (
        {"m.csv": table("death date,spouse death date", ",1402/01/01", "1402/05/05,")},
        False,
        {'extracts.ignore_columns = ["spouse death date"]': [ALIVE, DEAD]},
    ),
    "status under another header": (
        {"active.csv": table("Outcome,status date", "alive,", "dead,1402/05/05")},
        True,
        {
            'columns.status = "Outcome"': [ALIVE, DEAD],
            'extracts.ignore_columns = ["Outcome"]': None,  # its dates are then warned of
        },
    ),
    "deaths with no dates": (
        {"retired.csv": table("retirement date,cause of death", "1390/01/31,cancer")},
        True,
        {'extracts.ignore_columns = ["cause of death"]': ["retired 13900131"]},
    ),
    "returns to work": (
        {"m.csv": table("exit date,rehire date,death date", "1390/01/31,1391/01/01,")},
        True,
        {'extracts.ignore_columns = ["rehire date"]': ["withdrawn 13900131"]},
    ),
    "deaths in remarks": (
        {"active.csv": table("توضیحات", "انتقالی", "در مرداد فوت کرد")},
        False,
        {'extracts.ignore_columns = ["توضیحات"]': [ALIVE, ALIVE]},
    ),
    "exits that may be deaths": (
        {"retired.csv": table("retirement date,end date", "1390/01/31,1402/05/05")},
        False,
        {'columns.death_date = "end date"': ["retired 13900131 +dead 14020505"]},
    ),
    "exits of active rows": (
        {"active.csv": table("status date", "1402/03/03"), "m.csv": SOUND},
        False,
        {'columns.exit_date = "status date"': ["withdrawn 14020303", ALIVE, DEAD]},
    ),
    "empty status": (
        {"m.csv": table("status,death date", ",", "deceased,1402/05/05")},
        False,
        {'codes.status.active = [""]': [ALIVE, DEAD]},
    ),
    "months in a column": (
        {"m.csv": table("death date,month", ",3", "1402/05/05,12")},
        False,
        {
            'columns.snapshot_date = "month"': [ALIVE, DEAD],
            'extracts.ignore_columns = ["month"]': [ALIVE, DEAD],
        },
    ),
    "another kind of ID": (
        {
            "a.csv": text("71,1,M,1330/03/14,1360/01/15,", header="policy no,id,sex,dob,entry,dod"),
            "deaths.csv": "id,date\n1,1402/05/05\n",
        },
        False,
        {'columns.policy_id = "id"': [ALIVE, DEAD]},
    ),
    "table that is not known": (
        {"z.zip": zipped({"a.csv": SOUND, "b.csv": "ref,when\nA,5 مرداد\n"})},
        False,
        {'extracts.ignore = ["extracts/1402/z.zip!b.csv"]': [ALIVE, DEAD]},
    ),
}


@pytest.mark.parametrize(("files", "stops", "outcomes"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_named_and_each_line_offered_settles_it(tmp_path, files, stops, outcomes):
    make_study(tmp_path, files)
    problems, warnings = said(tmp_path)
    [message] = problems or warnings
    assert bool(problems) == stops
    assert offered(message) == list(outcomes)
    for line, expected in outcomes.items():
        if expected:
            assert follow(tmp_path, line) == expected


def test_no_meaning_is_guessed_for_an_unknown_code(tmp_path):
    make_study(tmp_path, table("status,status date", "T,1402/03/03", "X,1402/05/05"))
    [message], _ = said(tmp_path)
    assert "`t`, `x`" in message
    assert re.findall(r"\w+ = \[.*?\]", message) == ['MEANING = ["CODE"]']
    lines = 'codes.status.withdrawn = ["t"]', 'codes.status.dead = ["x"]'
    assert follow(tmp_path, *lines) == ["withdrawn 14020303", DEAD]


def test_one_status_for_all_is_not_offered_for_a_file_that_dates_exits(tmp_path):
    make_study(tmp_path, table("exit date", "", "1402/05/05"))
    [message], _ = said(tmp_path)
    assert "format.status" not in message
    assert "name their column as death_date" in message
    assert follow(tmp_path, 'columns.death_date = "exit date"') == [ALIVE, DEAD]


def test_a_few_deaths_that_no_column_dates_are_warned_of(tmp_path):
    rows = "deceased,1390/01/31", *["retired,1390/01/31"] * 30
    make_study(tmp_path, table("status,retirement date", *rows))
    _, [warning] = said(tmp_path)
    assert "no column dates a death" in warning


def test_one_status_for_all_drops_no_dated_death(tmp_path):
    make_study(tmp_path, SOUND)
    assert follow(tmp_path, 'format.status = "active"') == [ALIVE, DEAD]


def test_the_lines_offered_for_a_file_with_no_separator_read_it(tmp_path):
    make_study(tmp_path, {"m.txt": "0071000001M1330031413600115514020505\n" * 2})
    [message], _ = said(tmp_path)
    assert follow(tmp_path, *offered(message), 'codes.status.dead = ["5"]') == [DEAD] * 2


def test_check_lists_each_folder_file_sheet_and_column_that_is_not_read(cli, tmp_path):
    book = xlsx({"all": [line.split(",") for line in SOUND.splitlines()], "notes": [["Hello"]]})
    files = {"m.xlsx": book, "n.csv": table("dod,Town", ",Qom"), "x.pdf": "", "../old/a.txt": "Hi"}
    make_study(tmp_path, files, 'ignore = ["*.pdf"]')
    outcome = cli("check", tmp_path)
    assert outcome.status == 0
    for name in "m.xlsx!notes", "x.pdf", "extracts/old/":
        assert f"{name}: not read" in outcome.out
    assert re.search("not read +`Town`", outcome.out)


def test_control_characters_in_names_stay_off_the_terminal(cli, tmp_path):
    book = xlsx(
        {"all": [[*SOUND.split("\n")[0].split(","), "a\x9b2J"], [1, "M"]], "\x9b1m": [["a"]]}
    )
    make_study(tmp_path, {"m\x9b31m.xlsx": book, "n\x9b.txt": "Hello"})
    outcome = cli("check", tmp_path)
    assert "31m.xlsx" in outcome.out
    assert "\x9b" not in outcome.out + outcome.err

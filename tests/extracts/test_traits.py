"""Factors and amounts, from the file to the records."""

import re

import numpy as np
import pytest
from tests.extracts.studies import HEADER, make_study, records, text
from tests.extracts.test_corrections import answer, ask, rows_of
from tests.studies import run

from lifetally import open_study
from lifetally.errors import InputError
from lifetally.extracts.records import Repair
from lifetally.extracts.traits.cells import level_key
from lifetally.extracts.traits.summary import Summary
from lifetally.stages.context import Run
from lifetally.study import load_study

PROVINCE = '[factors]\nprovince = "استان"\n'
PAY = '[factors]\npay = { column = "wage", bands = 2 }\n[amounts]\npay = "wage"\n'


def members(cells, title="استان", separator=",", dead=0):
    """A life for each cell. The first `dead` of them die."""
    ends = ["dead,1402/05/05"] * dead + ["active,"] * len(cells)
    rows = [f"{n + 1},male,1350/01/01,1380/01/01,{ends[n]}," for n in range(len(cells))]
    lines = [
        row.replace(",", separator) + cell
        for row, cell in zip([f"{HEADER},", *rows], [title, *cells], strict=True)
    ]
    return text(*lines, header=None)


@pytest.mark.parametrize(
    "spellings",
    [
        ["آذربایجان شرقی", "آذربايجان شرقي", "اذربایجان\u200cشرقی", " آذربایجانشرقی\u200f"],
        ["کرمانشاه", "كرمانشاه", "کـرمانشاه"],
        ["Blue collar", "blue-collar", "BLUE_COLLAR"],
        ["7", "07", "۷", "7.0"],
    ],
)
def test_the_spellings_of_a_word_are_one_level(spellings):
    assert len(set(map(level_key, spellings))) == 1


def test_signs_keep_levels_apart():
    levels = ["A", "A+", "A-", "<25", ">25", "25", "2.5", "2-5", "-1", "1", "1 10", "11 0"]
    assert len(set(map(level_key, levels))) == len(levels)


def test_a_level_is_named_by_its_commonest_spelling_unless_it_may_be_a_person(tmp_path):
    cells = ["كرمان"] * 100 + ["کر مان"] * 20 + ["یزد"] * 2 + ["Ali Karimi", "", "NULL"]
    summary = Summary()
    rows = records(make_study(tmp_path, members(cells), PROVINCE), summary)
    names = summary.levels("factor_1")
    shown = [row["factor_1"] and names.get(row["factor_1"], "no name") for row in rows]
    assert shown == ["کرمان"] * 120 + ["یزد"] * 2 + ["no name", None, None]


@pytest.mark.parametrize(
    ("cells", "separator", "settings"),
    [
        (["1234567.5", "12", "", "0"], ",", ""),
        (['"1,234,567.50"', "$12", "NULL", "0.00"], ",", ""),
        (["1.234.567,5", "12", "", "0"], ";", ""),
        (["۱٬۲۳۴٬۵۶۷٫۵", "۱۲ ریال", "-", "۰"], ",", ""),
        (["1234567,500", "12,000", "", "0"], ";", '[format]\ndecimal_mark = ","'),
    ],
)
def test_an_amount_is_read_however_it_is_written(tmp_path, cells, separator, settings):
    rows = records(make_study(tmp_path, members(cells, "Wage", separator), PAY + settings))
    for slot in "factor_1", "amount_1":
        assert [row[slot] for row in rows] == [123456750, 1200, None, 0]
    assert not any(row["repairs"] for row in rows)


def test_a_mark_that_could_be_for_thousands_is_asked_about(tmp_path):
    content = members(["1,234", "12"], "wage", ";")
    with pytest.raises(InputError, match=r'under \[format\] in the study: decimal_mark = "."'):
        records(make_study(tmp_path, content, PAY))
    study = make_study(tmp_path, content, PAY + '[format]\ndecimal_mark = "."')
    assert records(study)[0]["amount_1"] == 123400


def test_a_cell_that_is_no_amount_is_unknown_and_counted_and_its_row_is_used(tmp_path):
    cells = ["10", "20", "ask", "-5", "1e30"]
    rows = records(make_study(tmp_path, members(cells, "wage"), '[amounts]\npay = "wage"'))
    assert [row["amount_1"] for row in rows] == [1000, 2000, None, None, None]
    assert [row["repairs"] for row in rows] == [0, 0, *[Repair.unreadable_number] * 3]
    assert not any(row["unreadable"] for row in rows)


@pytest.mark.parametrize(("living", "expected"), [(["5", "7"], None), (["0", "7"], 0)])
def test_a_pay_that_is_set_to_zero_at_death_is_not_the_lowest_band(tmp_path, living, expected):
    rows = records(make_study(tmp_path, members(["0", "0", *living], "wage", dead=2), PAY))
    assert [row["factor_1"] for row in rows[:2]] == [expected] * 2


@pytest.mark.parametrize(
    ("content", "settings", "cause"),
    [
        (
            members([f"x{n % 201}" for n in range(999)]),
            PROVINCE,
            "too many levels. The limit is 200",
        ),
        (members([f"name {n}" for n in range(40)]), PROVINCE, "too many levels"),
        (members(["a"]), '[factors]\nwho = "policy_id"', "`factors.who` has too many levels"),
        (members(["low", "high"], "wage"), PAY, "`factors.pay` holds cells that are not numbers"),
        (members(["a"]), '[factors]\nx = "ostan"', "no file has the column `ostan`.*`استان`"),
    ],
    ids=["levels", "names", "id", "words", "absent"],
)
def test_check_refuses_a_column_that_cannot_serve(cli, tmp_path, content, settings, cause):
    make_study(tmp_path, content, settings)
    outcome = cli("check", tmp_path)
    assert outcome.status == 2
    assert re.search(cause, outcome.err)


def test_a_layout_gives_another_header_and_a_year_with_none_is_warned_of(cli, tmp_path):
    settings = PROVINCE + '[[layouts]]\nyears = [1401]\nfactors.province = "ostan"'
    make_study(tmp_path, members(["x"], "other"), year=1400)
    make_study(tmp_path, members(["یزد"], "OSTAN"), year=1401)
    study = make_study(tmp_path, members(["يزد"]), settings)
    assert [row["factor_1"] for row in records(study)] == [None, *[level_key("یزد")] * 2]
    outcome = cli("check", tmp_path)
    assert outcome.status == 0
    assert "The extract of 1400: no file has the column `استان`" in outcome.err


def cuts_of(pieces, bands):
    whole = Summary()
    for values in pieces:
        part = Summary()
        part.note_numbers("factor_1", np.array(values, np.int64))
        whole.add(part.packed())
    return whole.cuts("factor_1", bands)


def test_bands_are_of_equal_size_across_pieces_and_equal_values_stay_together():
    assert cuts_of([[10, 9, 1], [2, 3, 4, 5, 6, 7, 8], []], 5) == [3, 5, 7, 9]
    assert cuts_of([[0, 0, 0, 0, 0, 0, 1, 2, 3, 4]], 5) == [0, 1, 1, 3]
    values = np.random.default_rng(15).lognormal(18, 1, 200_000).astype(np.int64)
    ranks = np.searchsorted(np.sort(values), cuts_of(np.split(np.sort(values), [30_000]), 5))
    assert ranks / len(values) == pytest.approx([0.2, 0.4, 0.6, 0.8], abs=1e-4)


def test_a_correction_reaches_every_trait_of_its_column(tmp_path):
    study = make_study(tmp_path, members(["ask", "7", "8"], "wage"), PAY)
    assert rows_of(ask(study)["Queries"])[0]["pay"].value == "ask"
    answer(study, {2: {"pay": "1,250.5"}, 3: {"pay": 0}})
    found = [(row["factor_1"], row["amount_1"], row["repairs"]) for row in records(study)]
    assert found == [(125050, 125050, 0), (0, 0, 0), (800, 800, 0)]
    answer(study, {2: {"pay": "much"}})
    with pytest.raises(InputError, match="`right_pay` cannot be read"):
        records(study)


def test_the_lines_that_init_suggests_can_be_used(cli, tmp_path):
    cells = [
        f"{'یزد' if n % 3 else 'قم'},{1000 + n},Name {n},0912{n:07},{n % 2}" for n in range(60)
    ]
    make_study(tmp_path, members(cells, "استان,Monthly wage,Name,Mobile,Age"))
    assert cli("init", tmp_path, "--force").status == 0
    path = tmp_path / "study.toml"
    above, lines = path.read_text(encoding="utf-8").split("Keep those you need:")
    path.write_text(above + lines.replace("\n# ", "\n"), encoding="utf-8")
    study = load_study(path)
    assert [(one.column, one.bands) for one in study.factors.values()] == [
        ("استان", None),
        ("Monthly wage", 5),
        ("Age", None),
    ]
    assert study.amounts == {"monthly_wage": "Monthly wage"}
    assert records(study)[0]["amount_1"] == 100_000


@pytest.mark.slow
def test_levels_and_cuts_are_stored_and_trace_shows_them(tmp_path):
    cells = ["يزد,10", "یزد,20.5", ",30", "قم,40"]
    settings = PAY.replace("[factors]\n", PROVINCE + 'size = { column = "wage", cuts = [15] }\n')
    answer(make_study(tmp_path, members(cells, "استان,wage"), settings), {4: {"province": "فارس"}})
    run(tmp_path, "validate")
    held = Run(load_study(tmp_path))
    assert sorted(held.level_names("factor_1").values()) == ["فارس", "قم", "یزد"]
    assert held.ingested(1402).cuts == {"factor_2": [1500], "factor_3": [3000]}
    [row] = open_study(tmp_path).trace("3").rows.to_dict("records")
    assert (row["province"], row["size"]) == ("فارس", "30")

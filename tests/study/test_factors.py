import pytest
from tests.studies import YEARLY

from lifetally.errors import InputError
from lifetally.study import load_study


def study_with(tmp_path, text):
    (tmp_path / "study.toml").write_text(YEARLY + text, encoding="utf-8")
    return load_study(tmp_path)


def test_factors_and_amounts_keep_the_order_of_the_file(tmp_path):
    study = study_with(
        tmp_path,
        '[factors]\nprovince = "استان"\npay = { column = "wage", bands = 5 }\n'
        '[amounts]\npension = "monthly"\npay = "wage"',
    )
    assert study.factor_slots == {"province": "factor_1", "pay": "factor_2"}
    assert study.amount_slots == {"pension": "amount_1", "pay": "amount_2"}
    assert [(f.column, f.banded) for f in study.factors.values()] == [
        ("استان", False),
        ("wage", True),
    ]


@pytest.mark.parametrize(
    ("text", "split"),
    [("", False), ("[factors]", False), ("[duration]", True), ('[amounts]\npay = "w"', True)],
)
def test_exposure_is_split_only_when_asked(tmp_path, text, split):
    assert study_with(tmp_path, text).by_factor is split


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ('[factors]\nSex = "s"', "give `Sex` another name"),
        ('[amounts]\ncentral = "s"', "a column `central_exposure`"),
        ('[amounts]\nlives = "s"', "give `lives` another name"),
        ('[amounts]\na = "s"\na_square = "t"', "a column `a_square_exposure`"),
        ('[factors]\npay_events = "s"\n[amounts]\npay = "t"', "a column `pay_events`"),
        ('[factors]\n"=cmd" = "s"', "Start it with a letter"),
        ("[factors]\n" + "".join(f'f{n} = "s"\n' for n in range(9)), "may have 8"),
        ("[amounts]\n" + "".join(f'a{n} = "s"\n' for n in range(5)), "may have 4"),
        ('[factors]\np = { column = "w", bands = 5, cuts = [1] }', "Keep one"),
        ('[factors]\np = { column = "w", cuts = [2, 1] }', "rising numbers"),
        ('[factors]\np = { column = "w", cuts = [nan] }', "numbers below"),
        ('[factors]\np = { column = "w", band = 5 }', "Did you mean `bands`?"),
        ("[factors]\np = 3", 'write: name = "column header"'),
        ('[amounts]\np = ""', "header in quotes"),
    ],
)
def test_a_slip_in_the_factors_gets_its_cure(tmp_path, text, cure):
    with pytest.raises(InputError) as refused:
        study_with(tmp_path, text)
    assert cure in str(refused.value)

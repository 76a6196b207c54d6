import json

import pytest

BASIS = ["--table", "td-88-90", "--interest", "regulation-68-2"]
BOOK = """policy_id,product,age,term,defer,amount
7770001,term,40,10,,1000
7770002,annuity,50,20,3,2000
7770003,endowment,60,10,0,1000
"""
# From the published premiums per 1,000.
WORTH = 21.07 + 2 * 5395.25 + 365.69


@pytest.fixture
def value(cli, tmp_path):
    def run(content, *options, basis=BASIS, encoding="utf-8"):
        (tmp_path / "book.csv").write_text(content, encoding=encoding)
        outcome = cli("price", "--portfolio", tmp_path / "book.csv", *basis, *options)
        assert "777000" not in outcome.out + outcome.err
        return outcome

    return run


def test_a_portfolio_is_worth_its_published_premiums(value):
    outcome = value(BOOK, "--json")
    answer = json.loads(outcome.out)
    assert answer["value"] == pytest.approx(WORTH, abs=0.02)
    assert [part["product"] for part in answer["parts"]] == ["term", "endowment", "annuity"]
    assert "Not used: `policy_id`" in outcome.err
    assert "only approximate" in outcome.err
    assert value(BOOK).out.splitlines()[-1].startswith("total,3,4000,")


def test_a_file_saved_by_a_persian_spreadsheet_gives_the_same_value(value):
    saved = BOOK.replace(",", ";").replace("age", "سن").replace("amount", "Sum Insured")
    saved = saved.replace("annuity", " Annuity").translate(str.maketrans("0125", "۰۱۲۵"))
    assert value(saved, "--json", encoding="utf-16").out == value(BOOK, "--json").out


def test_policies_taken_to_be_for_life_are_counted_aloud(value):
    outcome = value("age,years,amount\n40,10,1\n50,10,1\n", "annuity")
    assert "for life: 2. Not used: `years`" in outcome.err


def test_options_stand_in_for_absent_columns(value):
    outcome = value(
        "age\n40\n50\n", "annuity", "--defer", 3, "--term", 10, "--amount", 1000, "--json"
    )
    assert json.loads(outcome.out)["value"] == pytest.approx(4231.98 + 4081.24, abs=0.01)


def test_an_option_goes_only_to_the_products_that_take_it(value):
    parts = json.loads(value(BOOK, "--arrear", "--json").out)["parts"]
    assert parts[0]["value"] == pytest.approx(21.07, abs=0.005)
    assert parts[2]["value"] < 0.95 * 2 * 5395.25


def test_words_and_rates_in_the_file_mean_what_the_options_do(value):
    words = "age,amount,frequency,arrear,growth\n60,1,Monthly,yes,5%\n70,1,12,1,0.05\n"
    options = ["--frequency", 12, "--arrear", "--growth", "5%"]
    plain = value("age,amount\n60,1\n70,1\n", "annuity", *options)
    assert value(words, "annuity").out == plain.out != ""


def test_each_sex_takes_its_table(value):
    basis = ["--table", "male=td-88-90", "--table", "female=tv-88-90", *BASIS[2:]]
    outcome = value(
        "age,sex,amount\n40,مرد,1000\n40,F,1000\n", "term", "--term", 10, "--json", basis=basis
    )
    men, women = json.loads(outcome.out)["parts"]
    assert (men["sex"], round(men["value"], 2)) == ("male", 21.07)
    assert women["value"] < men["value"] / 2


def test_a_fuzzy_portfolio_has_the_published_cuts(value):
    basis = ["--table", "td-88-90", "--interest", "regulation-68", "--spread", "2%"]
    outcome = value(
        "age,defer,term,amount\n" + "62,3,10,0.5\n" * 2, "annuity", "--json", basis=basis
    )
    answer = json.loads(outcome.out)
    assert list(answer["cuts"]["value"][0].values()) == pytest.approx([0, 2.6518, 3.2734], abs=5e-5)
    assert answer["feng_variance"] == pytest.approx(0.9264 / 2, abs=5e-5)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (BOOK + "x,term,7770004,10,0,5\n", [], "book.csv, line 5: `age` must be"),
        (BOOK + "x,term,A7770004,10,0,5\n", [], "book.csv, line 5: `age` is text"),
        (BOOK + "x,7770004,40,10,0,5\n", [], "line 5: `product` must be one of"),
        (BOOK + "7770004,term,40,10,0,\n", [], "line 5: `amount` must be"),
        (BOOK + "7770004,term,100,10,0,5\n", [], "line 5: 10 years from age 100 run past"),
        (BOOK.replace("amount", "pension"), [], "no column `amount`"),
        (BOOK.partition("\n")[2], [], "header"),
        (BOOK, ["--amount", 5], "`amount`, and the command also gives --amount"),
        (BOOK, ["--premium-term", 5], "--premium-term has no effect"),
        (BOOK, ["--table", "tv-88-90"], "male=TABLE"),
        ("age,amount\n40,1\n", ["whole-life", "--term", 5], "takes no `term`"),
        ("age,amount,growth\n40,1,5\n", ["annuity"], "2% is written 0.02"),
    ],
)
def test_a_fault_is_named_without_a_policy_id(value, content, options, cause):
    outcome = value(content, *options)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err

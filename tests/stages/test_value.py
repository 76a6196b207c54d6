"""The valuation of a study: from its extracts' rows to its results, and the command."""

import inspect
import io
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from tests.report.reading import read
from tests.studies import HEADER, OPEN_GATE, YEARLY, add_settings, run, table

import lifetally
from lifetally.cli.value import value
from lifetally.study.valuation import Valuation
from lifetally.tables import standard_table

pytestmark = pytest.mark.slow

SETTINGS = f"""calendar = "gregorian"
{YEARLY}{OPEN_GATE}
[amounts]
pension = "pension"
pay = "pay"
service = "months"
"""
VALUATION = """[valuation]
pension = "pension"
payments = 12
interest = "10%"
indexation = "6%"
"""
ACTIVE = {"pay": "pay", "pay_periods": 1, "accrual": "2%", "pension_age": 65}


def register():
    """3,000 pensioners born on 1 July, of whom some die in 2023, and five who work."""
    random = np.random.default_rng(3)
    rows = pd.DataFrame({"age": random.integers(62, 90, 3000), "sex": ["male", "female"] * 1500})
    dies = random.random(3000) < 0.02 * 1.1 ** (rows["age"] - 62)
    rows["pension"] = np.where(dies, 0, random.integers(500, 3000, 3000))
    lines = []
    for number, (age, sex, pension) in enumerate(rows.to_numpy(), 100):
        life = f"{number},{sex},{2023 - age}-07-01,{2048 - age}-01-01"
        lines.append(f"{life},retired,{2083 - age}-07-01,{pension or ''},,")
        if not pension:
            lines.append(f"{life},dead,2023-{number % 12 + 1:02}-15,,,")
    lines += [
        "1,male,1963-07-01,2000-01-01,active,,,1000,120",
        "2,male,1963-07-01,2003-07-01,active,,,,",  # neither pay nor service
        "3,male,1963-07-01,2000-01-01,withdrawn,2023-05-01,,9000,200",
        "4,male,1963-07-01,2000-01-01,disabled,2023-12-31,700,9000,200",
        "5,male,1963-07-01,2000-01-01,dead,2023-12-31,,9000,200",
    ]
    return rows[~dies], "\n".join([f"{HEADER},pension,pay,months", *lines]) + "\n"


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    folder = tmp_path_factory.mktemp("valued")
    (folder / "extracts/2023").mkdir(parents=True)
    (folder / "extracts/2023/members.csv").write_text(register()[1])
    (folder / "study.toml").write_text(SETTINGS + VALUATION)
    run(folder, "report")
    return folder


@pytest.fixture
def own(valued, tmp_path):
    return shutil.copytree(valued, tmp_path / "study")


def row(frame, state, sex="all", basis="study"):
    return frame.set_index(["state", "sex", "basis"]).loc[state, sex, basis]


def half_a_year_on(table, age, rate=0.1):
    """A monthly pension that rises by 6% each year, for a life aged `age` and a half."""
    months = np.arange(12 * 70) / 12
    return table.survival(age + 0.5, months) @ (1.06 ** (months // 1) * (1 + rate) ** -months)


def test_the_liability_is_the_sum_of_each_pensioners_annuity(valued):
    women, found = register()[0].query("sex == 'female'"), table(valued, "liabilities")
    own = lifetally.open_study(valued).life_table("female", "retired")
    cases = {
        "study": (own, 0.1),
        "interest_up": (own, 0.11),
        "standard": (standard_table("TD 88-90"), 0.1),
    }
    for basis, (life, rate) in cases.items():
        sums = women.groupby("age")["pension"].sum()
        expected = sum(half_a_year_on(life, age, rate) * paid for age, paid in sums.items())
        # Within a year, the valuation spreads deaths evenly between half-birthdays.
        assert row(found, "retired", "female", basis)["liability"] == pytest.approx(expected, 0.002)
    mine = row(found, "retired", "female")
    assert mine["lives"] == len(women)
    assert mine["lower"] < mine["liability"] < mine["upper"]
    assert mine["liability"] < row(found, "retired", "female", "longer_life")["liability"]
    assert "amounts" in set(found["basis"])


def test_the_last_day_counts_a_new_pensioner_and_no_one_who_has_gone(valued):
    found = table(valued, "liabilities")
    assert [row(found, state)["lives"] for state in ("active", "disabled")] == [2, 1]
    life = lifetally.open_study(valued).life_table("male")
    expected = 700 * half_a_year_on(life, 60)
    assert row(found, "disabled")["liability"] == pytest.approx(expected, rel=0.002)


def test_every_figure_says_what_it_assumes_and_what_is_left_out(valued):
    verdicts = table(valued, "life_tables").query("sex != 'all'")["verdict"]
    for name in ("liabilities", "funding", "projection"):
        found = table(valued, name)
        assert found["verdict"].isin(verdicts).all()
        for said in ("active members are not valued", "interest 10%", "the first entry date"):
            assert found["assumptions"].str.contains(said).all()
    assert table(valued, "warnings")["message"].str.contains("2 active members are not").any()
    page = read(valued / "results" / "report.html")
    assert "leave out active members" in page.one(id="en").text
    assert "ارزیابی بیم‌سنجی" in page.one(id="fa").text


def test_service_comes_from_its_column_or_else_from_the_entry_date(own):
    study = lifetally.open_study(own)
    with pytest.raises(lifetally.InputError, match="`service_per_year` to 12"):
        study.value(service="service", **ACTIVE)
    by_column = study.value(service="service", service_per_year=12, **ACTIVE)
    by_date = study.value(**ACTIVE)
    ratio = (
        row(by_column.liabilities, "active")["liability"]
        / row(by_date.liabilities, "active")["liability"]
    )
    assert ratio == pytest.approx((10 + 20.5) / (23.5 + 20.5))
    assert "the amount `service`" in by_column.projection["assumptions"][0]
    said = " ".join(by_column.warnings)
    assert "1 of 2 active members have no `pay`" in said
    assert "1 of 2 active members have no `service`" in said
    assert "all retire at 65" in said
    assert "all male members retire at 65" in by_date.projection["assumptions"][0]
    assert run(own, "report") == []
    assert by_date.projection["active"][4] == 0 < by_date.projection["active"][3]


def test_an_option_changes_the_answer_and_no_result(cli, valued):
    before = table(valued, "liabilities")
    said = cli("value", valued, "--interest", "۱۱٪", "--first-rise", "20%")
    found = row(pd.read_csv(io.StringIO(said.out)), "all")["liability"]
    assert found == pytest.approx(1.2 * row(before, "all", basis="interest_up")["liability"])
    assert "interest 11% a year" in said.err
    assert "The verdict on the life tables" in said.err
    assert run(valued, "report") == []
    assert set(Valuation.model_fields) < set(inspect.signature(value).parameters)


def test_the_reserve_runs_out_when_the_payments_have_used_the_assets(cli, valued):
    spent = table(valued, "projection")["discounted_benefits"].cumsum()
    said = cli("value", valued, "--assets", spent[4] + 1, "--show", "funding", "--json")
    [found] = json.loads(said.out)["rows"]
    assert found["runs_out"] == 2029
    assert found["unfunded"] == pytest.approx(found["liability"] - spent[4] - 1)


def test_a_release_verifies_and_later_tables_are_set_against_it(cli, own):
    study, before = lifetally.open_study(own), row(table(own, "liabilities"), "all")["liability"]
    accepted = dict.fromkeys(table(own, "findings").query("verdict == 'unsound'")["finding"], "-")
    study.publish("1", **({"accept": accepted} if accepted else {}))
    assert run(own, "value") == []
    add_settings(own, '[tables]\nclose_from = 80\nclosure = "standard"')
    run(own, "report")
    moved, now = table(own, "liability_change").iloc[-1], row(table(own, "liabilities"), "all")
    assert moved["released_liability"] == pytest.approx(before)
    assert moved["change"] == pytest.approx(now["liability"] - before)
    assert abs(moved["change_percent"]) > 0.1
    assert "since release 1" in read(own / "results" / "report.html").one(id="en").text
    assert cli("verify", own).status == 0


def test_without_the_section_nothing_is_valued_unless_the_command_asks(cli, own):
    (own / "study.toml").write_text(SETTINGS)
    assert run(own, "value") == []
    assert run(own, "report") == ["report"]
    assert not (own / "results" / "liabilities.csv").exists()
    years = pd.read_csv(io.StringIO(cli("value", own, "--show", "projection").out))
    alive = len(register()[0]) + 3
    assert years.loc[0, ["active", "pensioners", "deaths"]].sum() == pytest.approx(alive)
    assert list(years["year"]) == list(range(2024, 2074))
    assert years["benefits"].isna().all()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--pension", "pensoin"], "Use one of: pension, pay, service"),
        (["--pay", "pay"], "`pay` needs `accrual`"),
        (["--indexation", "6"], "indexation: 6 has no per cent sign"),
        (["--survivors", "120%"], "`survivors` is 120%"),
        (["--entrants", "many"], 'or "replace"'),
        (["--years", "9999"], "less than or equal to 150"),
        (["--improvement", "90%"], "such as 1.5%"),
        (["--show", "change"], "`lifetally publish` first"),
        (["--vesting", "nan", "--pension-age", "60"], "`vesting` is nan"),
    ],
)
def test_a_wrong_option_is_refused_with_its_cure(cli, valued, options, said):
    outcome = cli("value", valued, *options)
    assert outcome.status == 2
    assert said in outcome.err


def test_check_finds_a_mistake_in_the_section(cli, own):
    add_settings(own, 'early_reduction = "4%"')
    assert "[valuation] `early_reduction` needs `pension_age`" in cli("check", own).err

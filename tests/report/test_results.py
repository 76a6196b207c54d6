import re
import shutil

import pandas as pd
import pytest
from tests.report import folders
from tests.report.reading import number, read

from lifetally.dictionary import graduation, tables
from lifetally.report.document import Section
from lifetally.report.folder import Results
from lifetally.report.page import write_page
from lifetally.report.results import comparisons, fit, outline, prices, rates, summary

pytestmark = pytest.mark.usefixtures("no_scripts")


def whole(folder):
    results = Results(folder)
    return read(write_page("report", results, outline(results, None), []))


def part(folder, section, *others, language="en"):
    results = Results(folder)
    sections = [Section("summary", section(results, *others))]
    return read(write_page("report", results, sections, [])).one(id=language)


def change(folder, name, edit):
    folders.write(folder, **{name: edit(pd.read_csv(folder / f"{name}.csv"))})


@pytest.fixture
def own(ordinary, tmp_path):
    return shutil.copytree(ordinary, tmp_path / "results")


def test_the_graduation_gives_its_date_its_weights_and_its_breaks(own):
    change(own, "graduations", lambda t: t.assign(applies_at="1391/07/01"))
    change(own, "ae_by_year", lambda t: t.assign(year_weight=1 - 0.75 * (t.year == 1391)))
    jump = ("all", "death", "male", "jump_at_61", 1.6, 0.1)
    folders.write(own, graduation_parameters=folders.table(graduation.GRADUATION_PARAMETERS, jump))
    page = part(own, rates.graduated).text
    for said in (
        "of women apply at 1391/07/01",
        "1391 at 25%",
        "61: the rate is multiplied by 1.60",
    ):
        assert said in page


def test_the_first_screen_gives_the_size_of_the_study(own):
    page = part(own, summary.summary, None)
    lives = 2 * 72 * 4000
    assert page.one(data_card="lives").text == f"Lives {lives:,} in 1393"
    assert number(page.one(data_card="exposure").text) == 4 * lives
    assert page.one(data_card="clean").text == "Usable rows 97.00% 120 in quarantine"
    assert page.text.startswith("Simulated data")


def test_data_with_any_defect_is_never_called_wholly_clean(own):
    change(own, "ledger", lambda ledger: ledger.assign(rows_read=10**7, rows_quarantined=1))
    assert "99.99%" in part(own, summary.summary, None).one(data_card="clean").text


def test_life_expectancy_is_set_against_the_standard_and_the_last_release(own, tmp_path):
    row = ("male", 60, 17.04, 16.5, 17.6, "TD 88-90", 18.84, -1.8, 90, 0.05, "sound")
    folders.write(own, life_expectancy=folders.table(tables.LIFE_EXPECTANCY, row))
    release = shutil.copytree(own, tmp_path / "1392")
    change(release, "life_tables", lambda life: life.assign(ex=16.0))
    page = part(own, summary.summary, Results(release))
    assert page.one(data_card="e_male_60").text == (
        "Men at 60 17.0 years Sound 95% limits 16.5 to 17.6 1.8 less than TD 88-90 "
        "1.0 more than release 1392"
    )
    assert "has moved from 16.0 to 17.0 years" in page.one("aside").text


def test_a_failed_graduation_and_a_jump_come_to_the_first_screen(own):
    def spoil(fits):
        women = (fits["sex"] == "female") & (fits["state"] == "all")
        fits["verdict"] = "passed"
        fits.loc[women, ["verdict", "suggested_break"]] = "failed", 61
        return fits

    change(own, "graduations", spoil)
    page = part(own, summary.summary, None)
    alerts = page.one("aside").text
    assert "Deaths of all members: the graduation fails its tests for women." in alerts
    assert "the rates of women seem to jump at age 61" in alerts


def test_a_thin_graduation_is_explained_but_one_failed_test_does_not_head_the_report(own):
    change(own, "graduations", lambda fits: fits.assign(verdict="doubtful", events=95))
    failed = ("all", "death", "male", "runs", 3, 0.03, "fail", "")
    folders.write(own, graduation_tests=folders.table(graduation.GRADUATION_TESTS, failed))
    page = part(own, summary.summary, None)
    assert page.one(data_card="verdict").text == "Verdict Sound no finding affects the tables"
    assert "Doubtful" not in page.text
    assert "The rates of women are based on 95 deaths" in page.one("aside").text


def test_a_sound_study_needs_no_attention(own):
    change(own, "graduations", lambda fits: fits.assign(verdict="passed", suggested_break=None))
    change(own, "closures", lambda closures: closures.assign(ex=20.0))
    change(own, "late_shares", lambda shares: shares.assign(share_known=1.0))
    change(own, "warnings", lambda said: said.iloc[:0])
    assert part(own, summary.summary, None).one("aside").text == "Nothing needs attention."


def test_men_die_faster_by_the_factor_that_was_simulated(own):
    text = part(own, comparisons.sexes).text
    assert float(re.search(r"([\d.]+) times", text)[1]) == pytest.approx(1 / 0.6, abs=0.05)
    assert "women can expect to live" in text


def test_the_crossing_ages_are_named_in_order(own):
    crossings = [("male", "TD", 60.6, "higher", False), ("male", "TD", 95.2, "lower", True)]
    folders.write(own, crossings=folders.table(tables.CROSSINGS, *crossings))
    text = part(own, comparisons.standard).text
    assert "of men are lower than those of TD 88-90 at age 18." in text
    assert "They become higher at 61 and lower at 95 (extrapolated)." in text
    assert "of women are lower than those of TD 88-90 at every age" in text


def test_the_allowance_for_late_reports_is_stated(own):
    # A tenth as many again come a year late.
    assert "90.9% of a year's deaths" in (text := part(own, fit.late_reports).text)
    assert "the exposure of 1393 is multiplied by 90.9%" in text
    folders.write(own, late_shares=folders.table(graduation.LATE_SHARES))
    assert "the rates are not adjusted" in part(own, fit.late_reports).text


@pytest.mark.parametrize(
    ("young", "old", "finding"),
    [
        (-10, -30, "10.0% to 30.0% less"),
        (5, 2, "2.0% to 5.0% more"),
        (5, -2, "from 2.0% less to 5.0% more"),
    ],
)
def test_the_effect_on_prices_follows_the_premiums(own, young, old, finding):
    def reprice(premiums):
        effect = premiums["age"].map(lambda age: young if age < 40 else old)
        return premiums.assign(difference_percent=effect.where(premiums["sex"] == "male", 99))

    change(own, "premiums", reprice)
    text = part(own, prices.prices).text
    assert f"Term insurance for 20 years costs {finding} for men and 99.0% to" in text
    assert "Interest: 16% for 2 years, 13% for 2 years and 10% thereafter." in text


@pytest.mark.slow
def test_extrapolated_and_thin_rows_are_marked(own):
    page = whole(own).one(id="en")
    life = pd.read_csv(own / "life_tables.csv").query("state == 'all' and sex == 'male'")
    assert ["†" in row[0] for row in page.rows("life_table_male")] == list(life["extrapolated"])
    rates = pd.read_csv(own / "graduated_rates.csv")
    rates = rates.query("decrement == 'disability' and sex == 'female'")
    assert 0 < rates["thin"].sum() < len(rates)
    marked = ["*" in row[0] for row in page.rows("graduated_disability_active_female")]
    assert marked == list(rates["thin"])


AWKWARD = {
    "a few lives": ({"lives": 1, "ages": range(30, 40)}, "too few deaths for a life table"),
    "no exposure": ({"sexes": ()}, "No life was exposed"),
    "men in one year": ({"sexes": ("male",), "years": (1390,)}, "a life table for each sex"),
    "deaths alone, at all ages": (
        {
            "study": folders.study_of(calendar="gregorian"),
            "years": tuple(range(1995, 2010)),
            "ages": range(106),
            "lives": 30,
            "pensions": False,
        },
        "No one retired",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", AWKWARD)
def test_a_study_that_lacks_something_says_so_in_every_section(tmp_path, case):
    settings, expected = AWKWARD[case]
    document = whole(folders.finished(tmp_path, **settings))
    assert expected in document.one(id="en").text
    for language in ("en", "fa"):
        page = document.one(id=language)
        assert not re.search(r"\bnan\b|\bNone\b|\binf\b", page.text)
        sections = [each for each in page.find("section") if "id" in each.attributes]
        assert len(sections) == 19
        assert all(list(section.find("p")) for section in sections)


@pytest.mark.slow
def test_the_persian_report_has_no_english_but_names_and_settings(own):
    change(own, "warnings", lambda said: said.iloc[:0])
    page = whole(own).one(id="fa")
    text = page.raw
    for name in ("settings", "versions", "remarks", "graduation_parameters"):
        for table in page.find(data_table=name):
            text = text.replace(table.raw, "")
    names = ("Mortality study", "TD 88-90", "TV 88-90", "run-1", "English", "lifetally")
    text = re.sub("|".join([*names, r"tables\.between_states", "[qldLT]x"]), "", text)
    assert re.findall("[A-Za-z0-9]+", text) == []

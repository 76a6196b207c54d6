import numpy as np
import pytest
from pymort import MortXML
from tests.tables import truth

from lifetally.errors import InputError
from lifetally.tables import Improvement, LifeTable, extinct_cohort, project_cohort
from lifetally.tables.improvement import scale_of
from lifetally.tables.xtbml import read_xtbml

approx = pytest.approx


@pytest.fixture(scope="module")
def lives():
    random = np.random.default_rng(2)
    born = random.uniform(1250, 1280, 100_000)
    return born, born + truth.ages_at_death(random, len(born))


def test_survivors_are_those_who_die_later():
    cohort = extinct_cohort([1280.2] * 4, 1280.2 + np.array([60, 61.5, 61.6, 63.9]))
    assert cohort.table.lx == approx([100_000, 75_000, 25_000, 25_000])
    assert cohort.deaths.tolist() == [1, 2, 0, 1]


def test_pooled_extinct_cohorts_give_the_true_table_and_no_warning(lives):
    cohort = extinct_cohort(*lives, observed=range(1250, 1401))
    assert cohort.table.expectancy(20) == approx(truth.expectancy(20), abs=0.12)
    assert cohort.warnings == ()


def test_cohorts_seen_only_from_some_age_are_allowed_for(lives):
    born, died = lives
    seen = died >= 1335
    cohort = extinct_cohort(born[seen], died[seen])
    # Taken at face value, the same records overstate e(62) by years.
    assert (died - born)[seen & (died - born > 62)].mean() - 62 > truth.expectancy(62) + 2
    assert cohort.table.expectancy(62) == approx(truth.expectancy(62), abs=0.2)
    assert "cohort of 1250 is seen only from about age 85" in cohort.warnings[0]


def test_a_cohort_that_is_not_extinct_is_warned_of_with_the_cure(lives):
    cohort = extinct_cohort(*lives, observed=range(1250, 1361))
    assert "not yet extinct" in cohort.warnings[0]
    assert "births up to 1260" in cohort.warnings[0]
    assert not extinct_cohort(
        *lives, observed=range(1250, 1361), cohorts=range(1250, 1261)
    ).warnings


def test_every_illogical_record_is_counted_under_its_reason():
    born = [1280, np.nan, 1300, 1200, 1290, 1280]
    cohort = extinct_cohort(born, [1350, 1350, 1299, 1350, 1350, 1351], cohorts=range(1280, 1281))
    assert cohort.records.left_out == {
        "a date is missing or impossible": 1,
        "death comes before birth": 1,
        "the age at death is over 125": 1,
        "born in another year": 1,
    }


@pytest.mark.parametrize(
    ("born", "died", "said"),
    [([], [], "No record"), ([1], [1, 2], "length"), ([1260, 1330], [1350, 1350], "age 20")],
)
def test_records_that_make_no_table_are_refused(born, died, said):
    with pytest.raises(InputError, match=said):
        extinct_cohort(born, died)


def test_a_flat_improvement_compounds_along_the_diagonal():
    period = LifeTable.from_q(range(59, 64), [0.1, 0.1, 0.2, 0.3, 1])
    cohort = project_cohort(period, Improvement.flat(0.02), base_year=1400, born=1340)
    assert cohort.ages.tolist() == [60, 61, 62, 63]
    assert cohort.qx == approx([0.1, 0.2 * 0.98, 0.3 * 0.98**2, 1])


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
@pytest.mark.parametrize("shift", [0, 621])
@pytest.mark.slow
def test_mp_2020_multiplies_year_by_year_in_either_calendar(public, shift):
    rates, period = MortXML.from_id(3610).Tables[0].Values.vals, truth.gompertz()
    scale = scale_of(read_xtbml(public / "xtbml" / "t3610.xml"))
    cohort = project_cohort(period, scale, base_year=2012 - shift, born=1980 - shift)
    for age in (32, 33, 40, 56, 90):
        falls = [1 - rates[age, min(year, 2036)] for year in range(2013, 1980 + age + 1)]
        assert cohort.qx[cohort.position(age)] == approx(period.qx[age] * np.prod(falls))


def test_scale_g2_improves_65_year_olds_by_one_and_a_half_per_cent(public):
    for scale in Improvement.standard(2583), scale_of(read_xtbml(public / "xtbml" / "t2583.xml")):
        assert scale.factor(np.array([65]), 2012, np.array([2014])) == approx(0.985**2)


def test_a_fitted_trend_is_the_simulated_one():
    year, age = (grid.ravel() for grid in np.meshgrid(range(1380, 1400), range(50, 90)))
    fall = 0.03 - 0.0005 * (age - 50)
    deaths = np.random.default_rng(4).poisson(1e6 * truth.force(age) * (1 - fall) ** (year - 1380))
    fitted = Improvement.fit(year, age, deaths, np.full(len(age), 1e6))
    assert fitted.rates[5:-5, 0] == approx(0.03 - 0.0005 * np.arange(5, 35), abs=0.001)


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: Improvement.flat(1.5), "0.015 is 1.5%"),
        (lambda: Improvement.flat(np.nan), "missing"),
        (lambda: Improvement.standard("TD 88-90"), "not improvement rates"),
        (lambda: Improvement.fit([1, 2], [60, 60], [5, 5], [9, 9]), "three years"),
        (lambda: Improvement.fit([1, 2, 3], [60] * 3, [0] * 3, [9] * 3), "too few"),
        (
            lambda: project_cohort(
                truth.gompertz(), Improvement.flat(0), base_year=2020, born=1360
            ),
            "same calendar",
        ),
    ],
)
def test_an_improvement_that_cannot_be_meant_is_refused(call, said):
    with pytest.raises(InputError, match=said):
        call()

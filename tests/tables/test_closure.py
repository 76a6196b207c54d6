import numpy as np
import pandas as pd
import pytest
from tests.tables import truth

from lifetally.errors import InputError
from lifetally.rates import Rates
from lifetally.tables import Blend, CoaleKisker, DenuitGoderniaux, Kannisto, LifeTable

approx = pytest.approx
AGES = np.arange(60, 86)


def hazard(table, age):
    return -np.log1p(-table.qx[np.asarray(age) - table.ages[0]])


def test_english_men_of_2011_have_the_recomputed_expectations(public):
    """Recomputed from the Human Mortality Database's deaths and exposures."""
    men = pd.read_csv(public / "ew_male_deaths_exposures.csv").query("year == 2011")
    exposure = men.exposure.to_numpy()
    rates = Rates(men.age.to_numpy(), men.deaths.to_numpy() / exposure, exposure=exposure)
    crude = LifeTable.from_m(rates.ages, rates.m, open_ended=True)
    closed = LifeTable.from_rates(rates, Kannisto(ages=range(70, 86)))
    assert crude.expectancy(65) == approx(18.43, abs=0.005)
    assert closed.expectancy(65) == approx(18.56, abs=0.005)
    assert closed.ages[closed.extrapolated].tolist() == list(range(86, 121))


def test_kannisto_continues_its_own_law():
    def law(age):
        return 1 / (1 + np.exp(10.5 - 0.11 * age))

    table = LifeTable.from_m(AGES, law(AGES)).close(Kannisto())
    assert hazard(table, range(86, 120)) == approx(law(np.arange(86, 120)))


def test_denuit_goderniaux_continues_its_own_law_to_130():
    table = LifeTable.from_q(AGES, np.exp(-0.0011 * (130 - AGES) ** 2)).close(DenuitGoderniaux())
    assert table.qx == approx(np.exp(-0.0011 * (130 - np.arange(60, 131)) ** 2))


def test_coale_kisker_slows_evenly_to_its_rate_at_110():
    table = LifeTable.from_m(AGES, truth.force(AGES)).close(CoaleKisker(m110=0.8))
    slowing = np.diff(np.log(hazard(table, range(84, 111))), 2)
    assert hazard(table, 110) == approx(0.8)
    assert slowing == approx(slowing[0])


def test_a_blend_begins_at_the_tables_own_level_and_ends_on_the_standard():
    standard = truth.gompertz()
    table = LifeTable.from_m(AGES, 2 * hazard(standard, AGES)).close(Blend(standard, years=10))
    ratio = hazard(table, [86, 90, 95, 110]) / hazard(standard, [86, 90, 95, 110])
    assert ratio == approx([2**0.9, 2**0.5, 1, 1])


def test_rates_that_the_graduation_extrapolated_are_replaced():
    rates = Rates(AGES, truth.force(AGES), extrapolated=AGES > 80)
    assert "Ages 81 to 120" in LifeTable.from_rates(rates).assumptions[-1]


@pytest.mark.parametrize(
    "m", [[0.8, 1.1, 1.3], [0, 0, 0, 5 / 50, 15 / 30], [0, 0, 0], [0.3, 0.2, 0]]
)
@pytest.mark.parametrize(
    "closure", [Kannisto(), CoaleKisker(), DenuitGoderniaux(), Blend(truth.gompertz())]
)
@pytest.mark.filterwarnings("error")
def test_awkward_old_ages_give_finite_rates_or_a_named_failure(m, closure):
    try:
        frame, said = LifeTable.from_m(range(95, 95 + len(m)), m).close(closure).to_frame(), ""
    except InputError as error:
        said = str(error)
    if said:
        assert f"{closure.title} closure cannot be fitted on ages 95" in said
    else:
        assert (np.isfinite(frame.astype(float)) & (frame >= 0)).all(axis=None)


@pytest.mark.parametrize(
    ("closure", "said"),
    [
        (Kannisto(ages=range(50, 70)), "from 60 to 85"),
        (Kannisto(start=90), "cannot start at age 90"),
        (Kannisto(start=62), "3 ages or more"),
        (CoaleKisker(m110=np.nan), "m110 is nan"),
        (Blend(truth.gompertz(first=90)), "no rates there"),
    ],
)
def test_a_closure_that_does_not_fit_the_table_is_refused(closure, said):
    with pytest.raises(InputError, match=said):
        LifeTable.from_m(AGES, truth.force(AGES)).close(closure)


def test_falling_rates_are_not_carried_on_by_a_law():
    with pytest.raises(InputError, match="do not rise"):
        LifeTable.from_m(AGES, truth.force(AGES)[::-1]).close(Kannisto())

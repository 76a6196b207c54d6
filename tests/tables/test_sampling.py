from dataclasses import fields, is_dataclass

import numpy as np
import pandas as pd
import pytest
from benchmarks import cuts

from lifetally.rates import Rates
from lifetally.tables import Blend, Improvement, Kannisto, LifeTable, project_cohort
from lifetally.tables.closing import trusting_closure

AGES = np.arange(40, 90)
RATES = Rates(AGES, 5e-5 * np.exp(0.09 * AGES), 0.0, np.eye(len(AGES)) / 100)


def rebuilt(value):
    """A copy made from the fields alone, which must all be plain data."""
    if is_dataclass(value):
        return type(value)(**{f.name: rebuilt(getattr(value, f.name)) for f in fields(value)})
    if isinstance(value, tuple):
        return tuple(map(rebuilt, value))
    if isinstance(value, np.ndarray):
        assert value.dtype != object
        return value.copy()
    assert value is None or type(value) in (bool, int, float, str)
    return value


@pytest.mark.parametrize(
    "closure", [Kannisto(ages=range(70, 85)), Blend(LifeTable.from_rates(RATES))]
)
def test_a_table_rebuilt_from_its_fields_gives_the_same_draws(closure):
    period = LifeTable.from_rates(RATES, closure)
    table = project_cohort(period, Improvement.flat(0.01), base_year=1400, born=1350)
    drawn, again = ([draw.qx for draw in each.draws(3)] for each in (table, rebuilt(table)))
    assert np.shape(drawn) == (3, len(table.ages))
    np.testing.assert_array_equal(drawn, again)


@pytest.mark.slow
@pytest.mark.parametrize(("cut", "widest"), [(60, 6), (70, 3), (80, 1), (100, 0.12)])
def test_limits_hold_the_truth_of_england_and_wales_cut_at_an_age(public, cut, widest):
    table = pd.read_csv(public / "ew_male_deaths_exposures.csv").query("year % 5 == 1")
    found = cuts.trials(table, cut).mean()
    assert min(found.e_held, found.price_held) >= 0.9
    assert found.e_width < widest


@pytest.mark.slow
@pytest.mark.parametrize("sex", [0, 1], ids=["men", "women"])
@pytest.mark.parametrize("cut", [60, 70, 80])
def test_limits_hold_the_truth_of_finland_cut_at_an_age(public, sex, cut):
    """The file has rates only. They are given the exposure of 35,000 births a year."""
    rates = pd.read_csv(public / "finland_popmort.csv").rename(columns={"agegroup": "age"})
    rates = rates[(rates.sex == sex) & (rates.year % 12 == 1) & (rates.age < 100)]
    exposure = 35_000 * np.exp(rates.haz / 2 - rates.groupby("year").haz.cumsum())
    found = cuts.trials(rates.assign(exposure=exposure, deaths=exposure * rates.haz), cut).mean()
    assert min(found.e_held, found.price_held) >= 0.9


def test_the_closure_adds_no_doubt_to_the_ages_before_it():
    table = LifeTable.from_rates(RATES)
    wide, narrow = (
        np.array([draw.qx for draw in each.draws(200)]) for each in (table, trusting_closure(table))
    )
    seen = ~table.extrapolated
    np.testing.assert_array_equal(wide[:, seen], narrow[:, seen])
    assert (wide.std(axis=0) > narrow.std(axis=0))[~seen][2:-1].all()

import numpy as np
import pandas as pd
import pytest

from lifetally.simulation import simulate, true_force
from lifetally.simulation.days import DAYS_A_YEAR, first_day, last_day
from lifetally.simulation.factors import RISKS, with_factors
from lifetally.simulation.lives import DISABILITY, RETIREMENT, draw_lives

YEARS = range(1390, 1394)


def actual_and_expected(lives, state, first, last):
    """Deaths between two days, and those that the force without factors expects."""
    first = np.maximum(np.maximum(first, lives["exit"] + 1), first_day(YEARS[0]))
    last = np.minimum(np.minimum(last, lives["death"]), last_day(YEARS[-1]))
    ages = np.clip(((first + last) / 2 - lives["birth"]) / DAYS_A_YEAR, 0, 150)
    men, women = (true_force(state, "death", sex, ages) for sex in ("male", "female"))
    years = np.maximum(last - first + 1, 0) / DAYS_A_YEAR
    return (lives["death"] == last) & (years > 0), np.where(lives["sex"], women, men) * years


@pytest.mark.slow
def test_lives_die_at_the_stated_ratios_to_the_plain_force():
    fund = np.concatenate(
        [with_factors(1, b, draw_lives(1, b, 250_000, YEARS), YEARS) for b in range(4)]
    )
    places = fund["region"], fund["trade"], fund["grade"] // 400
    ratios = [
        np.array([*risks.values()])[at] for risks, at in zip(RISKS.values(), places, strict=True)
    ]
    risk = 0.8 * np.prod(ratios, axis=0)
    assert np.bincount(places[2]) / len(fund) == pytest.approx([0.2] * 5, abs=0.005)
    died, expected = actual_and_expected(fund, "retired", 0, 10**6)
    groups = [(fund["cause"] == RETIREMENT) & (at == level) for at in places for level in range(4)]
    found = [(died[group].sum(), (expected * risk)[group].sum()) for group in groups]
    died, expected = actual_and_expected(fund, "disabled", 0, fund["exit"] + 365)
    newly = fund["cause"] == DISABILITY
    found.append((died[newly].sum(), 2.5 * (expected * risk)[newly].sum()))
    assert all(abs(actual - mean) < 3 * np.sqrt(mean) for actual, mean in found)


@pytest.mark.parametrize("form", ["utf-8", "utf-16"])
def test_pay_rises_with_inflation_and_only_pensioners_have_a_pension(tmp_path, form):
    simulate(tmp_path, 1000, 1, years=range(1390, 1392), form=form, defects=False, factors=True)

    def read(name):
        rows = pd.read_csv(tmp_path / "extracts" / name, encoding=form, dtype=str, index_col=0)
        return rows[["pay", "pension"]].map(int, na_action="ignore").astype(float)

    before, after = read("1390/retired.csv"), read("1391/retired.csv")
    assert (after["pension"] / before["pension"]).dropna().to_numpy() == pytest.approx(1.2)
    assert before["pension"].notna().all()
    assert read("1390/active.csv").notna().all().tolist() == [True, False]

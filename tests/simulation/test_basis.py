"""The simulated fund against SSO's published figures, and its lives against the true forces."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import chdtrc

from lifetally.errors import InputError
from lifetally.simulation import simulate, true_force
from lifetally.simulation.basis import FORCES
from lifetally.simulation.days import first_day, year_of
from lifetally.simulation.defects import plant
from lifetally.simulation.lives import PENSIONS, draw_lives
from lifetally.simulation.rows import listed, rows_of
from lifetally.terms import DECREMENTS, SEXES

YEARS = range(1390, 1394)


@pytest.fixture(scope="module")
def fund():
    return draw_lives(seed=3, block=0, members=600_000, years=YEARS)


@pytest.mark.parametrize("sex", SEXES)
@pytest.mark.parametrize("decrement", ["death", "disability"])
def test_the_active_rates_are_those_that_sso_published_to_age_57(reference, sex, decrement):
    table = pd.read_csv(reference / "sso_graduated_1390_1392.csv").query("sex == @sex and age < 58")
    force = 1000 * true_force("active", decrement, sex, table["age"])
    # The table is printed to 0.01.
    assert force == pytest.approx(table[f"{decrement}_per_1000"].to_numpy(), rel=0.05, abs=0.01)


@pytest.mark.parametrize("sex", SEXES)
def test_mortality_rises_with_age_and_is_highest_for_the_disabled(sex):
    ages = np.arange(20, 105)
    active, retired, disabled = (
        true_force(state, "death", sex, ages) for state in ("active", "retired", "disabled")
    )
    assert (np.diff(active) > 0).all()
    assert ((active < retired) & (retired < disabled)).all()


def test_retirement_peaks_at_the_pension_ages():
    ages = np.arange(40, 70, 0.5)
    for sex, peaks in {"male": [51, 55.5, 61], "female": [46, 51.5, 56]}.items():
        force = true_force("active", "retirement", sex, ages)
        tops = ages[1:-1][(force[1:-1] > force[:-2]) & (force[1:-1] > force[2:])]
        assert tops == pytest.approx(peaks, abs=0.5)


@pytest.mark.parametrize(
    "asked",
    [
        ("retired", "withdrawal", "male", 60),
        ("active", "death", "all", 60),
        ("active", "death", "male", [40, float("nan")]),
        ("active", "death", "male", -1),
    ],
)
def test_a_force_that_does_not_exist_is_refused(asked):
    with pytest.raises(InputError):
        true_force(*asked)


def test_the_file_of_forces_is_the_function(tmp_path):
    simulate(tmp_path, 100, 1, years=YEARS[:1])
    series = pd.read_csv(tmp_path / "truth/forces.csv").groupby(["state", "decrement", "sex"])
    assert len(series) == 12
    for key, table in series:
        assert table["force"].to_numpy() == pytest.approx(true_force(*key, table["age"]))


@pytest.mark.slow
def test_the_age_and_sex_mix_begins_as_that_of_sso_and_drifts_less_than_its_did(fund, reference):
    published = pd.read_csv(reference / "sso_experience_1390_1393.csv").query("sex != 'all'")

    def real(year):
        cells = published[published["year"] == year]
        exposure = cells.groupby(["sex", cells["age"] // 5])["death_exposure"].sum()
        return exposure / exposure.sum()

    def simulated(year):
        midyear = first_day(year) + 182
        active = fund[(fund["entry"] <= midyear) & (midyear <= fund["exit"])]
        cells = {"sex": np.array(SEXES)[active["sex"]], "age": year - year_of(active["birth"])}
        return pd.DataFrame({**cells, "age": cells["age"] // 5}).value_counts(normalize=True)

    def distance(one, other):
        return one.sub(other, fill_value=0).abs().max()

    assert distance(simulated(1390), real(1392)) < 0.004
    assert distance(simulated(1393), simulated(1390)) < distance(real(1393), real(1390))


@pytest.mark.slow
def test_a_tenth_are_pensioners_and_the_oldest_are_nearly_100(fund):
    present = listed(fund, YEARS[:1])
    assert np.mean(present["exit"] < first_day(1390)) == pytest.approx(0.1, abs=0.015)
    assert 1393 - year_of(listed(fund, YEARS[-1:])["birth"]).min() == 98


@pytest.mark.slow
def test_birthdays_are_not_heaped(fund):
    born = year_of(fund["birth"])
    starts = {year: first_day(year) for year in np.unique(born)}
    counts = np.bincount(fund["birth"] - pd.Series(born).map(starts))[:365]
    assert np.abs(counts / counts.mean() - 1).max() < 5 / np.sqrt(counts.mean())


@pytest.mark.slow
@pytest.mark.parametrize(("state", "decrement"), FORCES)
@pytest.mark.parametrize("sex", SEXES)
def test_exits_follow_the_true_force_at_every_exact_age(fund, state, decrement, sex):
    lives = fund[fund["sex"] == SEXES.index(sex)]
    if state == "active":
        start, end = lives["entry"], lives["exit"]
        by_this = lives["cause"] == DECREMENTS.index(decrement)
    else:
        lives = lives[lives["cause"] == PENSIONS[state]]
        start, end, by_this = lives["exit"] + 1, lives["death"], True
    # Exposure by day of age, from how many lives come in and go out on each.
    first, last = first_day(1390), first_day(1394) - 1
    seen = (start <= last) & (end >= first)
    come = (np.maximum(start, first) - lives["birth"])[seen]
    go = (np.minimum(end, last) + 1 - lives["birth"])[seen]
    size = 11 * 3650
    exposed = np.cumsum(np.bincount(come, minlength=size) - np.bincount(go, minlength=size))
    expected = exposed / 365.2422 * true_force(state, decrement, sex, np.arange(size) / 365.2422)
    actual = np.bincount((end - lives["birth"])[seen & by_this & (end <= last)], minlength=size)

    assert abs(actual.sum() - expected.sum()) < 3.5 * np.sqrt(expected.sum())
    # Up to 30 bands of age, each with the same exits expected and at least 10.
    bands = int(min(30, expected.sum() / 10))
    band = np.minimum(np.cumsum(expected) / expected.sum() * bands, bands - 1).astype(int)
    actual, expected = (np.bincount(band, each) for each in (actual, expected))
    squares = (actual - expected) ** 2 / expected
    assert chdtrc(len(squares), squares.sum()) > 0.001


@pytest.mark.slow
def test_deaths_are_reported_with_the_stated_lags(fund, tmp_path):
    simulate(tmp_path, 100, 1, years=YEARS[:1])
    stated = pd.read_csv(tmp_path / "truth/lags.csv").query("decrement == 'death'")["share"]
    dead = fund[fund["death"] < first_day(1394)]
    shares = np.bincount(dead["death_known"] - year_of(dead["death"])) / len(dead)
    assert shares == pytest.approx(stated.to_numpy(), abs=3 * np.sqrt(0.15 / len(dead)))


@pytest.mark.slow
def test_the_quarantine_takes_the_dead_and_the_living_in_equal_shares(fund):
    present = listed(fund, YEARS[2:3])
    planted = plant(np.random.default_rng(1), present, rows_of(present, 1392), 1392, share=0.5)
    lost = np.isin(np.arange(len(present)), planted.right["life"][planted.quarantined])
    dead = present["death_known"] == 1392
    assert lost[dead].mean() == pytest.approx(lost.mean(), abs=3 * np.sqrt(0.2 / dead.sum()))

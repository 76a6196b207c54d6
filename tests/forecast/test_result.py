"""Forecasts of simulated populations, against the rates that made them."""

import numpy as np
import pandas as pd
import pytest
from tests.forecast.populations import population

from lifetally.errors import InputError
from lifetally.forecast import History, back_test, fit, forecast
from lifetally.forecast.models import MODELS
from lifetally.forecast.series import Walk, carried_on
from lifetally.tables import project_cohort


def steady(**settings):
    frame = population(shock=0, **settings)
    return frame.assign(deaths=frame["true"] * frame["exposure"])


def true_q(frame, first=1980):
    return -np.expm1(-np.exp(-10 + 0.09 * frame["age"] - 0.02 * (frame["year"] - first + 1)))


@pytest.mark.parametrize("model", MODELS)
def test_each_model_carries_a_steady_fall_on(model):
    rates = forecast(History.from_frame(steady()), model, horizon=10).to_frame()
    assert list(rates) == ["year", "age", "qx", "lower", "upper"]
    assert (rates["year"].min(), rates["year"].max()) == (2010, 2019)
    assert rates["qx"].to_numpy() == pytest.approx(true_q(rates), rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_cells_and_whole_ages_may_have_no_deaths(model):
    frame = population(lives=150, years=range(1995, 2010))
    frame.loc[frame["age"] == 60, "deaths"] = 0
    assert (frame["deaths"] == 0).mean() > 0.1
    rates = forecast(History.from_frame(frame), model, horizon=3).to_frame()
    assert ((rates["lower"] > 0) & (rates["lower"] < rates["qx"]) & (rates["qx"] < 0.5)).all()
    assert np.median(rates["qx"] / true_q(rates, 1995)) == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize("model", ["lc", "apc", "plat"])
def test_groups_and_periods_give_single_ages_and_years(model):
    frame = steady(ages=range(30, 85), years=range(1970, 2010))
    grouped = frame.assign(age=frame["age"] // 5 * 5, year=frame["year"] // 5 * 5 + 2)
    rates = forecast(History.from_frame(grouped), model, horizon=5).to_frame()
    assert (rates["year"].min(), rates["age"].max()) == (2010, 84)
    assert rates["qx"].to_numpy() == pytest.approx(true_q(rates, 1970), rel=0.03)


@pytest.mark.slow
def test_the_limits_hold_the_true_rate_95_times_in_100():
    held = []
    for seed in range(150):
        frame = population(seed, years=range(1980, 2020), ages=range(60, 70))
        result = forecast(History.from_frame(frame[frame["year"] < 2000]), "lc", horizon=20)
        row, true = result.to_frame().iloc[-1], -np.expm1(-frame["true"].iloc[-1])
        held.append(row["lower"] <= true <= row["upper"])
    # Without the drift's error, the share would be 83%.
    assert 0.92 <= np.mean(held) < 1


@pytest.mark.slow
def test_the_back_test_finds_a_cohort_effect():
    frame = steady(ages=range(55, 85))
    frame["deaths"] *= 1 + 0.2 * np.sin((frame["year"] - frame["age"]) / 2)
    result = forecast(History.from_frame(frame))
    assert MODELS[result.fit.model.name].cohort
    assert result.back_test["model"][0] == result.fit.model.name


def test_no_change_errs_by_the_fall_since_each_origin():
    tested = back_test(History.from_frame(steady()), ["lc"]).set_index("model")
    assert tested["error"]["no-change"] == pytest.approx(np.expm1(0.02 * np.arange(1, 11)).mean())
    assert tested["error"]["lc"] == pytest.approx(0, abs=1e-6)


def test_a_jump_off_from_observed_rates_keeps_the_last_years_oddity():
    frame = steady()
    frame.loc[(frame["year"] == 2009) & (frame["age"] == 70), "deaths"] *= 1.2
    rates = forecast(History.from_frame(frame), "cbd", jump_off="observed", horizon=1).to_frame()
    assert (rates["qx"] / true_q(rates))[[9, 10]].to_numpy() == pytest.approx([1, 1.2], abs=0.005)


def test_a_short_series_is_refused_with_the_cure():
    with pytest.raises(InputError, match=r"too few years.*reference population"):
        forecast(History.from_frame(steady(years=range(2006, 2010))))


@pytest.mark.parametrize("years", [range(1385, 1389), range(1379, 1389)])
def test_a_fund_takes_the_references_trend_at_its_own_level(years):
    fund = pd.DataFrame({"year": years}).merge(pd.DataFrame({"age": range(62, 78)}), how="cross")

    def true_m(cells):
        spread = 0.6 + 0.01 * (cells["age"] - 62)
        return -np.log1p(-true_q(cells, 1980 - 621)) * spread

    fund = fund.assign(exposure=1e5, deaths=np.random.default_rng(1).poisson(1e5 * true_m(fund)))
    result = forecast(History.from_frame(fund), "lc", reference=History.from_frame(steady()))
    rates = result.to_frame()
    true = -np.expm1(-true_m(rates))
    assert rates["year"].min() == 1389
    assert rates["qx"].to_numpy() == pytest.approx(true, rel=0.03)
    assert true.between(rates["lower"], rates["upper"]).mean() > 0.9
    assert any("is an assumption" in note for note in result.notes)


def test_period_and_cohort_tables_are_cuts_through_the_rates():
    result = forecast(History.from_frame(population()), "lc")
    q = result.to_frame().set_index(["year", "age"])["qx"]
    period, cohort = result.period(2020), result.cohort(1940)
    assert period.qx[:20] == pytest.approx(q[2020].to_numpy())
    assert cohort.ages[0] == 70
    assert cohort.qx[:10] == pytest.approx([q[1940 + age, age] for age in range(70, 80)])
    lower, upper = cohort.ex_limits()
    assert lower[0] < cohort.ex[0] < upper[0]
    improved = project_cohort(result.period(2010), result.improvement(), base_year=2010, born=1940)
    assert improved.qx[:10] == pytest.approx(cohort.qx[:10])


def test_ages_by_calendar_year_are_moved_to_exact_ages():
    rates = forecast(History.from_frame(steady(), centre=0), "cbd", horizon=1).to_frame()
    assert rates["qx"].to_numpy() == pytest.approx(
        true_q(rates.assign(age=rates["age"] + 0.5)), rel=1e-5
    )


def test_a_walk_allows_for_a_missing_year():
    walk = Walk.through(np.array([0.0, 1, 3, 4]), np.array([[0.0, -2, -4, -4]]))
    assert (walk.drift[0], walk.covariance[0, 0]) == pytest.approx((-1, (1 + 0 + 1) / 2))


def test_a_cohort_series_recovers_a_known_process():
    shocks, steps = np.random.default_rng(0).standard_normal(4000), [0.0]
    for shock in shocks:
        steps.append(0.5 * steps[-1] + shock)
    series = np.cumsum(np.array(steps) + 0.3)
    mean, covariance = carried_on(series, 2, drifts=True)
    assert mean[0] - series[-1] == pytest.approx(0.3 + 0.5 * steps[-1], abs=0.1)
    assert covariance == pytest.approx(np.array([[1, 1.5], [1.5, 3.25]]), rel=0.06)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda h: forecast(h, "xyz"), "not a model"),
        (lambda h: forecast(h, horizon=10**9), "Give 1 to 150"),
        (lambda h: forecast(h, "lc").cohort(1340), "past the last age"),
        (lambda h: forecast(h, "lc").period(2900), "covers 1980 to"),
        (lambda h: fit(h.within(range(60, 62)), "m7"), "too few"),
    ],
)
def test_a_wrong_request_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call(History.from_frame(steady()))

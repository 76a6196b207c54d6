import numpy as np
import pandas as pd
import pytest
from tests.graduation.truths import exact, gompertz, standard_of

from lifetally.errors import InputError
from lifetally.graduation import (
    CannotFitError,
    Experience,
    Standard,
    actual_to_expected,
    crude_rates,
    graduate,
)
from lifetally.graduation.poisson import credibility, full_credibility


def parts(column, labels, events=(1, 2, 3), exposure=(100, 250, 350)):
    rows = [
        {column: label, "age": age, "events": count, "central_exposure": years}
        for label, count, years in zip(labels, events, exposure, strict=False)
        for age in (40, 41, 42)
    ]
    return Experience.from_frame(pd.DataFrame(rows))


def test_rows_of_an_age_are_pooled_and_gaps_are_kept():
    counts = Experience.from_arrays([43, 40, 40, 45], [5, 1, 2, 0], [50, 10, 20, 0]).counts()
    assert counts.ages.tolist() == [40, 41, 42, 43]
    assert counts.events.tolist() == [3, 0, 0, 5]
    assert counts.exposure.tolist() == [30, 0, 0, 50]


@pytest.mark.parametrize("total", ["all", " Total", "کل", "both_sexes"])
def test_a_total_is_known_by_its_name(total):
    with pytest.raises(InputError, match="count lives twice"):
        parts("sex", ["male", total]).counts()


@pytest.mark.parametrize("column", ["sex", "year"])
def test_a_total_is_known_by_its_figures(column):
    with pytest.raises(InputError, match="'9' is a total"):
        parts(column, [1, 2, 9]).counts()


def test_a_group_that_happens_to_have_half_the_exposure_is_pooled():
    assert parts("region", "abc", events=(1, 2, 4)).counts().events.tolist() == [7, 7, 7]


def test_a_total_may_be_selected_or_kept_apart():
    experience = parts("sex", ["male", "female", "all"])
    assert experience.select(sex="all").counts().events.tolist() == [3, 3, 3]
    assert len(crude_rates(experience, "sex")) == 9


def test_decrements_are_never_pooled():
    with pytest.raises(InputError, match="Select one `decrement`"):
        parts("decrement", ["death", "withdrawal"]).counts()


def test_a_selection_that_finds_nothing_lists_what_there_is():
    with pytest.raises(InputError, match="male, female"):
        parts("sex", ["male", "female"]).select(sex="men")
    with pytest.raises(InputError, match="no column `year`"):
        parts("sex", ["male"]).select(years=[1390])


@pytest.mark.parametrize("bad", [np.nan, np.inf, -1, 1e300, "many"])
@pytest.mark.parametrize("name", ["age", "events", "exposure"])
def test_a_bad_number_is_refused_by_name(name, bad):
    columns = {"age": [40, 41], "events": [1, 2], "exposure": [10, 20]}
    columns[name][1] = bad
    with pytest.raises(InputError, match=f"`{name}`"):
        Experience.from_arrays(*columns.values())


def test_ages_that_cannot_be_meant_are_refused():
    with pytest.raises(InputError, match="whole number"):
        Experience.from_arrays([40.5], [1], [10])
    with pytest.raises(InputError, match="from 40 to 999"):
        Experience.from_arrays([40, 999], [1, 1], [10, 10]).counts()
    with pytest.raises(InputError, match="extend_to"):
        graduate(exact(gompertz), extend_to=range(10**15))


def test_exits_without_exposure_are_refused():
    with pytest.raises(CannotFitError, match="no exposure at age 41"):
        Experience.from_arrays([40, 41], [1, 1], [10, 0]).counts()


@pytest.mark.parametrize(
    ("assumption", "q"),
    [("constant-force", 1 - np.exp(-0.1)), ("balducci", 10 / 107), ("midpoint", 10 / 105)],
)
def test_each_crude_rate_follows_its_formula(assumption, q):
    row = {"age": [70], "events": [10], "central_exposure": [100], "initial_exposure": [107]}
    rates = crude_rates(Experience.from_frame(pd.DataFrame(row)), assumption=assumption)
    assert rates.crude[0] == pytest.approx(q)


@pytest.mark.parametrize(
    ("level", "limits"), [(0.9, [0.005425, 0.016962]), (0.95, [0.004795, 0.018390])]
)
def test_limits_are_exact(level, limits):
    rates = crude_rates(Experience.from_arrays([70], [10], [1000], initial=True), level=level)
    assert [rates.crude_lower[0], rates.crude_upper[0]] == pytest.approx(limits, abs=5e-7)


def test_no_exits_and_too_many_both_give_probabilities():
    rates = crude_rates(Experience.from_arrays([70, 71], [0, 3], [1000, 2], initial=True))
    assert rates.crude.tolist() == [0, 1]
    assert rates.crude_upper.tolist() == pytest.approx([-np.log(0.025) / 1000, 1])
    assert (rates.central_exposure > 0).all()


def test_initial_exposure_gives_back_high_rates():
    ages = np.arange(90, 106)
    q = -np.expm1(-gompertz(ages))
    fit = graduate(Experience.from_arrays(ages, 1e5 * q, [1e5] * 16, initial=True))
    assert fit.rates.q == pytest.approx(q, rel=1e-5)


def test_distributed_exposure_is_what_a_record_by_record_count_gives():
    rng = np.random.default_rng(1)
    rows, distributed = [], np.zeros(4)
    for year, deaths in enumerate([30_000, 90_000, 10_000]):
        moment, rest = rng.random((2, deaths))
        spilt = np.maximum(moment + rest - 1, 0).sum()
        distributed[year : year + 2] += 1e5 + rest.sum() - spilt, spilt
        rows.append((1390 + year, 80, deaths, 1e5, 1e5 + rest.sum()))
    names = ["year", "age", "events", "central_exposure", "initial_exposure"]
    frame = pd.DataFrame(rows, columns=names)
    found = crude_rates(Experience.from_frame(frame), "year", assumption="distributed")
    assert found.distributed_exposure[1:].tolist() == pytest.approx(distributed[1:3], rel=0.002)
    by_calendar = crude_rates(Experience.from_frame(frame, centre=0), assumption="distributed")
    assert by_calendar.distributed_exposure[0] == pytest.approx(frame.initial_exposure.sum())


def test_full_credibility_is_1082_deaths():
    assert full_credibility() == pytest.approx(1082.2, abs=0.05)
    assert credibility([0, 270.55, 5000]) == pytest.approx([0, 0.5, 1], abs=1e-4)


@pytest.mark.parametrize("centre", [0, 0.5, 1])
def test_ae_allows_for_the_age_basis(centre):
    experience = exact(lambda x: 1.2 * gompertz(x), centre=centre)
    bands = actual_to_expected(experience, standard_of(gompertz), band=25)
    assert bands[["age", "last_age"]].to_numpy().tolist() == [
        [20, 24],
        [25, 49],
        [50, 74],
        [75, 80],
    ]
    assert bands.ae.to_numpy() == pytest.approx(1.2, rel=0.001)


def test_ae_has_exact_limits_and_credibility():
    """Garwood's 95% limits for 10 exits are 4.795 and 18.39. Credibility is √(10 / 1082.2)."""
    experience = Experience.from_arrays([40], [10], [1000], initial=True)
    row = actual_to_expected(experience, Standard([40], [0.005])).iloc[0]
    assert row.tolist() == pytest.approx([10, 5, 2, 0.959, 3.678, 0.0961], abs=5e-4)


def test_ages_outside_a_standard_table_are_named():
    with pytest.raises(CannotFitError, match="Age 22-80 is outside TD"):
        actual_to_expected(exact(gompertz), Standard([20, 21, 22], [0.1, 0.2, 1], "TD"))


def test_text_stays_text_in_a_notebook():
    page = parts("sex", ["<script>"])._repr_html_()
    assert "&lt;script&gt;" in page
    assert "<script>" not in page

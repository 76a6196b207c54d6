import numpy as np
import pandas as pd
import pytest
from tests.factors.cubes import cube

from lifetally.factors.ae import ae_by, in_real_terms, matched_by_year


def by_amount(cells):
    return ae_by(cells, cells["m"].to_numpy(), None, ["pension"]).set_index("weight")


def test_equal_amounts_give_the_result_by_lives():
    cells = cube(0).query("pay == '2' and year == 1400")
    found = by_amount(cells)[["ae", "lower", "upper", "credibility"]]
    np.testing.assert_allclose(found.loc["pension"], found.loc["lives"])


def test_inflation_changes_nothing():
    cells = cube(0)
    rise = np.where(cells["year"] == 1401, 1000.0, 1)
    inflated = cells.assign(
        pension_events=cells["pension_events"] * rise,
        pension_exposure=cells["pension_exposure"] * rise,
        pension_square_exposure=cells["pension_square_exposure"] * rise**2,
    )
    before, after = (by_amount(in_real_terms(each, ["pension"])) for each in (cells, inflated))
    pd.testing.assert_frame_equal(before, after)


@pytest.mark.slow
def test_limits_by_amounts_cover_the_truth_where_those_of_a_count_would_not():
    cells, rng = in_real_terms(cube(0), ["pension"]), np.random.default_rng(1)
    cells = cells[cells["age"] % 10 == 0]
    amount = cells["pension_exposure"] / cells["central_exposure"]
    found = []
    for _ in range(300):
        events = rng.poisson(cells["m"] * cells["central_exposure"])
        found.append(by_amount(cells.assign(events=events, pension_events=events * amount)))
    rows = pd.concat(found).loc["pension"]
    assert 0.93 <= ((rows["lower"] < 1) & (rows["upper"] > 1)).mean() <= 0.98
    assert (abs(rows["ae"] - 1) < 1.96 / np.sqrt(rows["events"])).mean() < 0.92


def test_a_year_whose_deaths_are_half_reported_expects_half():
    cells = pd.DataFrame({"year": [1, 1, 2, 2], "events": [10, 30, 5, 15], "central_exposure": 100})
    assert matched_by_year(cells, np.full(4, 0.1)) == pytest.approx([0.2, 0.2, 0.1, 0.1])

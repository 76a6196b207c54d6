import numpy as np
import pandas as pd
import pytest

from lifetally.errors import InputError
from lifetally.graduation import CannotFitError, Experience, LateReports


def test_chain_ladder_gives_the_share_known_at_each_lag():
    late = LateReports({1390: [800, 960, 1000], 1391: [900, 1080], 1392: [1000]})
    assert late.shares == pytest.approx([0.8, 0.96, 1])
    assert late.known == pytest.approx({1390: 1, 1391: 0.96, 1392: 0.8})
    assert not late.settled


def test_lags_count_extracts_and_not_years():
    delays = pd.DataFrame({"year": [1390, 1390, 1390, 1393], "lag": [0, 0, 1, 0], "events": 5})
    triangle = LateReports.from_delays(delays, [1393, 1390, 1391]).triangle
    assert triangle == {1390: [10, 15, 15], 1391: [0, 0], 1393: [5]}


@pytest.mark.parametrize(
    ("triangle", "reason"),
    [({1390: [900]}, "Too few extracts"), ({1390: [3, 5], 1391: [4]}, "Too few exits")],
)
def test_too_little_to_tell_is_said(triangle, reason):
    with pytest.raises(CannotFitError, match=reason):
        _ = LateReports(triangle).shares
    assert reason in LateReports(triangle)._repr_html_()


def test_a_triangle_that_does_not_cumulate_is_refused():
    with pytest.raises(InputError, match="must hold running totals"):
        LateReports({1390: [800, 160]})


def test_exposure_is_scaled_and_exits_are_not():
    experience = Experience.from_arrays([40, 40], [10, 8], [1000, 1000], years=[1390, 1391])
    counts = experience.as_reported({1391: 0.8}).counts()
    assert (counts.events[0], counts.exposure[0]) == (18, 1800)
    with pytest.raises(InputError, match="share known of 1391"):
        experience.as_reported({1391: 80})


@pytest.mark.parametrize("spread", [0, 0.05], ids=["steady delays", "delays vary by year"])
def test_the_variance_of_the_level_is_that_of_simulated_triangles(spread):
    """Each of six years has 2,000 exits on average, and only the newest is used."""
    rng, errors, variances = np.random.default_rng(3), [], []
    for _ in range(1000):
        on_time = rng.normal(0.7, spread, 6)
        counts = rng.poisson(2000 * np.column_stack([on_time, 1 - on_time, np.zeros((6, 4))]))
        late = LateReports({year: row[: 6 - year] for year, row in enumerate(counts.cumsum(1))})
        errors.append(np.log(counts[5, 0] / late.known[5] / 2000))
        variances.append(late.level_variance({5: 1}) + 1 / counts[5, 0])
    assert np.mean(variances) == pytest.approx(np.var(errors), rel=0.15)


def test_reports_still_arriving_at_the_longest_lag_add_the_next_lags_share():
    """The lags add 80%, 16% and 4%, so the next would add 1%, even to the oldest year."""
    late = LateReports({1390: [800, 960, 1000], 1391: [900, 1080], 1392: [1000]})
    assert late.level_variance({1390: 1}) == pytest.approx(0.01**2)

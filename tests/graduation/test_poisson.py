import numpy as np
import pytest

from lifetally.graduation.poisson import rate_ratio


def test_one_stratum_gives_the_plain_ratio_and_the_sum_of_reciprocal_counts():
    """The closed form for two Poisson counts."""
    found = rate_ratio(*np.array([[30.0], [1000], [40], [4000]]))
    assert found == pytest.approx((3, 1 / 30 + 1 / 40))


def test_a_ratio_common_to_the_strata_is_found_whatever_their_sizes():
    m, exposure, base = np.array([[0.001, 0.1], [9000, 100], [500, 7000]])
    assert rate_ratio(2 * m * exposure, exposure, m * base, base)[0] == pytest.approx(2)

from types import SimpleNamespace

import numpy as np
import pytest
from tests.graduation.truths import exact, gompertz

from lifetally.errors import InputError
from lifetally.graduation import (
    Brass,
    Credibility,
    Linear,
    Multiplier,
    actual_to_expected,
    graduate,
)
from lifetally.graduation.catalogue import method_named
from lifetally.tables import Kannisto, LifeTable

AGES = np.arange(100)
OPEN = LifeTable.from_q(AGES, -np.expm1(-gompertz(AGES + 0.5)), name="Gompertz")
TABLES = [OPEN.close(Kannisto()), SimpleNamespace(ages=list(AGES), qx=list(OPEN.qx))]


@pytest.mark.parametrize("table", TABLES)
def test_twice_the_force_of_any_table_with_ages_and_qx_is_an_ae_of_two(table):
    doubled = exact(lambda x: 2 * gompertz(x))
    assert actual_to_expected(doubled, table).ae[0] == pytest.approx(2, rel=1e-4)
    assert graduate(doubled, method_named("multiplier", table=table)).rates.m[0] == pytest.approx(
        2 * gompertz(20.5), rel=1e-4
    )


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("method", [Multiplier, Linear, Brass, Credibility])
def test_experience_that_follows_the_table_is_graduated_to_the_table(method, table):
    rates = graduate(exact(gompertz), method(table)).rates
    assert rates.m == pytest.approx(gompertz(rates.ages + 0.5), rel=1e-3)


def test_a_life_table_is_named_in_an_error():
    with pytest.raises(InputError, match="outside Gompertz"):
        actual_to_expected(exact(gompertz), OPEN.starting_at(30))


@pytest.mark.parametrize("use", [Multiplier, lambda t: actual_to_expected(exact(gompertz), t)])
def test_what_is_no_table_is_refused_with_the_cure(use):
    with pytest.raises(InputError, match="Give a LifeTable"):
        use("TD 88-90")

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifetally.errors import InputError
from lifetally.tables import ServiceTable

approx = pytest.approx
ASSUMPTIONS = ["constant-force", "uniform"]


def test_the_illustrative_tables_counts_come_back_from_its_dependent_rates(public):
    book = pd.read_csv(public / "soa_illustrative_service_table.csv")
    names = ["death", "withdrawal", "disability", "retirement"]
    table = ServiceTable.from_dependent(book.age, {name: book[name] / book.lx for name in names})
    assert table.to_frame()[["lx", *names]].to_numpy() == approx(book[["lx", *names]].to_numpy())
    assert table.chances["retirement"][0] == approx(book.retirement.sum() / 100_000)
    counted = ServiceTable.from_counts(book.age, book.lx, dict(book[names].items()))
    assert counted.rates == approx(table.rates)


def test_three_uniform_decrements_give_the_textbook_rate():
    rates = {"a": [0.01], "b": [0.03], "c": [0.06]}
    assert ServiceTable.from_independent([40], rates, "uniform").dependent["a"] == approx(
        0.009556, abs=5e-7
    )


@pytest.mark.parametrize("assumption", ASSUMPTIONS)
def test_rates_that_add_to_over_one_can_only_be_independent(assumption):
    rates = {"death": [0.6], "retirement": [0.7]}
    assert ServiceTable.from_independent([60], rates, assumption).px == approx(0.12)
    with pytest.raises(InputError, match=r"age 60.*1\.3.*independent"):
        ServiceTable.from_dependent([60], rates, assumption)


def test_constant_forces_have_their_closed_forms():
    table = ServiceTable.from_m(range(20, 150), {"death": [0.1] * 130, "retirement": [0.3] * 130})
    assert table.dependent["death"] == approx(0.25 * (1 - np.exp(-0.4)))
    assert table.independent["retirement"] == approx(1 - np.exp(-0.3))
    assert table.working_life[0] == approx(2.5)
    assert table.mean_age_at("retirement")[0] == approx(22.5)
    assert table.without("retirement").working_life[0] == approx(10, abs=1e-4)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.floats(0, 0.9), min_size=1, max_size=5), st.sampled_from(ASSUMPTIONS))
def test_each_kind_of_rate_gives_the_other_back(rates, assumption):
    independent = {str(at): [rate] for at, rate in enumerate(rates)}
    dependent = ServiceTable.from_independent([40], independent, assumption).dependent
    again = ServiceTable.from_dependent([40], dependent, assumption).independent
    assert np.concatenate(list(again.values())) == approx(rates, abs=1e-8)


def test_uniform_decrements_agree_with_simulated_members():
    rates = np.array([[0.1, 0.3], [0.2, 0.6], [0.2, 1.0]])
    table = ServiceTable.from_independent(
        [60, 61, 62], {"death": rates[:, 0], "retirement": rates[:, 1]}, "uniform"
    )
    within = np.random.default_rng(1).random((200_000, 3, 2)) / rates
    times = np.where(within < 1, within + np.arange(3)[:, None], np.inf).min(axis=1)
    retired = times[:, 1] < times[:, 0]
    assert table.working_life[0] == approx(times.min(axis=1).mean(), abs=0.005)
    assert table.chances["retirement"][0] == approx(retired.mean(), abs=0.003)
    assert table.mean_age_at("retirement")[0] == approx(60 + times[retired, 1].mean(), abs=0.01)


def test_where_all_must_retire_the_others_keep_their_independent_rates():
    table = ServiceTable.from_independent([65], {"death": [0.02], "retirement": [1]})
    assert table.dependent["retirement"] == approx(1)
    assert table.independent["death"] == approx(0.02)
    assert table.without("retirement").px == approx(0.98)


@pytest.mark.parametrize("rates", [[0.02, 1], [1, 1], [0, 0.3, 1]])
def test_uniform_rates_are_found_again_even_where_everyone_leaves(rates):
    given = {str(at): [rate] for at, rate in enumerate(rates)}
    dependent = ServiceTable.from_independent([65], given, "uniform").dependent
    again = ServiceTable.from_dependent([65], dependent, "uniform").independent
    assert np.concatenate(list(again.values())) == approx(rates, abs=1e-6)


def test_counts_that_do_not_add_up_are_refused():
    with pytest.raises(InputError, match=r"age 31.*minus its exits"):
        ServiceTable.from_counts([30, 31], [1000, 800], {"death": [5, 5], "withdrawal": [95, 9]})

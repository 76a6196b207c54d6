from collections import Counter

import numpy as np
import pytest
from tests.tables import truth

from lifetally.errors import InputError
from lifetally.tables import StateTable, case_closures, moves_between_states

approx = pytest.approx


def moves(*spells, observed=range(1380, 1400)):
    """The experience of one life born at the start of 1350."""
    entered, status, ended = zip(*spells, strict=True)
    count = len(spells)
    table, _ = moves_between_states(
        [1] * count, [1350] * count, entered, status, ended, observed=observed
    )
    events = {
        move: np.repeat(table.ages, n.astype(int)).tolist() for move, n in table.events.items()
    }
    return events, {state: years.sum() for state, years in table.exposure.items()}


def test_two_states_have_the_closed_form():
    rates = {("active", "inactive"): [0.1] * 10, ("inactive", "active"): [0.3] * 10}
    chances = StateTable.from_m(range(30, 40), rates).occupancy("inactive", 32)
    assert chances["active"].tolist() == approx(0.75 * (1 - np.exp(-0.4 * np.arange(9))))


def test_simulated_careers_give_back_every_true_rate():
    spells, _ = truth.careers(4000, seed=1)
    table, records = moves_between_states(*(spells[c] for c in spells), observed=range(1382, 1400))
    assert records.used.all()
    assert set(table.rates) == set(truth.MOVES)
    for move, force in truth.MOVES.items():
        expected = force * table.exposure[move[0]].sum()
        assert table.events[move].sum() == approx(expected, abs=3 * np.sqrt(expected))


def test_the_chance_of_each_state_is_its_share_of_simulated_lives():
    _, held = truth.careers(4000, seed=2)
    rates = {move: [force] * 10 for move, force in truth.MOVES.items()}
    chances = StateTable.from_m(range(25, 35), rates).occupancy().iloc[-1].drop("age")
    assert chances.to_dict() == approx({s: n / 4000 for s, n in Counter(held).items()}, abs=0.02)


def test_overlapping_and_touching_spells_are_one_and_a_gap_is_inactive():
    events, years = moves(
        (1375, "withdrawn", 1383),
        (1381, "withdrawn", 1385.5),
        (1385.5, "withdrawn", 1387.5),
        (1390.25, "active", np.nan),
    )
    assert events == {("active", "inactive"): [37], ("inactive", "active"): [40]}
    assert years == approx({"active": 17.25, "inactive": 2.75})


def test_a_disability_ends_every_spell_and_its_closure_lets_a_later_one_be_a_recovery():
    events, years = moves(
        (1380, "active", np.nan),
        (1381, "disabled", 1384.5),
        (np.nan, "closed", 1386.5),
        (1386.5, "withdrawn", 1390.5),
    )
    assert events == {
        ("active", "disabled"): [34],
        ("disabled", "active"): [36],
        ("active", "inactive"): [40],
    }
    assert years == approx({"active": 8.5, "disabled": 2, "inactive": 9.5})


def test_a_pensioner_whose_death_row_repeats_the_entry_dies_retired():
    events, years = moves((1380, "retired", 1390.5), (1380, "dead", 1395.5))
    assert events == {("active", "retired"): [40], ("retired", "dead"): [45]}
    assert years == approx({"active": 10.5, "retired": 5})


def test_a_life_with_a_faulty_record_is_left_out_whole():
    status, ended = ["dead", "withdrawn", "active", "?"], [1390, 1379, np.nan, 1390]
    _, records = moves_between_states(
        [1, 2, 2, 3], [1350] * 4, [1380] * 4, status, ended, observed=range(1380, 1400)
    )
    assert records.left_out == {
        "the status is missing or unknown": 1,
        "the dates are out of order": 1,
        "another record of the life is faulty": 1,
    }


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: StateTable.from_m([30], {("a", "b"): [-1]}), "age 30, the rate from a to b"),
        (lambda: StateTable.from_m([30], {("a", "a"): [1]}), "does not change the state"),
        (lambda: StateTable.from_m([30], {("a", "b"): [1]}).occupancy("c"), "not a state"),
        (lambda: StateTable.from_counts([30], {("a", "b"): [2]}, {"a": [0]}), "exposure of a"),
    ],
)
def test_an_impossible_model_is_refused(call, said):
    with pytest.raises(InputError, match=said):
        call()


def test_the_share_of_cases_still_open_follows_from_their_rates():
    began, closed = [1390] * 4, [1390.5, 1391.5, np.inf, np.inf]
    table, _ = case_closures(["a"] * 4, began, closed, observed=range(1390, 1393))
    assert table["still_open"].tolist() == approx(np.exp([0, -1 / 3.5, -1 / 3.5 - 1 / 2.5]))


def test_a_case_counts_only_in_the_years_observed():
    began, closed = [1388.5, 1390, 1385, 1391], [1391.25, 1395, 1389, 1390]
    table, records = case_closures(["a"] * 4, began, closed, observed=range(1390, 1392))
    assert table[["duration", "closures", "exposure"]].to_numpy().tolist() == [
        [0, 0, 1],
        [1, 0, 1.5],
        [2, 1, 0.75],
    ]
    assert records.left_out == {"closed before it began": 1, "not open in the years observed": 1}

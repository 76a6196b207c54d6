"""Moves between states and closures of cases, against a simulation's known truth."""

import numpy as np
import pandas as pd
import pytest
from tests.studies import run, table

from lifetally.hashes import hash_folder
from lifetally.simulation import simulate

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def moving(tmp_path_factory):
    folder = tmp_path_factory.mktemp("moving")
    simulate(folder, 60_000, 1, defects=False, moves=True)
    run(folder, "report")
    return folder


def truth(folder, name):
    return pd.read_csv(folder / "truth" / f"{name}.csv")


def true_moves(folder, origin, target, decrement):
    """The pipeline's rows for one move, with the events expected at the true force."""
    found = table(folder, "moves").query(f"`from` == '{origin}' and to == '{target}'")
    forces = truth(folder, "forces").query(f"state == '{origin}' and decrement == '{decrement}'")
    found = found.merge(forces.astype({"age": float}).query("age % 1 == 0").astype({"age": int}))
    return found.assign(expected=found["force"] * found["exposure"])


def assert_within_chance(sums):
    assert sums["expected"].min() > 10
    assert ((sums["events"] - sums["expected"]).abs() < 3.3 * np.sqrt(sums["expected"])).all()


def test_the_ledger_and_every_day_and_exit_come_back_exactly(moving):
    pd.testing.assert_frame_equal(table(moving, "ledger"), truth(moving, "ledger"))
    keys = ["year", "sex", "state", "decrement"]
    found = table(moving, "exposure").groupby(keys)[["events", "days"]].sum()
    expected = truth(moving, "experience").set_index(keys)[["events_reported", "days_reported"]]
    assert found.to_numpy().tolist() == expected.sort_index().to_numpy().tolist()
    assert not table(moving, "warnings")["message"].str.contains("closures").any()


def test_the_rates_of_return_and_recovery_are_the_true_ones(moving):
    returns = true_moves(moving, "inactive", "active", "return")
    assert_within_chance(
        returns.groupby(["sex", returns["age"] > 32])[["events", "expected"]].sum()
    )
    recoveries = true_moves(moving, "disabled", "active", "recovery")
    assert_within_chance(recoveries.groupby(recoveries["age"] > 45)[["events", "expected"]].sum())
    covered = returns.query("lower <= force <= upper")
    assert len(covered) > 0.9 * len(returns)


def test_the_rate_of_withdrawal_is_the_true_one_but_for_the_last_days_of_the_study(moving):
    leavers = true_moves(moving, "active", "inactive", "withdrawal")
    leavers["expected"] *= 1 - 36 / (4 * 365)
    assert_within_chance(leavers.groupby("sex")[["events", "expected"]].sum())


def test_each_kind_of_case_closes_at_its_true_rate(moving):
    cases = table(moving, "case_closures").merge(truth(moving, "closures"))
    cases["events"] = cases["closures"] - cases["deaths"]
    cases["expected"] = cases["force"] * cases["exposure"]
    disability = cases["kind"] == "disability"
    by_stage = cases.groupby(["kind", ~disability & (cases["duration"] >= 2)])
    sums = by_stage[["events", "expected"]].sum()
    recoveries = true_moves(moving, "disabled", "active", "recovery")["expected"].sum()
    sums.loc[("disability", False), "expected"] += recoveries
    assert len(sums) == 5
    assert_within_chance(sums)


def test_the_chance_of_each_state_is_that_of_the_true_forces(moving):
    forces = truth(moving, "forces").query("sex == 'male'").set_index(["decrement", "state", "age"])
    force = forces["force"].to_dict()
    found = table(moving, "state_chances").query("sex == 'male'").set_index("age")
    active, inactive, step = 1.0, 0.0, 0.01
    # So few are disabled by 40 that their return can be left out.
    for age in np.arange(found.index[0], 40, step) // 1 + 0.5:
        leave = active * force["withdrawal", "active", age] * step
        back = inactive * force["return", "inactive", age] * step
        lost = active * (force["death", "active", age] + force["disability", "active", age]) * step
        active, inactive = active - leave + back - lost, inactive + leave - back
    assert found.loc[40, ["active", "inactive"]].tolist() == pytest.approx(
        [active, inactive], abs=0.025
    )
    assert found.drop(columns="sex").sum(axis=1).to_numpy() == pytest.approx(1)


def test_further_years_leave_the_earlier_extracts_alike_and_defects_keep_their_ledger(tmp_path):
    for name, years in (("short", range(1390, 1392)), ("long", range(1390, 1394))):
        simulate(tmp_path / name, 3000, 2, years=years, form="windows-1256", moves=True)
    short, long = (hash_folder(tmp_path / name / "extracts") for name in ("short", "long"))
    assert len(short) == 10
    assert short.items() <= long.items()
    run(tmp_path / "short", "validate")
    ledger = table(tmp_path / "short", "ledger")
    pd.testing.assert_frame_equal(ledger, truth(tmp_path / "short", "ledger"))

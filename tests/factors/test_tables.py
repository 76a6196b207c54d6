import numpy as np
import pandas as pd
import pytest

from lifetally.factors.tables import Whole, select_ratios, ultimate_table
from lifetally.tables import LifeTable

AGES = np.arange(50, 111)
FORCE = 4e-5 * np.exp(0.092 * (AGES + 0.5))


def table_of(force):
    return LifeTable.from_q(AGES, np.append(-np.expm1(-force[:-1]), 1))


def two_groups(ratio, rich_years, poor_years=1e6):
    """Exact counts at 50-95. The rich have this ratio to the poor, and three times the pension."""
    ratio = np.broadcast_to(ratio, AGES.shape)
    cells = pd.concat(
        pd.DataFrame({"age": AGES, "rich": rich, "central_exposure": years, "m": m, "w": w})
        for rich, years, m, w in (
            (True, rich_years, FORCE * ratio, 3),
            (False, poor_years, FORCE, 1),
        )
    ).query("age <= 95")
    years = cells["central_exposure"]
    cells = cells.assign(year=1400, events=cells["m"] * years, pension_exposure=cells["w"] * years)
    cells["pension_events"] = cells["w"] * cells["events"]
    cells["pension_square_exposure"] = cells["w"] ** 2 * years
    whole = table_of(FORCE * (ratio * rich_years + poor_years) / (rich_years + poor_years))
    return Whole(whole, cells), cells["rich"].to_numpy()


def test_a_large_level_gets_its_own_table_although_its_advantage_fades_with_age():
    ratio = np.exp(-0.01 * (95 - np.minimum(AGES, 95)))
    whole, rich = two_groups(ratio, 1e4)
    part = whole.part("rich", rich)
    truth = table_of(FORCE * ratio).expectancy(60)
    assert part.credibility == 1
    assert part.table.expectancy(60) == pytest.approx(truth, abs=0.03)
    assert part.limits[1].expectancy(60) < truth < part.limits[0].expectancy(60)
    assert truth - whole.table.expectancy(60) > 1


def test_a_thin_level_borrows_by_the_square_root_rule():
    whole, rich = two_groups(0.5, 10)
    z = np.sqrt(5 * FORCE[AGES <= 95].sum() / 1082.2)
    part = whole.part("rich", rich)
    assert part.credibility == pytest.approx(z, rel=1e-3)
    np.testing.assert_allclose(part.table.qx, table_of(FORCE * (1 - z / 2)).qx, rtol=1e-3)


def test_a_table_by_amounts_leans_to_those_who_are_paid_more():
    whole, _ = two_groups(0.6, 1e6)
    weighted = whole.part("by pension", weight="pension").table
    np.testing.assert_allclose(weighted.qx, table_of(FORCE * (3 * 0.6 + 1) / 4).qx, rtol=1e-6)


def test_select_ratios_are_against_the_longest_duration_and_a_thin_one_is_drawn_in():
    risks = pd.DataFrame(
        {
            "level": ["0", "1", "2"],
            "events": [6e5, 0, 1e5],
            "expected": [6e5, 4, 3e5],
            "relative_risk": [1, 0, 1 / 3],
        }
    )
    assert select_ratios(risks, 3) == pytest.approx([3, 0.75, 1, 1], rel=1e-4)


def test_the_ultimate_table_is_the_aggregate_without_its_select_lives():
    cells = pd.DataFrame({"age": np.tile(AGES, 2), "duration": np.repeat([0, 7], len(AGES))})
    cells["central_exposure"] = np.where(cells["duration"] == 0, 1e6 * (cells["age"] < 70), 3e6)
    aggregate = table_of(FORCE * np.where(AGES < 70, (3 + 3) / 4, 1))
    ultimate = ultimate_table(aggregate, cells, np.array([3.0, 1.0]))
    np.testing.assert_allclose(ultimate.qx, table_of(FORCE).qx, rtol=1e-5)

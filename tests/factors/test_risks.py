import numpy as np
import pandas as pd
import pytest
from tests.factors.cubes import RISKS, cube, force

from lifetally.errors import InputError
from lifetally.factors.design import Model
from lifetally.factors.levels import levels_of, select_durations
from lifetally.factors.risks import fit_risks

MODEL = Model(list(RISKS), adjust=["year"], curves=["sex"])


def rows_of(cells, model=MODEL):
    return fit_risks(cells, model).relative_risks().set_index(["factor", "level"])


def test_effects_that_age_and_each_other_hide_come_back_from_exact_counts():
    cells = cube(0, size=1e7)
    cells["events"] = cells["m"] * cells["central_exposure"]
    crude = cells.groupby("pay")["events"].sum() / cells.groupby("pay")["central_exposure"].sum()
    assert crude["3"] > crude["2"]
    risks = fit_risks(cells, MODEL)
    found = risks.relative_risks()
    truth = [RISKS[row.factor][row.level] for row in found.itertuples()]
    np.testing.assert_allclose(found["relative_risk"], truth, rtol=1e-3)
    np.testing.assert_allclose(found["events"] / found["expected"], truth, rtol=1e-3)
    np.testing.assert_allclose(risks.m, cells["m"], rtol=0.02)


@pytest.mark.slow
def test_limits_cover_the_truth_and_a_factor_with_no_effect_is_seldom_found():
    covered, found = [], []
    for seed in range(150):
        cells = cube(seed).assign(noise=np.random.default_rng(seed).integers(0, 4, 1800))
        risks = fit_risks(cells, Model([*RISKS, "noise"], adjust=["year"], curves=["sex"]))
        rows = risks.relative_risks().query("note == '' and factor != 'noise'")
        covered += [r.lower < RISKS[r.factor][r.level] < r.upper for r in rows.itertuples()]
        found.append(risks.tests()["p_value"].iloc[-1] < 0.05)
    assert 0.92 <= np.mean(covered) <= 0.98
    assert 0.01 <= np.mean(found) <= 0.10


def test_one_factor_alone_has_the_closed_form_of_two_poisson_counts():
    cells = pd.DataFrame(
        {
            "age": 0,
            "kind": ["a", "b", "c"],
            "events": [40, 30, 0],
            "central_exposure": [4e3, 1e3, 500],
        }
    )
    risks = fit_risks(cells, Model(["kind"], smooth=None))
    found = risks.relative_risks().set_index("level")
    reach = np.exp(1.959964 * np.sqrt(1 / 40 + 1 / 30))
    limits = found[["relative_risk", "lower", "upper"]]
    assert limits.loc["b"].tolist() == pytest.approx([3, 3 / reach, 3 * reach])
    assert limits.loc["c"].tolist() == pytest.approx([0, 0, -np.log(0.025) / 5])
    assert found["note"].tolist() == ["base", "", "no_exits"]
    g = 2 * (40 * np.log(40 / 4e3) + 30 * np.log(30 / 1e3) - 70 * np.log(70 / 5500))
    test = risks.tests().iloc[0]
    assert [test.statistic, test.freedom, test.p_value] == pytest.approx([g, 2, np.exp(-g / 2)])


def test_a_level_that_another_factor_implies_has_no_estimate_and_harms_no_other():
    cells = cube(1)
    twice = cells.assign(underground=cells["trade"] == "mine")
    risks = fit_risks(twice, Model([*RISKS, "underground"], adjust=["year"], curves=["sex"]))
    found = risks.relative_risks().set_index(["factor", "level"])
    aliased = found[found["note"] == "aliased"]
    assert list(aliased.index) == [("trade", "mine"), ("underground", "True")]
    assert aliased["relative_risk"].isna().all()
    assert risks.tests()["freedom"].tolist() == [2, 1, 0]
    limits = ["lower", "upper"]
    np.testing.assert_allclose(found.loc["pay", limits], rows_of(cells).loc["pay", limits], 1e-4)


def test_a_factor_that_only_some_lives_have_is_compared_among_those():
    """Pensioners have no pay. Nor have those who are about to retire, and they all survive."""
    cells = pd.DataFrame(
        [
            ("active", "low", 30, 2000.0),
            ("active", "high", 10, 1000.0),
            ("active", None, 0, 500.0),
            ("retired", None, 900, 9000.0),
        ],
        columns=["state", "pay", "events", "central_exposure"],
    )
    risks = fit_risks(cells.assign(age=60), Model(["pay"], adjust=["state"], smooth=None))
    found = risks.relative_risks().set_index("level")
    assert found["note"].to_dict() == {"high": "", "low": "base", "unknown": "aliased"}
    assert found.loc["high", "relative_risk"] == pytest.approx(2 / 3)
    g = 2 * (30 * np.log(30 / 2000) + 10 * np.log(10 / 1000) - 40 * np.log(40 / 3000))
    test = risks.tests().iloc[0]
    assert [test.statistic, test.freedom] == pytest.approx([g, 1], abs=1e-4)


def test_duration_has_its_own_effect_in_each_state_and_a_thin_state_shares_a_curve():
    parts = {"state": ["retired", "disabled", "thin"], "age": range(50, 80), "years": range(6)}
    cells = pd.MultiIndex.from_product(parts.values(), names=parts).to_frame(index=False)
    first = cells["state"].map({"retired": 0.8, "disabled": 3, "thin": 1})
    years = np.where(cells["state"] == "thin", 2, 1e4)
    m = force(cells["age"], "male") * np.where(cells["years"] == 0, first, 1)
    m *= np.where(cells["state"] == "disabled", np.exp((90 - cells["age"]) / 20), 1)
    cells = cells.assign(
        duration=select_durations(cells["years"], 2), events=m * years, central_exposure=years
    )
    risks = fit_risks(cells, Model(["duration"], curves=["state"], within={"duration": "state"}))
    found = risks.relative_risks()
    assert risks.design.curves == 2
    assert found["level"].tolist() == ["0", "1", "2+"] * 3
    np.testing.assert_allclose(found["relative_risk"], [3, 1, 1, 0.8, 1, 1, 1, 1, 1], rtol=1e-3)


def test_levels_are_in_natural_order_with_the_unknown_last():
    codes, levels = levels_of(pd.Series(["grade 10", None, "grade 2", "", "a"]))
    assert levels == ["a", "grade 2", "grade 10", "unknown"]
    assert codes.tolist() == [2, 3, 1, 3, 0]


def test_an_id_is_refused_as_a_factor():
    with pytest.raises(InputError, match="1,800 levels, and a factor may have 200"):
        fit_risks(cube(0).assign(id=range(1800)), Model(["id"]))

"""Published models of public data. Each test names the source of its figures."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from lifetally.factors.ae import ae_by
from lifetally.factors.design import Model
from lifetally.factors.risks import fit_risks
from lifetally.factors.tables import select_table
from lifetally.graduation import PSpline
from lifetally.graduation.poisson import deviance
from lifetally.tables import LifeTable


def split(spells, origin, cuts):
    """Cut spells, which run from `start` to `end`, where time since `origin` reaches a cut."""
    since = spells[origin] if origin else 0
    first = np.searchsorted(cuts, spells["start"] - since + 1e-10)
    count = np.searchsorted(cuts, spells["end"] - since - 1e-10) - first + 1
    pieces = spells.loc[spells.index.repeat(count)]
    at = np.repeat(first, count) + pieces.groupby(level=0).cumcount().to_numpy()
    last = at == np.repeat(first + count - 1, count)
    since, edges = pieces[origin] if origin else 0, np.array([-np.inf, *cuts, np.inf])
    start = np.maximum(pieces["start"], since + edges[at])
    end = np.where(last, pieces["end"], since + edges[at + 1])
    pieces = pieces.assign(start=start, end=end, events=pieces["events"] * last)
    return pieces.assign(central_exposure=end - start, piece=at - 1).reset_index(drop=True)


def natural_spline(name, values, knots):
    """Columns that span the natural cubic splines on these knots, without the constant."""
    spline = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    inside = np.clip(values, knots[0], knots[-1])
    columns = spline(inside) + spline(inside, 1) * (values - inside)[:, None]
    return {f"{name}{at}": column for at, column in enumerate(columns.T)}


def by_level(risks):
    return risks.relative_risks().set_index(["factor", "level"])


def test_sundsvall_gives_the_coefficients_of_ehas_tpchreg_vignette(public):
    lives = pd.read_csv(public / "oldmort.csv")
    spells = lives.assign(start=lives["enter"], end=lives["exit"], events=lives["event"])
    cells = split(spells, None, np.arange(60, 101, 2))
    cells = cells.assign(age=0, born=np.floor(cells["birthdate"]) - 1800)
    bases = {"sex": "male", "civ": "unmarried"}
    model = Model(["sex", "civ"], ["piece"], numbers=["born"], bases=bases, smooth=None)
    risks = fit_risks(cells, model)
    rows = [("sex", "female"), ("civ", "married"), ("civ", "widow"), ("born", "+1")]
    found = by_level(risks).loc[rows, ["beta", "standard_error"]].round(3).to_numpy().tolist()
    assert found == [[-0.245, 0.047], [-0.397, 0.081], [-0.258, 0.079], [-0.006, 0.004]]
    assert round(risks.log_likelihood, 1) == -7265.5
    nothing = fit_risks(cells, Model(adjust=["piece"], smooth=None))
    assert round(2 * (risks.log_likelihood - nothing.log_likelihood), 2) == 43.45


@pytest.fixture(scope="module")
def diabetes(public):
    lives = pd.read_csv(public / "dmlate.csv")
    spells = lives.assign(start=lives["dodm"], end=lives["dox"], events=lives["dodth"].notna() * 1)
    return spells[spells["end"] > spells["start"]].reset_index(drop=True)


@pytest.mark.slow
def test_danish_diabetes_gives_the_models_of_epis_follow_up_vignette(diabetes):
    cells = split(diabetes.assign(doins=diabetes["doins"].fillna(9999)), "doins", [0])
    cells = split(cells.assign(insulin=cells["piece"] == 0), "dobth", np.arange(0, 110.1, 0.25))
    assert len(cells) == 228_748
    age = (cells["start"] - cells["dobth"]).to_numpy()
    on_insulin = np.maximum(cells["start"] - cells["doins"], 0).to_numpy()
    ages = natural_spline("age", age, [56.02519, 70.26407, 77.72758, 83.42574, 92.27406])
    times = natural_spline("time", on_insulin, [0, 0.3093771, 1.4907598, 3.5619439, 8.2327173])
    cells = cells.assign(age=0, **ages, **times)

    def fit(factors, numbers):
        bases = {"sex": "M", "insulin": "False"}
        risks = fit_risks(cells, Model(factors, numbers=numbers, bases=bases, smooth=None))
        expected = risks.m * cells["central_exposure"].to_numpy()
        shown = by_level(risks)[["relative_risk", "lower", "upper"]].round(3)
        return shown, deviance(cells["events"].to_numpy(), expected)

    assert round(fit([], [*ages])[1]) == 25424
    plain, _ = fit(["insulin", "sex"], [*ages])
    assert plain.loc["insulin", "True"].tolist() == [1.986, 1.792, 2.201]
    assert plain.loc["sex", "F"].tolist() == [0.668, 0.617, 0.724]
    timed, misfit = fit(["insulin", "sex"], [*ages, *times])
    assert round(misfit, 1) == 25096.8
    assert timed["relative_risk"][[("insulin", "True"), ("sex", "F")]].tolist() == [5.526, 0.674]


def test_danish_diabetes_by_duration_agrees_with_rs_glm(diabetes):
    """Recomputed in R and in NumPy, with ln m linear in age: here, the stiffest age curve."""
    cells = split(diabetes, "dobth", np.arange(0, 111)).rename(columns={"piece": "age"})
    cells = split(cells, "dodm", [0, 1, 2, 5, 10]).rename(columns={"piece": "duration"})
    model = Model(["sex", "duration"], bases={"duration": "4"}, smooth=PSpline(smoothing=1e15))
    risks = fit_risks(cells, model)
    found = by_level(risks)
    assert len(risks.design.events) == 973
    assert found["events"]["duration"].tolist() == [547, 333, 729, 713, 177]
    by_duration = found["relative_risk"]["duration"].round(4).tolist()
    assert by_duration == [1.3680, 0.9366, 0.8644, 0.9485, 1]
    assert round(found["relative_risk"]["sex", "F"], 4) == 0.6790
    assert round(risks.deviance, 2) == 702.79


def test_rectal_cancer_gives_the_ratios_of_popepis_sir_vignette(public):
    lives = pd.read_csv(public / "sire.csv", parse_dates=["bi_date", "dg_date", "ex_date"])
    born, start, end = (
        lives[name].dt.year + (lives[name].dt.dayofyear - 1) / (365 + lives[name].dt.is_leap_year)
        for name in ("bi_date", "dg_date", "ex_date")
    )
    spells = pd.DataFrame({"born": born, "entry": start, "start": start, "end": end})
    spells = spells.assign(events=(lives["status"] > 0) * 1)[end > start].reset_index(drop=True)
    cells = split(spells, "born", np.arange(0, 101)).rename(columns={"piece": "agegroup"})
    cells = split(cells[cells["agegroup"] < 100].reset_index(), None, np.arange(1951, 2014))
    cells = split(cells.assign(year=cells["piece"] + 1951), "entry", [0, 10])
    rates = pd.read_csv(public / "finland_popmort.csv").query("sex == 1")
    cells = cells.merge(rates, on=["year", "agegroup"])
    found = ae_by(cells, cells["haz"].to_numpy(), "piece")
    assert found[["actual", "expected", "ae"]].round(2).to_numpy().tolist() == [
        [4264, 1214.54, 3.51],
        [295, 267.59, 1.10],
    ]
    # The vignette has profile limits. Exact limits are a little wider.
    limits = found[["lower", "upper"]].to_numpy()
    np.testing.assert_allclose(limits, [[3.41, 3.62], [0.98, 1.23]], atol=0.0075)


def test_the_select_law_of_dickson_hardy_and_waters_gives_their_survivors():
    """Their table 3.7: μ[x]+s = 0.9^(2−s)·μ(x+s) for two years, on the standard ultimate law."""
    ages = np.arange(20, 120)
    force = 0.00022 + 2.7e-6 * 1.124**ages * 0.124 / np.log(1.124)
    ultimate = LifeTable.from_q(ages, -np.expm1(-force))
    ratios = np.array([0.9**2 - 0.9, 0.9 - 1, np.log(0.9)]) / np.log(0.9)
    q = select_table(ultimate, ratios).set_index(["age", "duration"])["qx"]
    at_22 = ultimate.lx[2]
    at_21 = at_22 / (1 - q[21, 1])
    found = [at_21 / (1 - q[20, 0]), at_21, at_22]
    assert found == pytest.approx([99_995.08, 99_973.75, 99_949.71], abs=0.01)

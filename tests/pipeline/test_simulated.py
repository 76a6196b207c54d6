"""The pipeline against a simulation's known truth."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import chi2
from tests.studies import run, table

from lifetally.dictionary.valuation import BASES
from lifetally.engine import session as engine
from lifetally.simulation import simulate, true_force
from lifetally.warehouse.store import Warehouse

pytestmark = pytest.mark.slow


def truth(folder, name, **options):
    return pd.read_csv(folder / "truth" / f"{name}.csv", **options)


def true_risk(folder, cells):
    """The product of the simulator's effects on the mortality of each cell."""
    risk = 1
    for effect in truth(folder, "relative_risks", dtype={"level": str}).itertuples():
        has_it = effect.factor == "base" or cells[effect.factor].astype(str) == effect.level
        has_it &= (cells["state"] == effect.state) | (effect.state == "all")
        risk *= np.where(has_it, effect.relative_risk, 1)
    return risk


def test_the_planted_defects_come_back_by_exact_count(demo):
    pd.testing.assert_frame_equal(table(demo, "ledger"), truth(demo, "ledger"))
    keys = ["extract", "file", "kind", "action"]
    planted = truth(demo, "defects").query("action != 'merged'").set_index(keys)["rows"]
    found = table(demo, "defects").query("kind != 'other_row_of_life'")
    assert found.set_index(keys)["rows"].to_dict() == planted.to_dict()


def test_an_ordinary_study_fails_no_check_on_its_extracts_or_exposure(demo):
    assert set(table(demo, "life_tables")["verdict"]) == {"sound"}
    checks = table(demo, "checks").query("suite != 'rows'")
    assert checks.loc[~checks["passed"], "check"].tolist() == []


@pytest.mark.parametrize(
    ("state", "decrement", "sex"),
    [
        ("active", "death", "male"),
        ("active", "death", "female"),
        ("active", "disability", "male"),
        ("retired", "death", "male"),
    ],
)
def test_the_graduated_rates_recover_the_true_ones(demo, state, decrement, sex):
    series = {"state": state, "decrement": decrement, "sex": sex}
    chosen = " and ".join(f"{name} == '{value}'" for name, value in series.items())
    rates = table(demo, "graduated_rates").query(f"{chosen} and exposure > 0")
    cells = table(demo, "exposure_by_factor").query(chosen)
    risk = true_risk(demo, cells) if decrement == "death" else 1
    weighted = (cells["central_exposure"] * risk).groupby(cells["age"]).sum()
    mix = rates["age"].map(weighted / cells.groupby("age")["central_exposure"].sum())
    true_deaths = rates["exposure"] * mix * true_force(state, decrement, sex, rates["age"])
    # Counts in bands of ages are Poisson, and a fit strays from the truth no more than they do.
    quarter = np.minimum(4 * true_deaths.cumsum() // true_deaths.sum(), 3)
    bands = rates.assign(true=true_deaths).groupby(quarter)[["expected", "true"]].sum()
    distance = np.sum((bands["expected"] - bands["true"]) ** 2 / bands["true"])
    assert len(bands) == 4
    assert distance < chi2.ppf(0.999, len(bands))


def test_the_demo_ends_with_its_figures_and_its_report_and_no_noise(demo):
    screen = (demo.parent / "screen.txt").read_text()
    ledger = truth(demo, "ledger").sum(numeric_only=True)
    for kind in ("read", "merged", "quarantined", "used"):
        assert re.search(rf"rows {kind} +{ledger[f'rows_{kind}']:,}\n", screen)
    assert screen.splitlines()[-1] == f"Open {demo / 'results' / 'report.html'}"
    ours = r"  \S|Warning: |\d+ more: |Simulated SSO|Findings$|- `\w+` \(sound\)|Results: |Open |$"
    assert [line for line in screen.splitlines() if not re.match(ours, line)] == []


def test_no_policy_id_or_birth_date_reaches_a_result_or_a_log(demo):
    people = truth(demo, "defective_rows", dtype=str)
    births = people.loc[people["birth_date"] < "1380", "birth_date"]
    secrets = {*people["policy_id"].str.lstrip("0"), *births, *births.str.replace("/", "")}
    places = [
        "results/**/*",
        "audit/*",
        "warehouse/runs/*",
        "warehouse/*.*",
        "warehouse/*/_*/*.json",
    ]
    paths = [path for place in places for path in demo.glob(place) if path.is_file()]
    assert len(paths) > 50
    for path in [*paths, demo.parent / "screen.txt"]:
        # Digits inside a decimal fraction or a hash are no ID.
        words = re.findall(r"(?<![\w.])[\d/]{8,}(?![\w.])", path.read_text(errors="replace"))
        assert not secrets & {word.lstrip("0") for word in words}, path


def test_the_clean_twin_gives_the_true_days_and_exits_in_shares_as_in_one_pass(
    tmp_path, monkeypatch
):
    simulate(tmp_path, 8_000, seed=2, years=range(1390, 1393), defects=False)
    counts, shares = [], Warehouse.shares

    def counted(warehouse, rows):
        counts.append(len(made := list(shares(warehouse, rows))))
        return made

    monkeypatch.setattr(Warehouse, "shares", counted)
    # So small a limit that an extract is joined in three shares.
    monkeypatch.setattr(engine, "_BYTES_PER_JOINED_ROW", 2**31 // 3_000)
    run(tmp_path)
    keys = ["year", "sex", "state", "decrement"]
    found = table(tmp_path, "exposure").groupby(keys)[["events", "days"]].sum()
    true = truth(tmp_path, "experience").set_index(keys)[["events_reported", "days_reported"]]
    assert found.to_numpy().tolist() == true.loc[found.index].to_numpy().tolist()
    assert len(found) == len(true)
    assert max(counts) >= 3


def test_the_demo_values_its_fund_on_every_basis(demo):
    rows = table(demo, "liabilities").query("state == 'all' and sex == 'all'").set_index("basis")
    assert list(rows.index) == list(BASES)
    dearer = rows.index[rows["difference_percent"] > 0]
    # The simulated fund outlives TD 88-90, and its well paid members live longest.
    assert set(dearer) == {"amounts", "interest_down", "longer_life"}
    assert table(demo, "funding")["runs_out"].isin(table(demo, "projection")["year"]).all()

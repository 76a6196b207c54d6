import io
import json
import subprocess
import sys

import pandas as pd
import pytest

TD = "--table td-88-90 --interest 16%:2,13%:2,10%"
PENSION = "annuity --table td-88-90 --age 62 --defer 3 --term 10 --interest regulation-68 --spot"


@pytest.fixture
def price(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda line: cli("price", *line.split())


def as_json(outcome):
    assert outcome.status == 0, outcome.err
    return json.loads(outcome.out)


def as_frame(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


@pytest.mark.parametrize(
    ("contract", "premium"),
    [
        ("term", 21.07),
        ("endowment", 335.84),
        ("pure-endowment", 314.77),
        ("annuity --defer 3", 4231.98),
    ],
)
def test_json_has_the_single_premium_and_its_basis(price, contract, premium):
    answer = as_json(price(f"{contract} {TD} --age 40 --term 10 --amount 1000 --json"))
    assert answer["single_premium"] == pytest.approx(premium, abs=0.006)
    assert answer["table"] == "TD 88-90"
    assert answer["interest"] == "16% in years 1-2, 13% in years 3-4, then 10%; chained"
    assert "paid" in answer["conventions"]


def test_the_amount_is_one_by_default(price):
    frame = as_frame(price("whole-life --table td-88-90 --age 30 --interest 0"))
    assert frame.single_premium[0] == pytest.approx(1)


def test_a_fuzzy_price_has_its_cuts_beside_the_crisp_figures(price):
    answer = as_json(price(f"{PENSION} --spread 2% --quantiles 10% --at-most 1.5 --json"))
    widest = {name: (cuts[0]["lower"], cuts[0]["upper"]) for name, cuts in answer["cuts"].items()}
    assert (answer["single_premium"], answer["feng_variance"]) == pytest.approx(
        (3.3210, 1.2919), abs=5e-5
    )
    assert widest["annual_premium"] == pytest.approx((1.1933, 1.4577), abs=5e-5)
    assert widest["quantile_10"] == pytest.approx((1.4628, 1.6691), abs=5e-5)
    assert widest["probability_at_most"] == pytest.approx((0.0994, 0.1222), abs=1e-4)


@pytest.mark.parametrize("target", ["--relative-survival 90%:5", "--life-expectancy 16.3037"])
def test_beta_is_solved(price, target):
    answer = as_json(price(f"whole-life {TD} --age 40 {target} --json"))
    assert round(answer["impairment"]["beta"], 3) == 7.060
    assert answer["table"].startswith("TD 88-90, with q* = 7.06")


def test_the_options_of_a_life_and_its_expenses_reach_the_price(price, tmp_path):
    (tmp_path / "mine.csv").write_text("age,qx\n40,0.01\n41,0.02\n42,0.04\n43,0.05\n")
    answer = as_json(
        price(
            "term --table mine.csv --interest 0% --age 40 --term 2 --amount 100 --growth 50% "
            "--beta 2 --extra 1% --age-shift 1 --premium-term 1 --expenses fee=1,initial=3% "
            "--commission 20% --json"
        )
    )
    net = 100 * 0.05 + 150 * 0.95 * 0.09
    assert answer["annual_premium"] == pytest.approx(net)
    assert answer["gross_annual_premium"] == pytest.approx((net + 3 + 1.95) / 0.8)


def test_the_method_is_named_for_monthly_payments(price):
    yearly = as_json(price(f"annuity {TD} --age 60 --json"))
    monthly = as_json(
        price(f"annuity {TD} --age 60 --frequency 12 --arrear --method woolhouse --json")
    )
    assert monthly["single_premium"] == pytest.approx(yearly["single_premium"] - 13 / 24)
    assert "monthly in arrear; Woolhouse" in monthly["conventions"]


def test_each_sheet_is_printed_with_its_basis(price):
    sheets = {
        show: as_frame(price(f"{PENSION} --show {show}")) for show in ("reserves", "distribution")
    }
    sheets["columns"] = as_frame(price("--show commutation --table td-88-90 --interest 10%"))
    sheets["fuzzy"] = as_frame(price(f"{PENSION} --show distribution --spread 2% --alphas 0"))
    assert sheets["reserves"].reserve[12] == pytest.approx(1)
    assert sheets["distribution"].probability.iloc[-1] == pytest.approx(0.7119, abs=5e-5)
    assert sheets["columns"].Dx[0] == 100_000
    assert sheets["fuzzy"].lower[3] == pytest.approx(1.4628, abs=5e-5)
    for sheet in sheets.values():
        assert sheet[["table", "interest", "conventions"]].notna().all(axis=None)


def test_several_of_anything_are_set_side_by_side(price):
    frame = as_frame(
        price(f"term,whole-life {TD} --table tv-88-90 --age 40-60:10 --term 10,20 --amount 1000")
    )
    men, women = (frame[frame.table == name] for name in ("TD 88-90", "TV 88-90"))
    assert len(men) == len(women) == 9
    assert men.single_premium[:6].round(2).tolist() == [21.07, 49.36, 102.3, 38.93, 84.13, 165.65]
    ratios = women.single_premium.to_numpy() / men.single_premium.to_numpy()
    assert women.difference_percent.tolist() == pytest.approx(100 * (ratios - 1))


def test_sex_chooses_among_a_studys_tables_and_spares_a_standard_one(price, tmp_path):
    (tmp_path / "study/results").mkdir(parents=True)
    rows = [
        f"all,{sex},{age},{q}\n"
        for sex, q in [("male", 0.02), ("female", 0.01)]
        for age in (40, 41)
    ]
    (tmp_path / "study/results/life_tables.csv").write_text("state,sex,age,qx\n" + "".join(rows))
    frame = as_frame(price(f"term {TD} --table study --sex female --age 40 --term 1"))
    assert frame.single_premium[1] == pytest.approx(0.01 / 1.16)


def test_a_terminal_gets_the_basis_once_above_the_figures(price, monkeypatch):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)
    lines = price(PENSION).out.splitlines()
    assert lines[0] == "Table: TD 88-90"
    assert ["single_premium", "3.32099"] in [line.split() for line in lines]
    assert price(f"{PENSION} --show reserves").out.count("TD 88-90") == 1


def test_output_goes_to_a_file_but_never_over_an_input(price, tmp_path):
    assert price(f"{PENSION} -o price.json").out == ""
    assert round(json.loads((tmp_path / "price.json").read_bytes())["single_premium"], 4) == 3.3210
    (tmp_path / "q.csv").write_text("age,qx\n40,0.5\n41,1\n")
    assert price("annuity --table q.csv --age 40 --interest 0 -o ./q.csv").status == 2
    assert (tmp_path / "q.csv").read_text().startswith("age,qx")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "title"),
    [
        (PENSION, "Distribution of the present value"),
        (f"{PENSION} --spread 2%", "Membership function"),
        (f"{PENSION} --beta 2+-1 --show distribution", "with its cut at α = 0"),
        (f"{PENSION} --show reserves", "Reserves"),
        (f"{PENSION} --table tv-88-90", "difference from TD 88-90"),
        (f"term {TD} --age 40,50 --term 10", "Single premiums"),
    ],
)
def test_each_answer_has_a_chart_that_states_its_basis(price, tmp_path, line, title):
    assert price(f"{line} --chart chart.svg").status == 0
    drawing = (tmp_path / "chart.svg").read_text()
    assert title in drawing
    assert "Table: TD 88-90" in drawing
    assert "mark-line" in drawing


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("term --age 40", "--interest is missing"),
        (f"{TD} --age 40", "PRODUCT is missing"),
        (f"pension {TD} --age 40", "not a product"),
        (f"term {TD} --age 40", "needs a `term`"),
        (f"whole-life {TD} --age 40 --term 10", "takes no `term`"),
        (f"term {TD} --age 100 --term 10", "run past TD 88-90"),
        (f"annuity {TD} --age 40.5", "whole years"),
        (f"annuity {TD} --age 60-40", "whole years"),
        (f"annuity {TD} --age 0-999 --term 1-999", "1 to 100,000"),
        (f"annuity {TD} --age 40 --amount nan", "`amount` is nan"),
        (f"annuity {TD} --age 40 --at-most nan", "is nan"),
        (f"annuity {TD} --age 40 --growth 5", "Write 5%"),
        (f"annuity {TD} --age 40 --frequency often", "--frequency"),
        (f"annuity {TD} --age 40 --beta two", "--beta"),
        (f"annuity {TD} --age 40 --expenses rent=1", "NAME=VALUE"),
        (f"annuity {TD} --age 40 --relative-survival 90%", "90%:5"),
        (f"annuity {TD} --age 40 --beta 2 --life-expectancy 9", "--beta has no effect"),
        (f"annuity {TD} --age 40 --alphas 0,1", "--alphas has no effect"),
        (f"annuity {TD} --age 40 --sex female", "--sex has no effect"),
        (f"annuity {TD} --age 40,50 --show reserves", "--show has no effect"),
        (f"annuity {TD} --age 40,50 --spread 1%", "cannot use a fuzzy rate"),
        (f"annuity {TD} --age 40 --chart chart.gif", ".png"),
        (f"annuity {TD} --age 40 -o nowhere/x.csv", "folder that exists"),
        ("annuity --table td-88-90 --age 40 --interest 16", "Write 16% or 0.16"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(price, line, cause):
    outcome = price(line)
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in outcome.err


@pytest.mark.slow
def test_a_price_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "lifetally", "price", *PENSION.split()]
    log = subprocess.run([*command, "--json"], capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "numpy" in imported
    assert not imported & {"pandas", "scipy", "altair", "pyarrow", "pyspark"}

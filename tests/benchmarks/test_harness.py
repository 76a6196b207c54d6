import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest
from benchmarks import accuracy
from benchmarks.__main__ import main
from benchmarks.studies import PLACEHOLDER_FILE, Studies
from benchmarks.targets import report
from benchmarks.timing import CommandFailedError, timed

from lifetally.simulation import simulate, true_force


def line_of(table, *words):
    (line,) = (line for line in table.splitlines() if all(word in line for word in words))
    return [cell.strip() for cell in line.strip("|").split("|")]


def test_a_target_is_met_missed_failed_or_not_run():
    table = report(
        {
            "duckdb": {"seconds": 40.0, "peak_gb": 1.0},
            "embedded": {"seconds": 80.0, "peak_gb": 4.5, "stages": {"ingest": 30.0}},
            "spark": {"failed": "exit status 1"},
        }
    )
    beside_duckdb = line_of(table, "embedded engine", "duckdb")
    assert beside_duckdb[1:] == ["80.0 s", "duckdb: 40.0 s", "2.00", "at most 2.2 ×", "yes"]
    assert line_of(table, "embedded engine", "actxps")[-1] == "not run"
    assert line_of(table, "Peak memory, embedded")[-1] == "**no**"
    assert line_of(table, "local Apache Spark")[-1] == "**failed**"
    assert line_of(table, "| embedded |")[-3:] == ["80.0", "30.0", "50.0"]


def test_a_wrong_ledger_or_a_changed_exposure_is_named():
    run = {"seconds": 1.0, "peak_gb": 1.0, "ledger_errors": 0, "exposure": "a"}
    table = report(
        {"embedded": run, "spark": {**run, "exposure": "b"}, "tenth": {**run, "ledger_errors": 2}}
    )
    assert line_of(table, "ledger is")[1::4] == ["2 of 3, not tenth", "**no**"]
    assert line_of(table, "exposure is")[1::4] == ["0 of 1, not spark", "**no**"]


@pytest.mark.slow
def test_peak_memory_counts_a_grandchild(tmp_path):
    hold = "import time; held = b'x' * 300_000_000; time.sleep(1.5)"
    start = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {hold!r}])"
    assert 0.3 < timed([sys.executable, "-c", start], tmp_path / "log")["peak_gb"] < 0.4


def test_a_command_that_fails_gives_no_figure(tmp_path):
    with pytest.raises(CommandFailedError, match="exit status 3"):
        timed([sys.executable, "-c", "raise SystemExit(3)"], tmp_path / "log")


def test_the_ledger_check_sees_a_wrong_count_and_a_missing_file(tmp_path):
    simulate(tmp_path, 500, 1)
    shutil.rmtree(tmp_path / "extracts/1393")
    ledger = pd.read_csv(tmp_path / "truth/ledger.csv").query("extract < 1393")
    (tmp_path / "results").mkdir()
    wrong = ledger.assign(rows_used=ledger["rows_used"] + (ledger.index == 2))
    for frame, errors in ((ledger, 0), (wrong, 1), (ledger[1:], 4)):
        frame.to_csv(tmp_path / "results/ledger.csv")
        assert accuracy.ledger_errors(tmp_path) == errors


@pytest.mark.parametrize(("bias", "within_band"), [(0, 1), (0.1, 0)])
def test_the_rate_check_measures_a_known_bias(tmp_path, bias, within_band):
    ages = np.arange(30, 55)
    true = true_force("active", "death", "male", ages)
    m = true * (1 + bias)
    rates = pd.DataFrame({"age": ages, "m": m, "exposure": 100 / true, "expected": 100 * m / true})
    rates = rates.assign(state="active", decrement="death", sex="male")
    (tmp_path / "results").mkdir()
    rates.assign(lower=0.95 * m, upper=1.05 * m).to_csv(tmp_path / "results/graduated_rates.csv")
    # 2,500 exits, whose standard error is 2%.
    assert accuracy.recovery(tmp_path) == pytest.approx(
        {"worst_level": bias / 0.02, "rate_error": bias, "within_band": within_band}, abs=1e-9
    )


def test_the_placeholder_study_has_one_id_on_a_twelfth_as_many_rows_again(tmp_path):
    rows = pd.read_csv(Studies(tmp_path, 24_000).with_placeholder() / PLACEHOLDER_FILE)
    assert (len(rows), rows["policy_id"].nunique()) == (2_000, 1)


@pytest.mark.slow
def test_a_job_run_alone_saves_its_figures_and_keeps_its_study(tmp_path, capsys):
    arguments = ["--lives", "20000", "--folder", str(tmp_path), "--only"]
    assert main([*arguments, "duckdb"]) == 0
    saved = json.loads((tmp_path / "20000/figures.json").read_text())
    assert saved["duckdb"]["share_of_true_days"] == pytest.approx(1, abs=0.005)
    assert len(list(tmp_path.glob("20000/national/extracts/*"))) == 4
    first = capsys.readouterr().out
    assert main(arguments) == 0
    assert capsys.readouterr().out == first

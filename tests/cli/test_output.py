import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from tests.studies import set_settings

from lifetally.cli.output import print_table

STANDARD = "age,men,women\n40,0.01,0.005\n41,0.02,0.01\n42,1,1\n"
COMMANDS = {
    "graduate": "graduate data.csv --show ae --table {}",
    "table": "table {}",
    "price": "price annuity --age 40 --interest 5% --table {}",
}


@pytest.fixture(params=COMMANDS)
def command(request, cli, tmp_path, monkeypatch):
    """Each of the three commands, reading a table."""
    monkeypatch.chdir(tmp_path)
    Path("std.csv").write_text(STANDARD)
    Path("data.csv").write_text("age,deaths,exposure\n40,10,1000\n41,20,1000\n")
    line = COMMANDS[request.param]
    return lambda *options, table="std.csv#men": cli(*line.format(table).split(), *options)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["-o", "std.csv"], "this is an input"),
        (["-o", "link.csv"], "this is an input"),
        (["--json", "-o", "out.csv"], "--json writes JSON"),
        (["-o", "out.parquet"], "cannot write a .parquet"),
        (["-o", "out.svg", "--chart", "out.svg"], "cannot write a .svg"),
        (["-o", "nowhere/out.csv"], "a folder that exists"),
    ],
)
def test_a_wrong_target_is_refused_and_nothing_is_written(command, options, said):
    Path("link.csv").symlink_to("std.csv")
    outcome = command(*options)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err
    assert Path("std.csv").read_text() == STANDARD
    assert not list(Path().glob("out.*"))


def test_a_file_holds_what_would_have_been_printed(command):
    for name in ("out.csv", "out.txt"):
        assert f"Wrote {name}" in command("-o", name).err
        assert Path(name).read_bytes().decode() == command().out
    for options in (["-o", "out.JSON"], ["--json", "-o", "out.txt"]):
        assert command(*options).out == ""
        assert json.loads(Path(options[-1]).read_bytes()) == json.loads(command("--json").out)


@pytest.mark.slow
def test_a_table_from_a_study_that_is_out_of_date_comes_with_one_warning(command, demo):
    study = Path(shutil.copytree(demo, "study"))
    fresh = command(table="study")
    assert (fresh.status, fresh.err.count("out of date")) == (0, 0)
    set_settings(study, age_basis="birthday")
    stale = command(table="study")
    assert (stale.status, stale.out, stale.err.count("out of date")) == (0, fresh.out, 1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "table td-88-90 --compare study/study.toml",
        "table study --kind service",
        "price term --age 40 --term 5 --interest 5% --table male=study --table female=study",
    ],
)
def test_any_option_that_reads_a_stale_study_warns_once(cli, demo, tmp_path, monkeypatch, line):
    monkeypatch.chdir(tmp_path)
    set_settings(Path(shutil.copytree(demo, "study")), age_basis="birthday")
    outcome = cli(*line.split())
    assert (outcome.status, outcome.err.count("out of date")) == (0, 1)


def test_a_studys_service_table_is_never_overwritten(cli, tmp_path):
    (tmp_path / "life_tables.csv").write_text(STANDARD)
    (service := tmp_path / "service_table.csv").write_text("age,q_death,q_retirement\n60,0,1\n")
    assert "this is an input" in cli("table", tmp_path, "--kind", "service", "-o", service).err


def test_a_missing_value_of_any_type_is_blank_at_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    columns = {"age": [60, None], "sex": ["male", None], "note": ["x", None], "q": [0.25, None]}
    print_table(pd.DataFrame(columns).astype({"age": "Int64", "sex": "string", "note": object}))
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines == [["age", "sex", "note", "q"], ["60", "male", "x", "0.25"], []]

import pandas as pd
import pytest


def test_simulate_writes_four_files_for_each_of_four_years_and_says_what_to_run(cli, tmp_path):
    outcome = cli("simulate", tmp_path, "--lives", 500, "--seed", 3)
    assert (outcome.status, outcome.out) == (0, "")
    files = sorted(tmp_path.glob("extracts/*/*"))
    assert [(path.parent.name, path.stem) for path in files] == [
        (str(year), name)
        for year in range(1390, 1394)
        for name in ("active", "deceased", "disabled", "retired")
    ]
    rows = sum(len(pd.read_csv(path)) for path in files)
    assert f"{rows:,} simulated rows" in outcome.err
    assert f"lifetally run {tmp_path / 'study.toml'}" in outcome.err


def test_the_options_reach_the_files(cli, tmp_path):
    options = ["--years", "1400-1402", "--history", "--no-defects", "--form", "utf-16"]
    assert cli("simulate", tmp_path, "--lives", 500, *options).status == 0
    assert "۱۴۰۲/" in (tmp_path / "extracts/history.csv").read_text("utf-16")
    assert '["1400/01/01", "1402/12/29"]' in (tmp_path / "study.toml").read_text()
    assert pd.read_csv(tmp_path / "truth/defects.csv").empty


def test_one_year_can_be_asked_for(cli, tmp_path):
    assert cli("simulate", tmp_path, "--lives", 100, "--years", "1403").status == 0
    assert [path.name for path in tmp_path.glob("extracts/*")] == ["1403"]


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--years", "four"], ["--years is 'four'"]),
        (["--years", "1393-1390"], ["--years is '1393-1390'", "from low to high"]),
        (["--lives", 0, "--seed", -1, "--form", "xls"], ["`lives`", "`seed`", "`form`"]),
    ],
)
def test_wrong_options_are_named_all_at_once(cli, tmp_path, options, said):
    outcome = cli("simulate", tmp_path, *options)
    assert outcome.status == 2
    assert all(words in outcome.err for words in said)
    assert not list(tmp_path.iterdir())

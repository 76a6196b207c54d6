"""`lifetally table` and a study follow one rule for the same spells."""

import io

import pandas as pd
import pytest
from tests.studies import OPEN_GATE, run, table, write_study

DISABLED = "1390/01/01,disabled,1391/06/31"
# Each life's rows, and its moves by the rules of docs/methods/exposure.md, worked out by hand.
LIVES = {
    "no closure": ([DISABLED, "1392/02/01,active,"], ["active disabled"]),
    "recovery": (
        [DISABLED, "1390/01/01,closed,1392/01/31", "1392/02/01,active,"],
        ["active disabled", "disabled active"],
    ),
    "work waits for the closure": (
        [DISABLED, "1391/09/01,active,", "1390/01/01,closed,1392/06/31"],
        ["active disabled", "disabled active"],
    ),
    "gap": (
        [DISABLED, "1390/01/01,closed,1392/01/31", "1393/02/01,active,"],
        ["active disabled", "disabled inactive", "inactive active"],
    ),
    "the first pension counts": ([DISABLED, "1390/01/01,retired,1392/06/31"], ["active disabled"]),
    "a second pension": (
        [DISABLED, "1390/01/01,closed,1392/01/31", "1392/02/01,retired,1393/06/31"],
        ["active disabled", "disabled active", "active retired"],
    ),
    "a retirement closes": (
        ["1390/01/01,retired,1391/06/31", "1390/01/01,closed,1392/06/31"],
        ["active retired", "retired inactive"],
    ),
}
SETTINGS = f"""calendar = "persian"
[extracts]
files = "extracts/all.csv"
covers = ["1390/01/01", "1393/12/29"]
[tables]
between_states = true
{OPEN_GATE}"""


def write(folder, *names):
    lives = enumerate((LIVES[name][0] for name in names), 1)
    lines = [f"{number},male,1360/01/01,{row}" for number, rows in lives for row in rows]
    return write_study(folder, {"all.csv": lines}, SETTINGS) / "extracts" / "all.csv"


def through_table(cli, path):
    """The events and years of each move at each age, and what the command said."""
    outcome = cli("table", path, "--observed", "1390-1393")
    assert outcome.status == 0, outcome.err
    frame = pd.read_csv(io.StringIO(outcome.out)).set_index("age")
    moves = {}
    for column in frame.filter(like="_to_"):
        origin, target = column.split("_to_")
        years = frame[f"years_{origin}"]
        for age, events in (frame[column] * years).round().loc[lambda n: n > 0].items():
            moves[origin, target, age] = (events, years[age])
    return moves, outcome.err


@pytest.mark.parametrize("name", LIVES)
def test_a_pension_lasts_until_a_closed_row(cli, tmp_path, name):
    moves, said = through_table(cli, write(tmp_path, name))
    assert sorted(f"{origin} {target}" for origin, target, _ in moves) == sorted(LIVES[name][1])
    assert ("no `closed` record" in said) == (name == "no closure")


@pytest.mark.slow
def test_a_study_finds_the_same_moves_in_the_same_spells(cli, tmp_path):
    moves, _ = through_table(cli, write(tmp_path, *LIVES))
    run(tmp_path, "tabulate")
    found = table(tmp_path, "moves").query("sex == 'male' and events > 0")
    found = found.set_index(["from", "to", "age"])
    assert found["events"].to_dict() == {move: events for move, (events, _) in moves.items()}
    # `table` counts each month as a twelfth of a year, and a study counts days.
    # Six months are 186/365 of a year, so they differ by up to 0.01 for each life.
    for move, (_, years) in moves.items():
        assert found["exposure"][move] == pytest.approx(years, abs=0.01 * len(LIVES))

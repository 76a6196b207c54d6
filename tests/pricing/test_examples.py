"""The expected values are those of `test_published.py`, which names their sources."""

import runpy
from pathlib import Path

from benchmarks import portfolio

EXAMPLES = Path(__file__).parents[2] / "examples"


def lines_of(script, capsys):
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_the_fuzzy_annuity_example_gives_the_recomputed_figures(capsys):
    lines = lines_of("fuzzy_annuity.py", capsys)
    assert "single_premium [3.3210, 3.3210] [3.1374, 3.5196] [2.9674, 3.7347]" in lines
    assert "single_premium [2.9403, 2.9403] [2.7910, 3.1008] [2.6518, 3.2734]" in lines
    assert "feng_variance 1.2919" in lines
    assert "5 0.0228 1.4628 1.5615 1.6691" in lines


def test_the_premiums_example_gives_the_recomputed_tables(capsys):
    lines = lines_of("td_premiums.py", capsys)
    assert "40 21.07 38.93 4231.98 5733.26 335.84 148.40" in lines
    assert "60 102.30 165.65 3794.99 4785.18 365.69 226.04" in lines
    assert "50 26.060 3.556 14.681" in lines


def test_the_benchmark_agrees_with_its_peer():
    """It raises where they differ."""
    assert {"crisp", "fuzzy", "crisp_plain_peer"} <= set(portfolio.measure(20))

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def output_of(name, capsys):
    runpy.run_path(str(EXAMPLES / name), run_name="__main__")
    return capsys.readouterr().out


def test_the_oil_fund_example_gives_the_recomputed_figures(capsys):
    out = output_of("oil_fund.py", capsys)
    assert "e(20) = 59.47, e(60) = 21.61" in out
    assert "χ² = 15.122, deviations = +1.320" in out


def test_the_tehran_example_gives_the_recomputed_figures(capsys):
    out = output_of("tehran.py", capsys)
    assert "Abridged e(0) = 65.203" in out
    slopes = [float(slope) for slope in re.findall(r"Gompertz slope (\S+)", out)]
    assert slopes == pytest.approx([0.082, 0.072], abs=0.001)
    assert float(re.search(r"pclm +(\S+)", out)[1]) == pytest.approx(65.203, abs=0.1)

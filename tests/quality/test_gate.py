"""The packaged suites are evaluated without Great Expectations, and as it would."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tests.studies import write_study

from lifetally.quality.gate import failures, judge
from lifetally.quality.suites import load_rules
from lifetally.study import load_study


@pytest.fixture
def suites(tmp_path):
    return load_rules(load_study(write_study(tmp_path, {})))


def figures_for(rules):
    """For each rule: nulls, and values on, just inside and just outside each of its bounds."""
    random, choices = np.random.default_rng(1), {}
    for rule in rules:
        bounds = [rule.kwargs[key] for key in ("min_value", "max_value") if key in rule.kwargs]
        values = [np.nan, *(bound + step for bound in bounds for step in (-1e-6, 0, 1e-6))]
        choices.setdefault(rule.kwargs["column"], []).extend(values)
    columns = {name: random.choice(values, 80) for name, values in choices.items()}
    decrements = random.choice(["death", "withdrawal"], 80)
    return pd.DataFrame({**columns, "extract": np.arange(80) // 2, "decrement": decrements})


@pytest.mark.slow
@pytest.mark.parametrize("suite", ["extracts", "exposure"])
def test_great_expectations_judges_the_packaged_rules_alike(suites, suite):
    rules = suites[suite]
    figures = figures_for(rules)
    direct = judge(figures, rules)
    as_own = [replace(rule, source="a study's suite") for rule in rules]
    pd.testing.assert_frame_equal(direct, judge(figures, as_own))
    assert direct.groupby("check")["passed"].nunique().eq(2).all()


def test_a_failure_gives_the_limit_that_was_broken_beside_the_figure(suites):
    rules = [rule for rule in suites["extracts"] if rule.name == "jump_in_lives"]
    figures = pd.DataFrame({"extract": [1401, 1402], "change_in_lives": [-0.4, 0.2]})
    fell, rose = failures(judge(figures, rules), "warn")
    assert "(found -0.4), and the limit is -0.15." in fell
    assert "(found 0.2), and the limit is 0.15." in rose


@pytest.mark.slow
def test_a_study_with_no_rules_of_its_own_does_not_import_great_expectations(tmp_path):
    write_study(tmp_path, {"1402/all.csv": ["1,male,1360/01/01,1390/01/01,active,"]})
    code = (
        "import sys, lifetally; lifetally.open_study(sys.argv[1]).run('expose');"
        "print('great_expectations' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True)
    assert done.stdout.strip() == "False", done.stderr

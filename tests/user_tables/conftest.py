import io
import re
import shlex

import pandas as pd
import pytest


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """A command line, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return lambda line: cli(*shlex.split(line))


@pytest.fixture
def result(run):
    """The table that a command line prints."""

    def call(line):
        outcome = run(line)
        assert outcome.status == 0, outcome.err
        return pd.read_csv(io.StringIO(outcome.out))

    return call


@pytest.fixture
def offered(run):
    """The tables that a refusal tells the user to choose from, each as it is to be typed."""

    def call(line):
        outcome = run(line)
        assert outcome.status == 2
        return [shlex.quote(choice) for choice in re.findall(r"`([^`]+#[^`]+)`", outcome.err)]

    return call

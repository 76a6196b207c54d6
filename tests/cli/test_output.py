import sys

import pandas as pd

from lifetally.cli.output import print_table


def test_a_missing_value_of_any_type_is_blank_at_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    columns = {"age": [60, None], "sex": ["male", None], "note": ["x", None], "q": [0.25, None]}
    print_table(pd.DataFrame(columns).astype({"age": "Int64", "sex": "string", "note": object}))
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines == [["age", "sex", "note", "q"], ["60", "male", "x", "0.25"], []]

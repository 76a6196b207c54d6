import json

import pytest
from tests.studies import write_study

from lifetally.errors import InputError
from lifetally.quality.suites import load_rules
from lifetally.study import load_study


def load(folder, name, *expectations):
    (folder / "expectations").mkdir()
    (folder / "expectations" / name).write_text(json.dumps({"expectations": expectations}))
    return load_rules(load_study(write_study(folder, {})))


@pytest.mark.parametrize("name", ["mine.json", "rows.JSON", "rows.json.txt"])
def test_a_misnamed_suite_is_refused_and_not_passed_over(tmp_path, name):
    with pytest.raises(InputError, match="no suite has this name"):
        load(tmp_path, name)


def test_a_condition_with_no_parts_is_refused(tmp_path):
    kwargs = {"column": "sex", "row_condition": {"type": "and", "conditions": []}}
    rule = {"type": "expect_column_values_to_not_be_null", "kwargs": kwargs}
    with pytest.raises(InputError, match="not a condition object"):
        load(tmp_path, "rows.json", rule)

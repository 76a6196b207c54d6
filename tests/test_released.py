"""Programs keep working: every name of a released version still exists.

Each list was written by `tests/interface.py`, run on the code of that version.
"""

import json

import pytest
from tests.interface import interface


@pytest.fixture(scope="module")
def present():
    return interface()


@pytest.mark.parametrize("version", ["0.1.0"])
@pytest.mark.parametrize("kind", ["commands", "study", "tables", "python"])
def test_every_released_name_still_exists(cases, present, version, kind):
    released = json.loads((cases / "stored" / f"interface-{version}.json").read_text())[kind]
    assert released
    assert [thing for thing in released if thing not in present[kind]] == []
    lost = {thing: set(names) - set(present[kind][thing]) for thing, names in released.items()}
    assert {thing: names for thing, names in lost.items() if names} == {}

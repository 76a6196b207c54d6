"""Retirement is by exact age, whatever the study's age basis. The lives are simulated."""

import pandas as pd
import pytest
from tests.studies import copy_study, run, table

from lifetally.simulation import simulate


@pytest.mark.slow
def test_every_basis_gives_the_service_table_of_the_birthday_basis(tmp_path):
    simulate(tmp_path / "lives", 20_000, 3, years=range(1390, 1391), defects=False)
    found = {}
    for basis in ("birthday", "calendar", "policy"):
        study = copy_study(tmp_path / "lives", tmp_path / basis, age_basis=basis)
        run(study, "tabulate")
        found[basis] = table(study, "retirement_ages"), table(study, "service_table")
    ages, service = found.pop("birthday")
    # On the birthday basis the rate is retirements over initial exposure, as `exposure` has them.
    cells = table(tmp_path / "birthday", "exposure")
    at_60 = cells.query("sex == 'male' and age == 60 and decrement == 'retirement'").iloc[0]
    rate = service.query("sex == 'male' and age == 60").independent_retirement.item()
    assert at_60.events > 10
    assert rate == pytest.approx(at_60.events / at_60.initial_exposure)
    for other_ages, other in found.values():
        pd.testing.assert_frame_equal(other_ages, ages)
        pd.testing.assert_frame_equal(other, service, rtol=1e-9)

"""A study's improvement from a forecast. The simulated rates fall by a known 2% a year."""

import numpy as np
import pandas as pd
import pytest
from tests.forecast.populations import population

from lifetally.errors import InputError
from lifetally.stages import improvement
from lifetally.study import Study
from lifetally.warehouse.folders import write_stage


def study_with(folder, **tables):
    settings = {"extracts": {"files": "{year}/*"}, "tables": tables}
    return Study.model_validate(settings).at(folder / "study.toml")


def fall_in_ten_years(study):
    scale = improvement.study_improvement(study, pd.DataFrame(), "male")
    return scale.factor(np.array([65]), 1390, np.array([1400]))[0]


def graduated(study, years):
    """Only 70% of the last year's deaths are known."""
    frame = population(shock=0, years=years).assign(state="all", decrement="death", sex="male")
    frame = frame.assign(used=True, share_known=np.where(frame["year"] == years[-1], 0.7, 1))
    frame["events"] = frame["true"] * frame["exposure"] * frame["share_known"]
    frames = {"crude_rates": frame.iloc[:, :-3].assign(events=frame["events"])}
    write_stage(study, "graduate", frames | {"ae_by_year": frame.drop_duplicates("year")}, [])


def test_the_trend_comes_from_the_reference(tmp_path):
    population(shock=0, lives=1e8).drop(columns="true").to_csv(tmp_path / "un.csv", index=False)
    study = study_with(tmp_path, improvement="lc", reference="un.csv")
    assert (improvement.check(study), improvement.inputs(study)) == ([], [tmp_path / "un.csv"])
    assert fall_in_ten_years(study) == pytest.approx(np.exp(-0.2), rel=0.005)


def test_deaths_not_yet_reported_are_not_taken_for_improvement(tmp_path):
    graduated(study := study_with(tmp_path, improvement="forecast"), range(1380, 1394))
    assert fall_in_ten_years(study) == pytest.approx(np.exp(-0.2), rel=0.005)


def test_too_few_years_are_refused(tmp_path):
    graduated(study := study_with(tmp_path, improvement="forecast"), range(1390, 1394))
    with pytest.raises(InputError, match=r"tables\.reference"):
        fall_in_ten_years(study)


def test_a_missing_reference_is_found_before_the_run(tmp_path):
    (problem,) = improvement.check(study_with(tmp_path, improvement="forecast", reference="x.csv"))
    assert "`tables.reference`" in problem
    assert "no such file" in problem

"""A study's `tables.improvement`: a given scale, its own trend, or a forecast."""

from pathlib import Path

import pandas as pd

from lifetally.errors import InputError
from lifetally.study import Study
from lifetally.tables import Improvement
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, SEXES
from lifetally.user_tables.load import load_improvement
from lifetally.user_tables.source import naming, table_files
from lifetally.warehouse.folders import read_csv, stage_folder

FITTED = "fitted"


def study_improvement(study: Study, deaths: pd.DataFrame, sex: str) -> Improvement:
    """The improvement of one sex, whose rows of `exposure` for death are `deaths`."""
    settings = study.tables
    assert settings.improvement is not None
    if settings.improvement == FITTED:
        return _trend(deaths)
    if not settings.forecasts:
        return load_improvement(settings.improvement, study.folder)
    from lifetally.forecast import forecast
    from lifetally.user_tables.history import read_history, study_history

    if settings.reference:
        history = read_history(settings.reference, study.folder, sex=sex)
    else:
        folder, centre = stage_folder(study, "graduate"), CENTRE_OF_AGE_BASIS[study.age_basis]
        counts = read_csv(folder, "crude_rates"), read_csv(folder, "ae_by_year")
        history = study_history(*counts, sex, ALL, centre).well_observed()
    return forecast(history, settings.forecast_model).improvement()


def base_year(deaths: pd.DataFrame) -> float:
    """The year that a study's table is of: the mean year of its exposure."""
    return float(deaths["year"] @ deaths["central_exposure"] / deaths["central_exposure"].sum())


def check(study: Study) -> list[str]:
    """The mistakes in `improvement` and `reference` that only the files can show."""
    settings = study.tables
    problems: list[str] = []
    try:
        if settings.improvement not in (None, FITTED) and not settings.forecasts:
            with naming(f"{study.path}: `tables.improvement`"):
                load_improvement(str(settings.improvement), study.folder)
        if settings.reference:
            from lifetally.forecast.backtest import check_length
            from lifetally.user_tables.history import read_history

            with naming(f"{study.path}: `tables.reference`"):
                for sex in SEXES:
                    check_length(read_history(settings.reference, study.folder, sex=sex))
    except InputError as error:
        problems += error.problems
    return problems


def inputs(study: Study) -> list[Path]:
    settings = study.tables
    scale = None if settings.forecasts or settings.improvement == FITTED else settings.improvement
    names = filter(None, [scale, settings.reference])
    return [path for name in names for path in table_files(name, study.folder)]


def _trend(deaths: pd.DataFrame) -> Improvement:
    """The trend at the ages that hold the middle 90% of deaths; the others take the nearest."""
    share = deaths.groupby("age")["events"].sum().cumsum() / deaths["events"].sum()
    rich = deaths[deaths["age"].between((share >= 0.05).idxmax(), (share >= 0.95).idxmax())]
    columns = (rich[name] for name in ("year", "age", "events", "central_exposure"))
    return Improvement.fit(*columns, window=15)

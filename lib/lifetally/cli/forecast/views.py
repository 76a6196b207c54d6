"""What `lifetally forecast` is asked: rates, a life table, the back-test or the fit."""

from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from lifetally.cli.given import Given
from lifetally.cli.table.answer import Answer
from lifetally.errors import InputError
from lifetally.forecast import Forecast, History, fit, forecast
from lifetally.forecast.backtest import NO_CHANGE
from lifetally.forecast.fitting import Link
from lifetally.forecast.projection import JumpOff
from lifetally.graduation import CannotFitError
from lifetally.rates import Ints
from lifetally.study import Study, load_study
from lifetally.tables import LifeTable
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, SEXES, AgeBasis
from lifetally.user_tables.history import read_history, study_history
from lifetally.user_tables.source import Source, table_files
from lifetally.warehouse.export import newest_table


def files_read(given: Given) -> list[Path]:
    names = filter(None, [given.text("source"), given.text("reference")])
    return [path for name in names for path in table_files(name)]


def requested(given: Given) -> Forecast:
    """The forecast that the options describe. A study gives its own reference and model."""
    ages, years = given.span("ages", "55-89"), given.span("years", "1990-2020")
    source, sex = Source.parse(given.text("source")), given.take("sex", str)
    reference, folder, model = given.text("reference"), Path(), given.take("model", str)
    if study := _study_of(source):
        given.cannot_use(["age_basis"], "on a study, which has its own")
        history, sex = _of_study(study, source.choose(sex=sex and sex.lower()))
        model = model or study.tables.forecast_model
        if not reference:
            reference, folder = study.tables.reference or "", study.folder
        history = history.within(ages, years)
        history = history if ages or reference else history.well_observed()
    else:
        basis: AgeBasis = given.one_of("age_basis", get_args(AgeBasis), "birthday")
        centre = CENTRE_OF_AGE_BASIS[basis]
        history = read_history(given.text("source"), sex=sex, ages=ages, years=years, centre=centre)
        sex = sex or source.choices.get("sex")
    return forecast(
        history,
        model,
        horizon=given.take("horizon", int, 30),
        reference=read_history(reference, folder, sex=sex, ages=ages) if reference else None,
        link=given.one_of("link", get_args(Link), "log"),
        jump_off=given.one_of("jump_off", get_args(JumpOff), "fitted"),
        level=given.number("level", 0.5, 0.9999) or 0.95,
    )


def _study_of(source: Source) -> Study | None:
    """The study, if the source names its folder or its study.toml."""
    named = Path(source.text).expanduser()
    is_study = named.suffix == ".toml" or (named / "study.toml").is_file()
    return load_study(named) if is_study else None


def _of_study(study: Study, source: Source) -> tuple[History, str]:
    if unknown := set(source.choices) - {"sex", "state"}:
        raise InputError(f"A study has no choice `{min(unknown)}`. Choose by `sex` or `state`.")
    sex, state = (source.choices.get(name, ALL) for name in ("sex", "state"))
    if sex not in (*SEXES, ALL):
        raise InputError(f"The sex is {sex!r}. Use male, female or all.")
    crude, by_year = (newest_table(study, name).frame() for name in ("crude_rates", "ae_by_year"))
    return study_history(crude, by_year, sex, state, CENTRE_OF_AGE_BASIS[study.age_basis]), sex


def answer(given: Given, result: Forecast) -> Answer:
    tested = result.back_test.astype(object).replace({np.nan: None})
    more = {"model": result.fit.model.name, "back_test": tested.to_dict("records")}
    plain = Answer("a forecast", result.describe(), pd.DataFrame(), result.notes, result.warnings)
    plain = replace(plain, more=more)
    year, born = given.take("year", int), given.take("born", int)
    if born is not None:
        given.cannot_use(["year", "show", "horizon"], "with --born")
        table = result.cohort(born)
        return _of_table(plain, result, table, born + table.ages)
    if year is not None:
        given.cannot_use(["show", "horizon"], "with --year")
        table = result.period(year)
        return _of_table(plain, result, table, np.full(len(table.ages), year))
    views = {
        "rates": Forecast.to_frame,
        "back-test": lambda _: result.back_test,
        "fit": _fits,
    }
    return replace(plain, frame=views[given.text("show", "rates")](result))


def _of_table(plain: Answer, result: Forecast, table: LifeTable, years: Ints) -> Answer:
    """The closure's rates have the limits of its draws, and the others the forecast's own."""
    tail = (1 - result.level) / 2
    limits = np.quantile([each.qx for each in table.draws(1000)], [tail, 1 - tail], axis=0)
    own = ~table.extrapolated
    limits[:, own] = result.at(table.ages[own], years[own])[["lower", "upper"]].to_numpy().T
    ex_lower, ex_upper = table.ex_limits(result.level) or (np.nan, np.nan)
    columns = {"year": years, "age": table.ages, "qx": table.qx}
    frame = pd.DataFrame({**columns, "lower": limits[0], "upper": limits[1], "ex": table.ex})
    frame = frame.assign(ex_lower=ex_lower, ex_upper=ex_upper, extrapolated=table.extrapolated)
    notes = [*plain.notes, *table.assumptions]
    return replace(plain, name=table.name, frame=frame, notes=notes, table=table)


def _fits(result: Forecast) -> pd.DataFrame:
    """Each model on the same cells, so that their criteria can be compared."""
    history, rows = result.fit.history, []
    clip = 3 if result.fit.cohorts.width == 1 else 1
    for name in result.back_test["model"][lambda names: names != NO_CHANGE]:
        try:
            found = fit(history, name, link=result.fit.link, clip=clip)
        except CannotFitError:
            continue
        figures = ("deviance", "log_likelihood", "aic", "bic")
        rows.append(
            {"model": name, "cells": int(found.used.sum()), "parameters": found.parameters}
            | {key: getattr(found, key) if history.counted else np.nan for key in figures}
        )
    return pd.DataFrame(rows)

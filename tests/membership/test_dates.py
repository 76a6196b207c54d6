import datetime

import pandas as pd
from pyspark.sql import functions as F
from tests.test_calendars import EPOCH, official_days

from lifetally.calendars import GREGORIAN, PERSIAN
from lifetally.engine import session as engine
from lifetally.membership.dates import anniversary, day_of
from lifetally.study import Study
from lifetally.warehouse.store import collect


def started(folder):
    study = Study.model_validate({"extracts": {"files": "{year}/*"}})
    return engine.start(study, folder, folder / "log")


def test_the_engines_calendar_is_the_official_one_on_every_day(public, tmp_path):
    official = pd.DataFrame(official_days(public), columns=["date", "day"])
    with started(tmp_path) as running:
        dates = running.spark.createDataFrame(official)
        assert dates.where(day_of(F.col("date"), PERSIAN) == F.col("day")).count() == len(official)


def test_a_leap_birthday_falls_on_the_28th_in_a_common_year(tmp_path):
    with started(tmp_path) as running:
        years = running.spark.createDataFrame([(1900,), (2000,), (2023,)], "year int")
        days = collect(years.select(anniversary(F.lit(18960229), F.col("year"), GREGORIAN)))
    found = [str(EPOCH + datetime.timedelta(days=day)) for day in days.iloc[:, 0]]
    assert found == ["1900-02-28", "2000-02-29", "2023-02-28"]

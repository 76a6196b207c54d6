import csv
import datetime

from lifetally.calendars import GREGORIAN, PERSIAN, pack

EPOCH = datetime.date(1970, 1, 1)


def official_days(public):
    """Each date of 1206-1498 with its day, counted from the official list of new years."""
    with (public / "solar_hijri_nowruz_1206_1498.csv").open() as file:
        for row in csv.DictReader(file):
            day = (datetime.date.fromisoformat(row["nowruz_gregorian"]) - EPOCH).days
            for month, length in enumerate([31] * 6 + [30] * 5 + [29 + int(row["leap"])], 1):
                for date in range(1, length + 1):
                    yield pack(int(row["year"]), month, date), day
                    day += 1


def test_every_day_agrees_with_the_official_calendar(public):
    days = list(official_days(public))
    assert len(days) == 293 * 365 + 71
    assert [(PERSIAN.date(day), PERSIAN.day(date)) for date, day in days] == days


def test_a_leap_day_exists_only_in_a_leap_year():
    assert [PERSIAN.parse(f"{year}/12/30") for year in (1403, 1404)] == [14031230, None]
    assert [GREGORIAN.parse(f"{year}-02-29") for year in (2000, 1900)] == [20000229, None]


def test_a_date_of_one_calendar_is_none_in_the_other():
    assert PERSIAN.parse("1403/02/31") == 14030231
    assert GREGORIAN.parse("1403/02/01") is None
    assert PERSIAN.parse("2024-02-01") is None

import datetime

import jdatetime
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifetally.files.dates import UNKNOWN_DAY, UNKNOWN_MONTH, DateStyle
from lifetally.files.values import EMPTY, UNREADABLE, read_column

SPELLINGS = {
    "{y}{m:02}{d:02}": None,
    "{y}{m:02}{d:02}.0": None,
    "\u200f{y}/{m}/{d}\u200e": None,
    " {y}-{m:02}-{d:02} 00:00:00.000": None,
    "{y}.{m}.{d}T23:59:59Z": None,
    "{y}/{m}/{d} 12:00:00 ق.ظ": None,
    "{yy:02}/{m:02}/{d:02}": "ymd",
    "{yy}{m:02}{d:02}": "ymd",
    "{d}/{m}/{y}": "dmy",
    "{d}{m:02}{y}": "dmy",
    "{d:02}-{m:02}-{yy:02}": "dmy",
    "{m}/{d}/{y} 1:05 PM": "mdy",
}
PERSIAN = DateStyle("persian", range(1310, 1410))
GREGORIAN = DateStyle("gregorian", range(1930, 2030))


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.dates(datetime.date(1932, 1, 1), datetime.date(2029, 12, 31)),
    st.booleans(),
    st.sampled_from([0x30, 0x660, 0x6F0]),
)
def test_every_spelling_of_a_date_reads_as_that_date(day, persian, zero):
    date, style = (jdatetime.date.fromgregorian(date=day), PERSIAN) if persian else (day, GREGORIAN)
    digits = {0x30 + digit: zero + digit for digit in range(10)}
    for spelling, order in SPELLINGS.items():
        text = spelling.format(y=date.year, yy=date.year % 100, m=date.month, d=date.day)
        found = DateStyle(style.calendar, style.short_years, order).read(text.translate(digits))
        assert found == date.year * 10_000 + date.month * 100 + date.day, text


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(st.text("0123456789/- :.Tapr²۱", max_size=14), st.sampled_from(["ymd", "dmy", "excel"]))
def test_any_text_gives_a_date_that_exists_or_none(text, order):
    found = DateStyle("gregorian", GREGORIAN.short_years, order, None, False, False).read(text)
    assert found in (EMPTY, UNREADABLE) or datetime.datetime.strptime(str(found), "%Y%m%d")


@pytest.mark.parametrize(
    ("style", "text", "value"),
    [
        (PERSIAN, "1403/02/31", 14030231),
        (PERSIAN, "1403/12/30", 14031230),
        (PERSIAN, "1404/12/30", UNREADABLE),
        (PERSIAN, "1403/07/31", UNREADABLE),
        (PERSIAN, "12 تیر 1365", 13650412),
        (PERSIAN, "1365/04/00", 13650415 | UNKNOWN_DAY),
        (PERSIAN, "13650000", 13650701 | UNKNOWN_MONTH),
        (PERSIAN, "1365/  /  ", 13650701 | UNKNOWN_MONTH),
        (PERSIAN, "1365/04", UNREADABLE),
        (PERSIAN, "1986-07-03", UNREADABLE),
        (GREGORIAN, "3-Jul-86", 19860703),
        (GREGORIAN, "July 3rd, 1986", 19860703),
        (GREGORIAN, "03JUL1986", 19860703),
        (GREGORIAN, "1900-02-29", UNREADABLE),
        *[(PERSIAN, text, EMPTY) for text in ("", "0", "0.0", "null", "13  /  /  ", "0000/00/00")],
    ],
)
def test_a_cell_reads_as_a_person_would_read_it(style, text, value):
    assert style.read(text) == value


def test_times_of_day_that_all_differ_leave_the_dates_alone():
    cells = [f"1365/04/{n % 9 + 1} {n // 60 % 24}:{n % 60:02}:00 PM".encode() for n in range(1_400)]
    found = read_column(pa.array(cells), PERSIAN, "utf-8")
    assert found.tolist() == [13650401 + n % 9 for n in range(1_400)]

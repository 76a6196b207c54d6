"""The same random lives, written in every shape, give one table of exposure.

One run reads all the shapes. Each has its own IDs, and its births are moved by its own number of
years, so its cells can be told apart by age. Ages are by calendar year, which a birth known only
by its year gives too. The expected table is counted here, a day at a time.
"""

import calendar
import random
from collections import Counter
from dataclasses import dataclass, replace
from datetime import date, timedelta

import jdatetime
import pytest
from tests.extracts.forms import dbf, xlsx
from tests.extracts.studies import make_study, zipped
from tests.studies import run, table

YEARS = 2019, 2020
FIRST, LAST = date(2019, 1, 1), date(2020, 12, 31)
EXITS = {"withdrawn": "withdrawal", "retired": "retirement", "disabled": "disability"}
PERSIAN = {"active": "شاغل", "withdrawn": "ترک کار", "retired": "بازنشسته", "dead": "فوتی"}
PERSIAN |= {"disabled": "ازکارافتاده", "male": "مرد", "female": "زن"}
PERSON = "id,sex,dob,entry date"
APART = 4
"""Years between the births of one shape and those of the next."""


@dataclass(frozen=True)
class Life:
    id: int
    sex: str
    birth: date
    entry: date
    kind: str
    """What it became on leaving work alive, or `active`."""
    left: date | None
    death: date | None

    def until(self, day):
        """As it was known on a day."""
        left, death = (when if when and when <= day else None for when in (self.left, self.death))
        return replace(self, kind=self.kind if left else "active", left=left, death=death)

    def on(self, *kinds):
        return self.left if self.kind in kinds else None

    @property
    def person(self):
        return [self.id, self.sex, self.birth, self.entry]

    @property
    def status(self):
        return "dead" if self.death else self.kind

    @property
    def end(self):
        return self.on("withdrawn") or self.death


def random_lives(seed):
    draw = random.Random(seed)

    def day(first, last=LAST - timedelta(1)):
        edges = [
            d for d in (first, FIRST, date(2019, 12, 31), date(2020, 2, 29)) if first <= d <= last
        ]
        anywhere = first + timedelta(draw.randint(0, (last - first).days))
        return draw.choice(edges) if draw.random() < 0.2 else anywhere

    for number in range(1, 61):
        entry, kind = day(date(2016, 1, 1), date(2020, 6, 1)), draw.choice(["active", *EXITS])
        left = None if kind == "active" else day(entry, date(2020, 11, 1))
        since = (left or entry) + timedelta(kind == "withdrawn")
        death = day(max(since, FIRST)) if draw.random() < 0.4 else None
        birth = date(1999 + number % 2, draw.randint(2, 11), draw.randint(1, 28))
        yield Life(number, draw.choice(["male", "female"]), birth, entry, kind, left, death)


def expected_cells(lives):
    cells = Counter()
    for life in lives:
        day = max(life.entry, FIRST)
        while day <= (life.end or LAST):
            state = life.kind if life.left and day > life.left else "active"
            cell = day.year, life.sex, day.year - life.birth.year, state
            cells[*cell, "days"] += 1
            if day in (life.death, life.left):
                cells[*cell, "death" if day == life.death else EXITS[life.kind]] += 1
            day += timedelta(1)
    return cells


def csv(header, rows, write=str):
    lines = (",".join("" if cell is None else write(cell) for cell in row) for row in rows)
    return "\n".join([header, *lines, ""])


def listed(lives, day):
    """Those whom an extract taken on this day lists, as it knows them."""
    known = (life.until(day) for life in lives if life.entry <= day)
    return [life for life in known if not life.end or life.end.year >= day.year]


def events(life):
    return [life.on("retired"), life.on("disabled"), life.on("withdrawn"), life.death]


EVENTS = "retirement date,disability date,withdrawal date,death date"


def plain_rows(lives):
    for life in lives:
        if life.left or not life.death:
            yield [*life.person, life.kind, life.left]
        if life.death and life.kind != "withdrawn":
            yield [*life.person, "dead", life.death]


def plain(lives):
    return {"m.csv": csv(f"{PERSON},status,status date", plain_rows(lives))}


def a_column_for_each_event(lives):
    return {"m.csv": csv(f"{PERSON},{EVENTS}", ([*one.person, *events(one)] for one in lives))}


def census(lives):
    header = f"{PERSON},status,termination date,retirement date,disability date,date of death"
    rows = (
        [*one.person, one.status, one.left or one.death, *events(one)[:2], one.death]
        for one in lives
    )
    return {"m.csv": csv(header, rows)}


def alive_or_dead(lives):
    header = f"{PERSON},vital status,retirement date,disability date,exit date"
    rows = (
        [
            *one.person,
            "dead" if one.death and one.end == one.death else "alive",
            *events(one)[:2],
            one.end,
        ]
        for one in lives
    )
    return {"m.csv": csv(header, rows)}


def a_reason_for_leaving(lives):
    def reason(life):
        return "death" if life.death and life.left in (None, life.death) else EXITS.get(life.kind)

    rows = ([*one.person, one.left or one.death, reason(one), one.death] for one in lives)
    return {"m.csv": csv(f"{PERSON},exit date,exit reason,date of death", rows)}


def a_file_for_each_group(lives):
    def rows(*kinds):
        return ([*one.person, one.left, one.death] for one in lives if one.kind in kinds)

    return {
        "active.csv": csv(f"{PERSON},exit date,death date", rows("active", "withdrawn")),
        "retirees.csv": csv(f"{PERSON},pension date,death date", rows("retired")),
        "disabled.csv": csv(f"{PERSON},pension date,death date", rows("disabled")),
    }


def a_list_of_deaths(lives):
    """In the second year, a life whose only news is its death is in the list alone."""

    def has_news(life):
        return life.death.year == YEARS[0] or (life.left or life.entry).year == life.death.year

    kept = [replace(one, death=None) for one in lives if not one.death or has_news(one)]
    deaths = csv("id,date of death", ([one.id, one.death] for one in lives if one.death))
    return {"m.zip": zipped(plain(kept) | {"list.csv": deaths})}


def years_of_birth(lives):
    rows = ([one.id, one.sex, one.birth.year, one.entry, *events(one)] for one in lives)
    return {"m.csv": csv(f"id,sex,year of birth,entry date,{EVENTS}", rows)}


def ages_at_entry(lives):
    rows = (
        [one.id, one.sex, f"{(one.entry - one.birth).days / 365.25:.2f}", one.entry, *events(one)]
        for one in lives
    )
    return {"m.csv": csv(f"id,sex,age at entry,entry date,{EVENTS}", rows)}


def dates_in_parts(lives):
    subjects = ["birth", "entry", "retirement", "disability", "withdrawal", "death"]
    header = ",".join(f"{name}_{part}" for name in subjects for part in ("year", "month", "day"))
    rows = (
        [
            one.id,
            one.sex,
            *(f"{d:%Y,%m,%d}" if d else ",," for d in (*one.person[2:], *events(one))),
        ]
        for one in lives
    )
    return {"m.csv": csv(f"id,sex,{header}", rows)}


def with_dates(write):
    return lambda cell: write(cell) if isinstance(cell, date) else str(cell)


def decimal_years(lives):
    def write(day):
        return (
            f"{day.year + (day.timetuple().tm_yday - 0.5) / (365 + calendar.isleap(day.year)):.4f}"
        )

    rows = ([*one.person, *events(one)] for one in lives)
    return {"m.csv": csv(f"{PERSON},{EVENTS}", rows, with_dates(write))}


def placeholders(lives):
    rows = ([*one.person, *(day or "31/12/9999" for day in events(one))] for one in lives)
    return {"m.csv": csv(f"{PERSON},{EVENTS}", rows, with_dates("{:%d/%m/%Y}".format))}


def persian(lives):
    def write(cell):
        if isinstance(cell, date):
            cell = jdatetime.date.fromgregorian(date=cell).strftime("%Y/%m/%d")
        return PERSIAN.get(cell, str(cell)).translate(str.maketrans("0123456789", "۰۱۲۳۴۵۶۷۸۹"))

    header = "کد ملی,جنسيت,تاريخ تولد,تاریخ استخدام,وضعیت,تاریخ بازنشستگی,تاریخ ازکارافتادگی"
    rows = ([*one.person, one.status, *events(one)] for one in lives)
    return {"m.csv": csv(f"{header},تاریخ ترک کار,تاریخ فوت", rows, write)}


def two_header_rows(lives):
    header = [
        ["ID", "Sex", "Date of"],
        ["", "", "birth", "entry", *EVENTS.replace(" date", "").split(",")],
    ]
    return {"m.xlsx": xlsx({"All": [*header, *([*one.person, *events(one)] for one in lives)]})}


def dbase(lives):
    header = [
        "ID",
        "SEX",
        "BIRTH_DATE",
        "ENTRY_DATE",
        "RET_DATE",
        "DISAB_DATE",
        "LAPSE_DATE",
        "DOD",
    ]
    return {"m.dbf": dbf(header, [[*one.person, *(d or "" for d in events(one))] for one in lives])}


def fixed_widths(lives):
    rows = ("".join(f"{cell or ''!s:10}" for cell in (*one.person, *events(one))) for one in lives)
    return {"m.txt": "".join(f"{row}\n" for row in rows)}


def snapshots(lives):
    """The one of mid-year is added by the test."""
    return {"december.csv": plain(lives)["m.csv"]}


SHAPES = (
    *(plain, a_column_for_each_event, census, alive_or_dead, a_reason_for_leaving),
    *(a_file_for_each_group, a_list_of_deaths, years_of_birth, ages_at_entry, dates_in_parts),
    *(decimal_years, placeholders, persian, two_header_rows, dbase, fixed_widths, snapshots),
)
FOLDERS = dict(zip(SHAPES, "abcdefghijklmnopq", strict=True))
SETTINGS = f"""
[[layouts]]
files = "{FOLDERS[persian]}/*"
format.calendar = "persian"
[[layouts]]
files = "m.dbf"
columns.disability_date = "DISAB_DATE"
[[layouts]]
files = "m.txt"
format = {{ widths = {[10] * 8}, header = {f"{PERSON},{EVENTS}".split(",")} }}
"""


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_every_shape_gives_the_exposure_of_the_lives(tmp_path, seed):
    lives = list(random_lives(seed))
    for year in YEARS:
        files = {}
        for at, shape in enumerate(SHAPES):
            moved = [
                replace(
                    one, id=one.id + 100 * at, birth=one.birth.replace(one.birth.year - APART * at)
                )
                for one in lives
            ]
            written = shape(listed(moved, date(year, 12, 31)))
            if shape is snapshots:
                written["june.csv"] = plain(listed(moved, date(year, 6, 30)))["m.csv"]
            files |= {f"{FOLDERS[shape]}/{name}": content for name, content in written.items()}
        make_study(
            tmp_path, files, SETTINGS, year=year, top='calendar="gregorian"\nage_basis="calendar"'
        )
    run(tmp_path)
    assert table(tmp_path, "ledger")["rows_quarantined"].sum() == 0
    found = {shape.__name__: Counter() for shape in SHAPES}
    for row in table(tmp_path, "exposure").itertuples():
        at = (2000 - row.year + row.age) // APART
        cell, cells = (
            (row.year, row.sex, row.age - APART * at, row.state),
            found[SHAPES[at].__name__],
        )
        cells[*cell, "days"], cells[*cell, row.decrement] = row.days, row.events
    expected = expected_cells(lives)
    assert {key[-1] for key in expected} == {"days", "death", *EXITS.values()}
    wrong = {name: (cells - expected, expected - cells) for name, cells in found.items()}
    assert {name: pair for name, pair in wrong.items() if any(pair)} == {}

"""The rules of exposure, worked out one day at a time. It shares no code with the product."""

import datetime
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

import jdatetime

DECREMENTS = {
    "active": ["death", "disability", "retirement", "withdrawal"],
    "retired": ["death"],
    "disabled": ["death"],
}


@dataclass(frozen=True)
class Row:
    """Dates are proleptic Gregorian ordinals."""

    policy_id: int
    sex: str | None
    birth: int | None
    entry: int
    status: str
    date: int | None


@cache
def ymd(day, calendar):
    date = datetime.date.fromordinal(day)
    if calendar == "persian":
        date = jdatetime.date.fromgregorian(date=date)
    return date.year, date.month, date.day


@cache
def ordinal(year, month, day, calendar):
    """A day that the month lacks falls on its last."""
    try:
        if calendar == "persian":
            return jdatetime.date(year, month, day).togregorian().toordinal()
        return datetime.date(year, month, day).toordinal()
    except ValueError:
        return ordinal(year, month, day - 1, calendar)


def anniversaries(since, day, calendar):
    """How many have come, and the first and last day of the present year since."""
    year, month, date = ymd(since, calendar)
    now = ymd(day, calendar)[0]
    if ordinal(now, month, date, calendar) > day:
        now -= 1
    first, following = (ordinal(y, month, date, calendar) for y in (now, now + 1))
    return now - year, first, following - 1


def rate_year(rows, day, basis, calendar):
    birth = commonest(row.birth for row in rows)
    if basis == "birthday":
        return anniversaries(birth, day, calendar)
    if basis == "calendar":
        return anniversaries(ordinal(ymd(birth, calendar)[0], 1, 1, calendar), day, calendar)
    entry = min(row.entry for row in rows)
    years, first, last = anniversaries(entry, day, calendar)
    return anniversaries(birth, entry, calendar)[0] + years, first, last


def commonest(values):
    """None on a tie, or if there is no value."""
    ranked = [*Counter(value for value in values if value is not None).most_common(), (None, 0)]
    return ranked[0][0] if len(ranked) > 1 and ranked[0][1] > ranked[1][1] else None


def is_sound(rows):
    return commonest(r.sex for r in rows) and commonest(r.birth for r in rows)


def own_pension(rows):
    pensions = [(row.date, row.status) for row in rows if row.status in ("disabled", "retired")]
    return min(pensions, default=None)  # "disabled" sorts first


class Life:
    def __init__(self, listed, periods):
        self.listed, self.periods = listed, periods
        self.rows = {extract: rows for extract, rows in listed.items() if is_sound(rows)}
        self.death = None
        for _, rows in sorted(self.rows.items()):
            self.death = min((r.date for r in rows if r.status == "dead"), default=self.death)
        self.pensions = {extract: self.pension(extract) for extract in self.rows}

    def pension(self, extract):
        rows = self.rows.get(extract)
        if rows is None:
            return None
        later = [own_pension(rows) for e, rows in self.rows.items() if e > extract]
        later = [p for p in later if p and p[0] <= self.periods[extract][1]]
        only_dead = all(row.status == "dead" for row in rows)
        kept = self.pension(extract - 1) if only_dead else None
        return own_pension(rows) or min(later, default=None) or kept

    def state(self, extract, day):
        if extract not in self.rows or (self.death and day > self.death):
            return None
        pension = self.pensions[extract]
        if pension and day > pension[0]:
            return pension[1]
        for row in self.rows[extract]:
            if row.entry <= day and (row.status in ("active", "dead") or day <= row.date):
                return "active"
        return None

    def exit(self, extract, day, state):
        if day == self.death:
            return "death"
        if state != "active":
            return None
        pension = self.pensions[extract]
        if pension and day == pension[0]:
            return {"retired": "retirement", "disabled": "disability"}[pension[1]]
        quarantined_next = extract + 1 in self.listed and extract + 1 not in self.rows
        next_speaks = extract + 1 in self.periods and not quarantined_next
        speaker = extract + 1 if day == self.periods[extract][1] and next_speaks else extract
        return None if self.state(speaker, day + 1) else "withdrawal"


def day_by_day(extracts, periods, basis, calendar):
    """The exposure table as {key: [events, days, central, initial]}, and the census."""
    lives = defaultdict(lambda: defaultdict(list))
    for extract, rows in extracts.items():
        for row in rows:
            lives[row.policy_id][extract].append(row)
    table, census = defaultdict(lambda: [0, 0, 0.0, 0.0]), Counter()
    for listed in lives.values():
        life, years_seen = Life(dict(listed), periods), set()
        for extract, rows in life.rows.items():
            sex = commonest(row.sex for row in rows)
            for day in range(periods[extract][0], periods[extract][1] + 1):
                if not (state := life.state(extract, day)):
                    continue
                age, first, last = rate_year(rows, day, basis, calendar)
                cell, length = (ymd(day, calendar)[0], sex, age, state), last - first + 1
                if cell[0] not in years_seen:
                    years_seen.add(cell[0])
                    census[cell] += 1
                leaves_by = life.exit(extract, day, state)
                for decrement in DECREMENTS[state]:
                    sums, exits = table[(*cell, decrement)], leaves_by == decrement
                    sums[0] += exits
                    sums[1] += 1
                    sums[2] += 1 / length
                    sums[3] += (1 + exits * (last - day)) / length
    return dict(table), dict(census)

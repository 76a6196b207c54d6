"""The rules of exposure, worked out one day at a time. It shares no code with the product."""

import datetime
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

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


def own_pension(rows, after, until):
    pensions = [(row.date, row.status) for row in rows if row.status in ("disabled", "retired")]
    # "disabled" sorts first
    return min((p for p in pensions if after < p[0] <= until), default=None)


def is_living(rows):
    return any(row.status not in ("dead", "closed") for row in rows)


class Life:
    def __init__(self, listed, periods):
        self.listed, self.periods = listed, periods
        self.own = {extract: rows for extract, rows in listed.items() if is_sound(rows)}
        self.death = None
        for _, rows in sorted(self.own.items()):
            self.death = min((r.date for r in rows if r.status == "dead"), default=self.death)
        self.closures = sorted(
            {row.date for rows in self.own.values() for row in rows if row.status == "closed"}
        )
        self.rows = {extract: rows for extract in periods if (rows := self.rows_in(extract))}
        self.pensions = {extract: list(self.cases(extract)) for extract in self.rows}

    def donor(self, extract):
        """The last extract before that lists the life as living, if this one does not."""
        if is_living(self.own.get(extract, [])):
            return None
        return max((e for e in self.own if e < extract and is_living(self.own[e])), default=None)

    def rows_in(self, extract):
        """The extract's own rows or, if the life is carried through it, its donor's."""
        rows = self.own.get(extract, [])
        if any(row.status != "closed" for row in rows):
            return rows
        if extract in self.listed and not rows:
            return None  # in quarantine
        donor, (first, last) = self.donor(extract), self.periods[extract]
        if donor is None or (self.death and self.death < first):
            return None
        if donor == extract - 1 and self.death and self.death <= last:
            return self.own[donor]
        in_time = self.periods.get(donor + 1, self.periods[donor])[1]
        for after, until in self.parts(math.inf):
            for other in (e for e in self.own if e >= donor):
                pension = own_pension(self.own[other], after, until)
                is_paid = other > extract or self.death or until < math.inf
                if pension and pension[0] <= in_time and until >= first and is_paid:
                    return self.own[donor]
        return None

    def parts(self, last):
        """The times between the closures that come by a day, and before the death."""
        last = min(last, (self.death or math.inf) - 1)
        return pairwise([0, *(c for c in self.closures if c <= last), math.inf])

    def cases(self, extract):
        """The date, state and closure of the pension between each closure and the next."""
        for after, until in self.parts(self.periods[extract][1]):
            if pension := self.pension(extract, after, until):
                yield *pension, until

    def pension(self, extract, after, until):
        first, last = self.periods[extract]

        def earliest(extracts):
            found = (own_pension(self.own[e], after, min(until, last)) for e in extracts)
            return min(filter(None, found), default=None)

        return (
            own_pension(self.own[self.donor(extract) or extract], after, until)
            or earliest(e for e in self.own if e > extract)
            or earliest(e for e in self.own if e < extract and first <= until <= last)
        )

    def state(self, extract, day):
        if extract not in self.rows or (self.death and day > self.death):
            return None
        latest = 0
        for date, state, closed in self.pensions[extract]:
            if date < day <= closed:
                return state
            latest = date if date < day else latest
        for row in self.rows[extract]:
            runs = row.status in ("active", "dead") or day <= row.date
            if latest < row.entry <= day and runs and row.status != "closed":
                return "active"
        return None

    def exit(self, extract, day, state):
        if day == self.death:
            return "death"
        if state != "active":
            return (
                "closure" if any(day == closed for *_, closed in self.pensions[extract]) else None
            )
        for date, pension, _ in self.pensions[extract]:
            if day == date:
                return {"retired": "retirement", "disabled": "disability"}[pension]
        quarantined_next = extract + 1 in self.listed and extract + 1 not in self.own
        next_speaks = extract + 1 in self.periods and not quarantined_next
        speaker = extract + 1 if day == self.periods[extract][1] and next_speaks else extract
        return None if self.state(speaker, day + 1) else "withdrawal"


def lives_of(extracts, periods):
    lives = defaultdict(lambda: defaultdict(list))
    for extract, rows in extracts.items():
        for row in rows:
            lives[row.policy_id][extract].append(row)
    return [Life(dict(listed), periods) for listed in lives.values()]


def day_by_day(extracts, periods, basis, calendar):
    """The exposure table as {key: [events, days, central, initial]}, and the census."""
    table, census = defaultdict(lambda: [0, 0, 0.0, 0.0]), Counter()
    for life in lives_of(extracts, periods):
        years_seen = set()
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


def followed_day_by_day(extracts, periods, basis, calendar):
    """Years inactive by (sex, age); moves by (sex, age, from, to), bar those of the exposure
    table; and [years, closures, deaths] by (kind of case, duration)."""
    first, last = min(periods.values())[0], max(periods.values())[1]
    extract_of = {day: e for e, (a, b) in periods.items() for day in range(a, b + 1)}
    inactive, moves, cases = Counter(), Counter(), defaultdict(lambda: [0.0, 0, 0])

    def count_case(kind, began, day, exit_):
        duration, since, until = anniversaries(began, day, calendar)
        sums = cases[kind, duration]
        sums[0] += 1 / (until - since + 1)
        sums[1] += exit_ is not None
        sums[2] += exit_ == "death"

    for life in lives_of(extracts, periods):
        left, yesterday = None, None  # the rows when it last left; the cell that it may move from
        for day in range(first, min(last, life.death or last) + 1):
            extract = extract_of.get(day)
            state = life.state(extract, day)
            now = state or (left and "inactive")
            if yesterday and now != yesterday[2]:
                moves[(*yesterday, now)] += 1
            yesterday = None
            if state:
                exit_ = life.exit(extract, day, state)
                left = life.rows[extract] if exit_ in ("withdrawal", "closure") else None
                if state != "active":
                    began = max(date for date, *_ in life.pensions[extract] if date < day)
                    kind = {"retired": "retirement", "disabled": "disability"}[state]
                    count_case(kind, began, day, exit_)
            if left and now != "active":
                age, since, until = rate_year(left, day, basis, calendar)
                yesterday = commonest(row.sex for row in left), age, now
                if not state:
                    inactive[yesterday[:2]] += 1 / (until - since + 1)
                    if day == life.death:
                        moves[(*yesterday, "dead")] += 1
        if life.death:
            closed = min((c for c in life.closures if c >= life.death), default=math.inf)
            for day in range(max(first, life.death), min(last, closed) + 1):
                count_case("survivors", life.death, day, "closure" if day == closed else None)
    return dict(inactive), dict(moves), dict(cases)

"""Random lives whose dates fall on the edges: new years, leap days, birthdays and each other."""

import random

from tests.membership.day_by_day import Row, ordinal, ymd


def periods_of(years, calendar):
    return {y: (ordinal(y, 1, 1, calendar), ordinal(y + 1, 1, 1, calendar) - 1) for y in years}


def awkward_extracts(seed, periods, calendar, lives, closed=0):
    """{extract: rows}. Extracts disagree with each other, and a few lives tie on their sex.

    `closed` is the weight of that status, against 16 for all the others.
    """
    chance = random.Random(seed)
    first, last = min(periods.values())[0], max(periods.values())[1]
    years = range(ymd(first, calendar)[0], ymd(last, calendar)[0] + 2)
    leap = (12, 30) if calendar == "persian" else (2, 29)
    extracts = {extract: [] for extract in periods}
    for policy_id in range(1, lives + 1):
        month_day = chance.choice([(1, 1), leap, (chance.randint(1, 12), chance.randint(1, 28))])
        birth = ordinal(years[0] - chance.randint(25, 60), *month_day, calendar)
        sex = chance.choice(["male", "female"])
        edges = [ordinal(y, *day, calendar) for y in years for day in ((1, 1), leap, month_day)]
        days = [*chance.sample(edges, 3), *(chance.randint(first - 900, last + 60) for _ in "ab")]
        for rows in extracts.values():
            for number in range(chance.choice([0, 1, 1, 1, 2, 2, 3, 4])):
                entry, date = sorted(chance.choice(days) + chance.randint(-1, 1) for _ in "ab")
                if chance.random() < 0.4:
                    entry = first - 2000 + policy_id
                status = chance.choices(
                    ["active", "withdrawn", "retired", "disabled", "dead", "closed"],
                    [6, 6, 1.5, 1, 1.5, closed],
                )[0]
                own_sex = chance.choices([sex, None, "male"], [12, number, number])[0]
                own_birth = chance.choices([birth, None, birth - 400], [12, number, number])[0]
                rows.append(Row(policy_id, own_sex, own_birth, entry, status, date))
    return extracts


def line(row, calendar, zeros=10):
    def written(day):
        return "" if day is None else "{:04}/{:02}/{:02}".format(*ymd(day, calendar))

    dates = written(row.birth), written(row.entry)
    cells = f"{row.policy_id:0{zeros}}", row.sex or "", *dates, row.status, written(row.date)
    return ",".join(cells)

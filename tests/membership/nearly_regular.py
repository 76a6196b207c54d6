"""A register that lists nearly every life as it should, so that each slip stands alone."""

import random
from collections import defaultdict
from datetime import date, timedelta

from tests.studies import OPEN_GATE, YEARLY, write_study

_DAY = timedelta(1)
_SLIPS = (
    *("dropped", "doubled", "no_entry", "no_birth", "stale", "early", "redated"),
    *("rejoins", "leaves", "other_kind", "notice", "only_dead", "dead_leaver", "closes"),
)
_COLUMNS = {
    "withdrawn": "withdrawal_date",
    "retired": "retirement_date",
    "disabled": "disability_date",
    "dead": "death_date",
    "closed": "closure_date",
}
TRAITS = '[factors]\nregion = "region"\n[amounts]\npay = "pay"\n'


def write_register(folder, seed, years, lives, settings="", in_columns=False):
    """With `in_columns` a life has one row, and each of its events has a column."""
    chance, files = random.Random(seed), defaultdict(list)
    edges = [date(year, 1, 1) + step * _DAY for year in years for step in (-1, 0, 1, 150, 364)]
    for life in range(1, lives + 1):
        entry = chance.choice([date(1990, 5, 5)] * 30 + edges)
        days = [day for day in (date(2005, 3, 3),) * 5 + (*edges,) if day >= entry]
        began, death = sorted(chance.choices(days, k=2))
        kind = chance.choice(["retired", "retired", "disabled", "withdrawn", None])
        death = chance.choice([death, None])
        for year in years:
            slip = chance.choice(_SLIPS) if chance.random() < 0.15 else None
            rows = _listed(year + {"stale": -1, "early": 1}.get(slip, 0), entry, kind, began, death)
            rows = _slipped(rows, slip, year, chance.choice(edges))
            born = "" if slip == "no_birth" else date(1940 + life % 3, 6, 6)
            for name, text in _lines(life, born, rows, in_columns, chance):
                files[f"{year}/{name}.csv"].append(text)
    notices = {name: files.pop(name) for name in list(files) if name.endswith("deaths.csv")}
    settings = f'calendar = "gregorian"\n{YEARLY}{OPEN_GATE}{settings}'
    write_study(folder, notices, settings, header="policy_id,death_date")
    events = ",".join(_COLUMNS.values()) if in_columns else "status,status_date"
    header = f"policy_id,sex,birth_date,entry_date,{events},region,pay"
    return write_study(folder, files, settings, header=header)


def _listed(year, entry, kind, began, death):
    """The right rows of a year: each is an entry, a status and its date."""
    first, last = date(year, 1, 1), date(year, 12, 31)
    has_left = kind == "withdrawn" and began < first
    if entry > last or (death and death < first) or has_left:
        return [(entry, "dead", death)] if death and death.year == year else []
    rows = [(entry, kind, began)] if kind and began <= last else []
    if death and death <= last:
        rows.append((entry, "dead", death))
    return rows or [(entry, "active", "")]


def _slipped(rows, slip, year, day):
    dead = [row for row in rows if row[1] == "dead"]
    first = rows[0][0] if rows else date(1990, 5, 5)
    other = {"retired": "disabled", "disabled": "retired"}
    return {
        "dropped": [],
        "doubled": rows * 2,
        "no_entry": [("", status, when) for _, status, when in rows],
        "redated": [(entry, status, when and max(day, entry)) for entry, status, when in rows],
        "rejoins": [*dead, (date(year, 2, 2), "active", "")],
        "leaves": [*rows, (first, "withdrawn", max(day, first))],
        "other_kind": [(entry, other.get(status, status), when) for entry, status, when in rows],
        "notice": [(None, *row[1:]) for row in dead] or rows,
        "only_dead": dead or rows,
        "dead_leaver": [*dead, (first, "withdrawn", dead[0][2])] if dead else rows,
        "closes": [*rows, (first, "closed", max(day, first))],
    }.get(slip, rows)


def _lines(life, born, rows, in_columns, chance):
    yield from (("deaths", f"{life},{when}") for entry, _, when in rows if entry is None)
    rows = [row for row in rows if row[0] is not None]
    if in_columns:
        dates = defaultdict(dict)
        for entry, status, when in rows:
            dates[entry][status] = when
        rows = [(entry, *(own.get(name, "") for name in _COLUMNS)) for entry, own in dates.items()]
    for row in rows:
        traits = chance.choice(["north", "south", ""]), chance.choice([100, 250, ""])
        cells = life, "male", born, *row, *traits
        yield "all", ",".join(map(str, cells))

"""A slow reader of simulated extracts that shares no code with the simulator."""

import csv
import re
from collections import Counter, defaultdict
from functools import cache

import jdatetime

COLUMNS = ["policy_id", "sex", "birth_date", "entry_date", "status", "status_date"]


def read_rows(folder, pattern="*/*.csv"):
    """Each row with its file and line, in order of file name and then line."""
    for path in sorted((folder / "extracts").glob(pattern)):
        with path.open(newline="", encoding="utf-8") as file:
            for line, row in enumerate(csv.DictReader(file), start=2):
                yield {**row, "file": path.relative_to(folder).as_posix(), "line": line}


def by_life(rows):
    lives = defaultdict(list)
    for row in rows:
        lives[row["policy_id"] or (row["file"], row["line"])].append(row)
    return lives


@cache
def day(text):
    try:
        return jdatetime.date(*map(int, text.split("/"))).toordinal()
    except ValueError:
        return None


def faults(row):
    """The rules that one row breaks, and the repair that it needs."""
    if re.fullmatch(r"\d{4}/\d\d/\d\d", row["sex"]) and row["birth_date"] in ("male", "female"):
        return ["shifted_fields", *faults({**row, "sex": "male", "birth_date": row["sex"]})]
    birth, entry, end = (day(row[c]) for c in ("birth_date", "entry_date", "status_date"))
    broken = {
        "missing_policy_id": not row["policy_id"],
        "missing_sex": not row["sex"],
        "missing_birth_date": not row["birth_date"],
        "missing_entry_date": not entry,
        "missing_status_date": row["status"] != "active" and not end,
        "unknown_sex_code": row["sex"] not in ("", "male", "female"),
        "impossible_birth_date": row["birth_date"] and not birth,
        "birth_too_early": birth and birth < day("1295/01/01"),
        "entry_before_birth": birth and entry and entry < birth,
        "status_before_entry": entry and end and end < entry,
    }
    return [name for name, is_broken in broken.items() if is_broken]


def audit(rows):
    """The rows of one extract by file and fate, and by file and fault."""
    fates, kinds = Counter(), Counter()
    for life in by_life(rows).values():
        conflict = len({(row["sex"], row["birth_date"]) for row in life}) > 1
        found = [faults(row) + ["conflicting_rows"] * conflict for row in life]
        rejected = any(name != "shifted_fields" for names in found for name in names)
        for position, (row, names) in enumerate(zip(life, found, strict=True)):
            fate = "quarantined" if rejected else "merged" if position else "used"
            fates.update([(row["file"], "rows_read"), (row["file"], f"rows_{fate}")])
            kinds.update((row["file"], name) for name in names)
    return fates, kinds


def experience(extracts):
    """Days and exits by year, sex and state, from sound rows by the year of their extract."""
    lives = {year: by_life(rows) for year, rows in extracts.items()}
    reported = {
        (row["policy_id"], row["status"]): day(row["status_date"])
        for rows in extracts.values()
        for row in rows
        if row["status"] in ("dead", "retired", "disabled")
    }
    days, exits, never = Counter(), Counter(), 10**7
    for year, listed in lives.items():
        first, last = day(f"{year}/01/01"), day(f"{year + 1}/01/01") - 1
        for policy_id, rows in listed.items():
            cell = (year, rows[0]["sex"])
            ends = {s: reported.get((policy_id, s), never) for s in ("dead", "disabled", "retired")}
            ends["withdrawn"] = max(
                day(row["status_date"]) if row["status"] == "withdrawn" else never for row in rows
            )
            if policy_id not in lives.get(year + 1, listed) and min(ends.values()) == never:
                ends["withdrawn"] = last
            cause = min(ends, key=ends.get)
            entry = min(day(row["entry_date"]) for row in rows)
            spells = [("active", entry, ends[cause], cause)]
            if cause in ("retired", "disabled"):
                spells.append((cause, ends[cause] + 1, ends["dead"], "dead"))
            for state, start, end, status in spells:
                days[*cell, state] += max(min(end, last) - max(start, first) + 1, 0)
                exits[*cell, state, status] += first <= end <= last
    return +days, +exits

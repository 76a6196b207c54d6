"""The floor: one bare DuckDB query a year, over the same CSV files.

It parses, groups by policy ID, and sums days and deaths by sex and age. It checks nothing, stores
nothing, tells no state from another, and looks at no other year.

Usage: python duckdb_floor.py STUDY_FOLDER
"""

import json
import sys
from pathlib import Path

import duckdb

# A date's place in the year: 0 if it falls before the year, and 1 for the first day.
_MACROS = """
CREATE MACRO ymd(text) AS try_cast(replace(text, '/', '') AS INTEGER);
CREATE MACRO day_in(year, date) AS CASE WHEN date // 10000 < year THEN 0
    ELSE (date // 100 % 100 - 1) * 30 + least(date // 100 % 100 - 1, 6) + date % 100 END;
"""
_QUERY = """
WITH lives AS (
    SELECT
        bool_or(sex = 'female') AS female,
        min(try_cast(birth_date[:4] AS SMALLINT)) AS born,
        min(ymd(entry_date)) AS entered,
        max(CASE WHEN status = 'withdrawn' THEN ymd(status_date) ELSE $last END) AS covered,
        min(CASE WHEN status = 'dead' THEN ymd(status_date) END) AS died
    FROM read_csv($files, header = true, auto_detect = false, columns = {
        policy_id: 'BIGINT', sex: 'VARCHAR', birth_date: 'VARCHAR',
        entry_date: 'VARCHAR', status: 'VARCHAR', status_date: 'VARCHAR'
    })
    GROUP BY policy_id
)
SELECT
    female,
    $year - born AS age,
    sum(greatest(
        day_in($year, least(covered, died)) - greatest(day_in($year, entered), 1) + 1, 0
    )) AS days,
    count(*) FILTER (died // 10000 = $year) AS deaths
FROM lives
GROUP BY ALL
"""


def main(study: Path) -> dict[str, float]:
    connection = duckdb.connect()
    connection.execute(_MACROS)
    cells = []
    for folder in sorted((study / "extracts").iterdir()):
        year = int(folder.name)
        last = year * 10_000 + 1229 + (year % 33 in (1, 5, 9, 13, 17, 22, 26, 30))
        values = {"files": str(folder / "*.csv"), "year": year, "last": last}
        cells += connection.execute(_QUERY, values).fetchall()
    return {"days": sum(cell[2] for cell in cells), "deaths": sum(cell[3] for cell in cells)}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]))))

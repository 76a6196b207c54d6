"""actxps on a census that is already clean: calendar-year exposures, and deaths by sex and age.

Usage: python actxps_study.py CENSUS.parquet FIRST_YEAR LAST_YEAR
"""

import json
import sys
from datetime import date
from pathlib import Path

import actxps
import polars as pl


def main(census: Path, first_year: int, last_year: int) -> dict[str, float]:
    exposed = actxps.ExposedDF.expose_cy(
        pl.read_parquet(census),
        end_date=date(last_year, 12, 31),
        start_date=date(first_year, 1, 1),
        target_status="Death",
        default_status="Active",
    )
    exposed.data = exposed.data.with_columns(age=pl.col("cal_yr").dt.year() - pl.col("born"))
    cells = exposed.group_by("cal_yr", "sex", "age").exp_stats().data
    return {"years": cells["exposure"].sum(), "deaths": cells["claims"].sum()}


if __name__ == "__main__":
    print(json.dumps(main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))))

"""A few lives with factors and an amount, and their exposure worked out by hand."""

import pytest
from tests.studies import HEADER, KEYS, OPEN_GATE, YEARLY, assert_same_exposure, table, write_study

# Each pension is near the largest that can be read, so a sum of amount × days passes 64 bits.
RIALS = 10**15
SETTINGS = f"""calendar = "gregorian"
age_basis = "calendar"
{YEARLY}{OPEN_GATE}
[register]
vanished_pensioners = "dead"
[factors]
city = "city"
pay = {{ column = "pay", cuts = [150, 250.5] }}
[amounts]
pension = "pension"
"""
FILES = {
    "2001/all.csv": [
        "1,male,1960-05-05,1990-01-01,active,,Yazd,100,",
        "2,male,1961-05-05,1990-01-01,withdrawn,2001-03-31,Yazd,150,",
        "2,male,1961-05-05,2001-07-01,active,,كرمان,300,",
        f"3,female,1930-05-05,1960-01-01,retired,1990-06-30,کرمان,200,{RIALS}",
        f"4,female,1931-05-05,1960-01-01,retired,1990-06-30,Yazd,200,{2 * RIALS}",
        f"5,female,1932-05-05,1960-01-01,retired,1990-06-30,,200,{3 * RIALS}",
    ],
    "2002/all.csv": [
        "1,male,1960-05-05,1990-01-01,active,,کرمان,200,",
        "2,male,1961-05-05,2001-07-01,active,,کرمان,300,",
        "3,female,1930-05-05,1960-01-01,dead,2002-01-10,,,",
        f"5,female,1932-05-05,1960-01-01,retired,1990-06-30,,200,{4 * RIALS}",
    ],
}


def write_by_hand(folder):
    return write_study(folder, FILES, SETTINGS, HEADER + ",city,pay,pension")


def assert_adds_up(folder):
    sums = ["events", "days", "central_exposure", "initial_exposure"]
    cube = table(folder, "exposure_by_factor")
    assert_same_exposure(cube.groupby(KEYS, as_index=False)[sums].sum(), table(folder, "exposure"))


def assert_as_by_hand(folder):
    assert_adds_up(folder)
    deaths = table(folder, "exposure_by_factor").query("decrement == 'death'")
    deaths = deaths.assign(life=deaths["year"] - deaths["age"])
    rows = deaths.groupby(["life", "year", "city", "pay"])[["days", "events"]].sum()
    middle = "150 to <250.5"
    assert dict(zip(rows.index, rows.to_numpy().tolist(), strict=True)) == {
        (1960, 2001, "Yazd", "<150"): [365, 0],
        (1960, 2002, "کرمان", middle): [365, 0],
        (1961, 2001, "Yazd", middle): [90, 0],
        (1961, 2001, "کرمان", "250.5+"): [184, 0],
        (1961, 2002, "کرمان", "250.5+"): [365, 0],
        (1930, 2001, "کرمان", middle): [365, 0],
        (1930, 2002, "کرمان", middle): [10, 1],  # her row of death has no values
        (1931, 2001, "Yazd", middle): [365, 0],
        (1931, 2002, "Yazd", middle): [183, 1],  # she vanished, and dies in the middle of the year
        (1932, 2001, "unknown", middle): [365, 0],
        (1932, 2002, "unknown", middle): [365, 0],
    }
    # The mean pension doubles, so the last known pensions of the dead are doubled too.
    paid = deaths.query("year == 2002 and sex == 'female'").set_index("life").sort_index()
    years, pensions = paid["days"] / 365, [2.0 * RIALS, 4.0 * RIALS, 4.0 * RIALS]
    assert paid["pension_events"].tolist() == pytest.approx([*pensions[:2], 0])
    assert paid["pension_exposure"].tolist() == pytest.approx(list(years * pensions))
    assert paid["pension_square_exposure"].tolist() == pytest.approx(
        list(years * pensions * pensions)
    )

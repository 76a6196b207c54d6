"""Each check across rows and years fails on its own fault. None fails on an ordinary study."""

import random

import pandas as pd
import pytest
from tests.studies import YEARLY, add_settings, run, table, write_study

from lifetally.calendars import PERSIAN
from lifetally.errors import GateError
from lifetally.quality import measures
from lifetally.quality.gate import judge
from lifetally.quality.suites import load_rules
from lifetally.stages.context import Run
from lifetally.stages.tallies import read_tally
from lifetally.study import load_study


def members(year, ids, women=0.3, status="active", born=None):
    def row(n):
        chance = random.Random(n)
        sex = "female" if chance.random() < women else "male"
        birth = f"{chance.randint(1340, 1370)}/{chance.randint(1, 12)}/{chance.randint(1, 29)}"
        entry = f"{year}/01/05" if n % 100 == 0 else "1390/01/01"
        date = "" if status == "active" else f"{year}/{n % 12 + 1}/15"
        return f"{n},{sex},{born or birth},{entry},{status},{date}"

    return [row(n) for n in ids]


def ordinary(year):
    deaths = range(year * 1000, year * 1000 + 60)
    return {
        f"{year}/living.csv": members(year, range(1, 3000)),
        f"{year}/died.csv": members(year, deaths, women=0.2, status="dead"),
    }


def failed(folder):
    checks = table(folder, "checks").query("suite != 'rows' and not passed")
    return set(zip(checks["extract"], checks["check"], strict=True))


@pytest.mark.slow
def test_each_faulty_delivery_is_named_in_its_own_year(tmp_path):
    files = {name: rows for year in range(1396, 1403) for name, rows in ordinary(year).items()}
    files["1397/copy.csv"] = files["1397/died.csv"]
    files["1397/living.csv"] += members(1397, [1396_001])
    del files["1398/died.csv"]
    files["1400/died.csv"] = members(1400, range(1400_000, 1400_060), women=1, status="dead")
    files["1400/living.csv"] += members(1400, range(5000, 6000), women=1, born="1350/01/01")
    files["1400/living.csv"][:2] = ["1,male,1333/03/03,1390/01/01,active,", *members(1400, [2], 1)]
    files["1401/living.csv"] = files["1400/living.csv"][::-1]
    files["1401/died.csv"] = members(1400, range(1401_000, 1401_060), status="dead")
    files = {name: rows for name, rows in files.items() if not name.startswith("1402")}
    files["1403/living.csv"] = members(1403, range(1, 2000))
    files["1403/died.csv"] = members(1404, range(1404_000, 1404_100), status="dead")
    run(write_study(tmp_path, files))
    assert failed(tmp_path) == {
        (1397, "file_delivered_twice"),
        (1397, "dead_still_active"),
        (1398, "missing_group"),
        (1398, "jump_in_deaths"),
        (1399, "jump_in_deaths"),
        (1400, "jump_in_lives"),
        (1400, "jump_in_sex_mix"),
        (1400, "births_heaped_on_a_date"),
        (1400, "births_heaped_on_a_day"),
        (1400, "sex_changed"),
        (1400, "birth_date_changed"),
        (1401, "file_of_an_earlier_year"),
        (1401, "births_heaped_on_a_date"),
        (1401, "births_heaped_on_a_day"),
        (1403, "missing_year"),
        (1403, "file_of_a_later_year"),
        # No death is dated in these years, and no dead life was listed before.
        *((year, "year_stands_out") for year in (1398, 1401, 1403)),
        (1403, "deaths_never_listed_alive"),
        (1403, "deaths_not_exposed"),
    }


def test_swapped_sex_codes_warn_and_can_be_made_to_stop(tmp_path):
    files = {
        "1402/living.csv": members(1402, range(1, 3000), women=0.5),
        "1402/died.csv": members(1402, range(5000, 5150), women=0.75, status="dead"),
    }
    run(write_study(tmp_path, files))
    assert failed(tmp_path) == {(1402, "women_die_faster")}
    add_settings(tmp_path, '[gate]\nstop_on = ["women_die_faster"]')
    with pytest.raises(GateError, match="women_die_faster"):
        run(tmp_path)
    assert (tmp_path / "audit/audit.html").exists()


def test_losing_deaths_but_little_exposure_stops_the_run(tmp_path):
    files = ordinary(1402)
    files["1402/died.csv"][:25] = [
        row.rpartition(",")[0] + "," for row in files["1402/died.csv"][:25]
    ]
    with pytest.raises(GateError, match=r"too_many_deaths_lost` \(found 0.416667\)"):
        run(write_study(tmp_path, files))
    assert failed(tmp_path) == {(1402, "too_many_deaths_lost"), (1402, "uneven_loss")}


@pytest.mark.slow
def test_a_file_that_ends_on_excels_last_row_stops_the_run_unless_the_study_allows_it(tmp_path):
    rows = [f"{n},male,1360/01/01,1402/01/01,active," for n in range(1, 1_048_576)]
    write_study(tmp_path, {"1402/all.csv": rows})
    with pytest.raises(GateError, match="cut_at_excel_limit"):
        run(tmp_path, "validate")
    add_settings(tmp_path, '[gate]\nwarn_on = ["cut_at_excel_limit"]')
    assert run(tmp_path, "validate") == ["gate", "audit"]


def test_an_impossible_exposure_table_is_caught(tmp_path):
    run(write_study(tmp_path, {"1402/all.csv": members(1402, range(1, 11))}, YEARLY))
    study, exposure = load_study(tmp_path), table(tmp_path, "exposure")

    def broken(**changes):
        given = exposure.assign(**changes), read_tally(study), Run(study).deliveries()
        figures = measures.of_exposure(*given, PERSIAN)
        checks = judge(figures, load_rules(study)["exposure"][:3])
        return checks.loc[~checks["passed"], "check"].tolist()

    assert broken() == []
    assert broken(days=exposure["days"] + 1) == ["more_days_than_the_year"]
    assert broken(events=pd.Series(2, exposure.index)) == ["more_exits_than_lives"]

"""Apache Spark on this machine. The sessions come and go, and all share one JVM."""

import shutil

import pandas as pd
import psutil
import pytest
from tests.membership.awkward_lives import awkward_extracts, line, periods_of
from tests.stages.cubes import assert_as_by_hand, write_by_hand
from tests.studies import (
    OPEN_GATE,
    YEARLY,
    assert_same_exposure,
    copy_study,
    run,
    set_settings,
    stored,
    table,
    write_study,
)

from lifetally.cli import main
from lifetally.engine.session import start
from lifetally.stages.names import Stage
from lifetally.study import load_study
from lifetally.warehouse.runlog import last_entry

pytestmark = [pytest.mark.java, pytest.mark.slow, pytest.mark.xdist_group("spark")]


def test_a_refusal_on_an_executor_is_all_that_reaches_the_screen(tmp_path, capfd):
    lines = [f"{n},male,1350/01/01,1380/01/01,active," for n in range(1, 200_000)]
    lines[77_777] = "1.2E+09,male,1350/01/01,1380/01/01,active,"
    write_study(tmp_path, {"1402/all.csv": lines})
    with pytest.raises(SystemExit) as stop:
        main(["run", str(tmp_path), "--engine", "spark"])
    screen = capfd.readouterr()
    assert (stop.value.code, screen.out) == (2, "")
    [message] = screen.err.splitlines()
    assert "all.csv, line 77,779: a spreadsheet has rounded the policy IDs" in message
    # The sample missed the row, so it was an executor that found it.
    assert (tmp_path / "warehouse" / "engine.log").exists()


def test_the_timeline_case_gives_its_tables_and_the_embedded_engine_continues_it(cases, tmp_path):
    copy_study(cases / "timeline", tmp_path)
    for basis in ("birthday", "calendar", "policy"):
        set_settings(tmp_path, age_basis=basis)
        assert "expose 1404" in run(tmp_path, engine="spark")
        expected = pd.read_csv(tmp_path / f"expected_{basis}.csv")
        assert_same_exposure(table(tmp_path, "exposure"), expected)
    assert last_entry(tmp_path / "warehouse").engine == "spark"

    by_spark = stored(tmp_path)
    assert "dedupe 1403" in run(tmp_path, engine="embedded", again_from=Stage.dedupe)
    assert stored(tmp_path) == by_spark


def test_spark_continues_a_warehouse_of_awkward_lives_as_the_embedded_engine_would(tmp_path):
    extracts = awkward_extracts(7, periods_of([1402, 1403], "persian"), "persian", lives=400)
    first, second = (
        {f"{year}/all.csv": [line(row, "persian") for row in rows]}
        for year, rows in extracts.items()
    )
    mixed = write_study(tmp_path / "مطالعه {1}", first, YEARLY + OPEN_GATE)
    run(mixed, engine="embedded")
    # As on YARN, a path with no scheme would not be on this machine's disk.
    elsewhere = '[engine.spark]\n"spark.hadoop.fs.defaultFS" = "nowhere:///"\n'
    write_study(mixed, second, YEARLY + OPEN_GATE + elsewhere)
    plain = tmp_path / "plain"
    shutil.copytree(mixed, plain, ignore=shutil.ignore_patterns("warehouse", "audit"))
    run(plain, engine="embedded")

    done = run(mixed, engine="spark")
    assert {"ingest 1403", "link 1402", "timelines", "expose 1403"} <= set(done)
    assert "ingest 1402" not in done
    assert table(mixed, "ledger")["rows_quarantined"].min() > 0
    assert stored(mixed) == stored(plain)


def test_spark_gives_the_exposure_by_factor_that_was_worked_out_by_hand(tmp_path):
    run(write_by_hand(tmp_path), engine="spark")
    assert_as_by_hand(tmp_path)


def test_on_one_machine_sparks_ports_are_on_loopback_and_ask_for_a_secret(tmp_path):
    study = load_study(write_study(tmp_path, {})).on("spark")
    with start(study, tmp_path, tmp_path / "engine.log") as engine:
        context = engine.spark.sparkContext
        assert context._jsc.sc().env().securityManager().isAuthenticationEnabled()
        sockets = psutil.Process(context._gateway.proc.pid).net_connections()
        assert {s.laddr.ip.split(":")[-1] for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}

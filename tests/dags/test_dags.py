"""Each DAG, run for real on a small study."""

import json
import os
import re
import select
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from filelock import FileLock
from tests.conftest import ROOT
from tests.dags.post import PostOffice
from tests.studies import (
    YEARLY,
    assert_same_exposure,
    copy_study,
    run,
    write_study,
)

from lifetally.hashes import hash_folder
from lifetally.warehouse.lock import locked
from lifetally.warehouse.runlog import RunEntry

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("airflow")]

# If a shell or a template ever saw this name, the study would not be found.
FOLDER = "a study; $(false) {{ 6 * 7 }}"
REASON = "--all = {{ 6 * 7 }} are known"
UNSOUND = {
    "meta": {"name": "not_young", "verdict": "unsound"},
    "type": "expect_column_values_to_be_between",
    "kwargs": {"column": "age", "max_value": 30},
    "severity": "warning",
}


class Airflow:
    def __init__(self, process, replies, log, mail):
        self.process, self.replies, self.log, self.mail = process, replies, log, mail
        self.parsed = self._reply()

    def _reply(self):
        assert select.select([self.replies], [], [], 1800)[0], self.log.read_text()[-5000:]
        line = self.replies.readline()
        assert line, self.log.read_text()[-5000:]
        return SimpleNamespace(**json.loads(line))

    def run(self, dag, study, answer="Reject", **parameters):
        start = self.log.stat().st_size
        self.mail.clear()
        request = [f"lifetally_{dag}", {"study": str(study), **parameters}, answer]
        print(json.dumps(request), file=self.process.stdin, flush=True)
        outcome = self._reply()
        outcome.log = self.log.read_bytes()[start:].decode()
        outcome.mail = list(self.mail)
        return outcome

    def fetch(self, address):
        print(json.dumps([address]), file=self.process.stdin, flush=True)
        return self._reply()


@pytest.fixture(scope="module")
def post_office():
    with PostOffice() as office:
        yield office


@pytest.fixture(scope="module")
def airflow(tmp_path_factory, post_office):
    home = tmp_path_factory.mktemp("airflow")
    plain = "disable_tls=true&disable_ssl=true&from_email=airflow%40localhost"
    environment = {
        **{k: v for k, v in os.environ.items() if not k.startswith(("AIRFLOW", "LIFETALLY"))},
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__CORE__DAGS_FOLDER": str(ROOT / "dags"),
        "AIRFLOW__CORE__DEFAULT_TASK_RETRY_DELAY": "1",
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(ROOT / "dags" / "plugins"),
        "AIRFLOW_CONN_SMTP_DEFAULT": f"smtp://127.0.0.1:{post_office.port}?{plain}",
        "LIFETALLY_NOTIFY": "team@localhost",
    }
    reading, writing = os.pipe()
    with (home / "log").open("wb") as log, os.fdopen(reading) as replies:
        process = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("drive.py"), str(writing)],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            pass_fds=[writing],
            text=True,
        )
        os.close(writing)
        with process:
            try:
                yield Airflow(process, replies, home / "log", post_office.mail)
            finally:
                process.kill()


@pytest.fixture(scope="module")
def refreshed(airflow, cases, tmp_path_factory):
    """The one-year case, from nothing to an approved release."""
    study = copy_study(cases / "files" / "same" / "clean", tmp_path_factory.mktemp("x") / FOLDER)
    (study / "expectations").mkdir()
    (study / "expectations/rows.json").write_text(json.dumps({"expectations": [UNSOUND]}))
    return study, airflow.run("refresh", study, answer=f"Approve: {REASON}")


@pytest.fixture
def study(refreshed, tmp_path):
    return shutil.copytree(refreshed[0], tmp_path / FOLDER)


def runs_of(study):
    entries = sorted((study / "warehouse" / "runs").glob("*.json"))
    return [RunEntry.model_validate_json(entry.read_bytes()) for entry in entries]


def releases_of(study):
    return sorted(path.name for path in (study / "releases").glob("[0-9]*"))


def test_the_folder_holds_three_dags_that_import_nothing_heavy(airflow):
    names = ["lifetally_audit", "lifetally_refresh", "lifetally_rerun"]
    assert (airflow.parsed.dags, airflow.parsed.errors) == (names, {})
    assert airflow.parsed.files == [f"{name}.py" for name in names]
    heavy = {"pyspark", "scipy", "great_expectations", "lifetally.study", "lifetally.extracts"}
    assert not heavy & set(airflow.parsed.modules)


def test_the_refresh_publishes_the_right_table_once_approved(refreshed, cases):
    study, outcome = refreshed
    assert (outcome.state, set(outcome.states.values())) == ("success", {"success"})
    assert {"ingest 1402", "dedupe 1402", "validate 1402", "expose 1402"} < set(outcome.states)
    expected = pd.read_csv(cases / "files" / "expected.csv")
    assert_same_exposure(pd.read_csv(study / "releases" / "1402" / "exposure.csv"), expected)

    [question] = outcome.asked
    deaths = expected.query("decrement == 'death'")["events"].sum()
    assert f"| 1402 | {deaths} |" in question
    assert "Verdict: **unsound**\n\n- `not_young` (unsound)" in question
    assert r"a study\; \$\(false\) \{\{ 6 \* 7 \}\}" in question
    assert json.loads((study / "results" / "provenance.json").read_text())["run"] in question


def test_the_approver_is_told_can_read_the_report_and_is_recorded(airflow, refreshed):
    study, outcome = refreshed
    [letter] = outcome.mail
    assert (letter.to, letter.subject) == ("team@localhost", "lifetally: results wait for approval")
    assert "/tasks/approve/required_actions" in letter.text
    assert FOLDER in letter.text

    page = airflow.fetch(re.search(r"\[Read the report\]\((.*?)\)", outcome.asked[0])[1])
    assert page.statuses == [401, 200]
    assert page.text == (study / "results" / "report.html").read_bytes().decode()

    manifest = json.loads((study / "releases" / "1402" / "manifest.json").read_text())
    assert manifest["approval"]["by"] == "the actuary"
    assert {"finding": "not_young", "reason": REASON, "by": "the actuary"} in manifest["accepted"]
    made, approved = manifest["provenance"]["made_at"], manifest["approval"]["at"]
    assert made <= approved <= datetime.now(UTC).isoformat()


def test_each_task_of_the_refresh_does_its_own_step_alone(refreshed):
    steps = [[s.step for s in run.steps if s.step != "audit"] for run in runs_of(refreshed[0])]
    assert steps == [
        ["ingest 1402"],
        ["dedupe 1402"],
        ["validate 1402"],
        ["gate"],
        ["timelines", "moves", "expose 1402"],
        ["exposure"],
        ["graduate"],
        ["tabulate"],
        ["price"],
        ["report"],
    ]


def test_nothing_personal_reaches_airflow(refreshed):
    study, outcome = refreshed
    rows = pd.read_csv(study / "extracts" / "1402" / "members.csv", dtype=str)
    births = rows["birth_date"].dropna()
    personal = [*rows["policy_id"], *births, *births.str.replace("/", "")]
    assert "rows read" in outcome.log
    seen = set(re.findall(r"[\w/]+", outcome.log + outcome.xcom))
    assert not seen & {value for value in personal if len(value) >= 8}


def test_a_rejected_rerun_fails_and_publishes_nothing(airflow, study):
    with (study / "extracts" / "1402" / "members.csv").open("a") as file:
        file.write("0071000901,male,1331/01/01,1365/01/01,dead,1402/01/01\n")
    outcome = airflow.run("rerun", study, first_stage="price", publish=True, answer="Reject")
    assert outcome.state == "failed"
    assert outcome.states == {
        "rerun": "success",
        "summarise": "success",
        "approve": "failed",
        "publish": "upstream_failed",
    }
    [question] = outcome.asked
    assert "Changes are from release 1402." in question
    assert re.search(r"\| 1402 \| \d+ \| \d+ \| \+1 \| \+0 \|", question)
    assert releases_of(study) == ["1402"]


def test_with_approval_off_nobody_is_asked(airflow, study):
    shutil.rmtree(study / "expectations")
    outcome = airflow.run("rerun", study, first_stage="report", publish=True, approval=False)
    assert (outcome.state, outcome.states["approve"], outcome.asked) == ("success", "skipped", [])
    assert releases_of(study) == ["1402", "1402-2"]
    assert json.loads((study / "releases/1402-2/manifest.json").read_text())["approval"] is None


def test_a_rerun_waits_out_another_run_and_does_only_the_years_asked(airflow, cases, tmp_path):
    study = copy_study(cases / "timeline", tmp_path)
    run(study)
    start = airflow.log.stat().st_size

    def wait_for(words):
        while not rerun.done() and words not in airflow.log.read_bytes()[start:]:
            time.sleep(0.2)

    # First a task of another DAG run has the study, and then someone's own command.
    with ThreadPoolExecutor() as pool, locked(study / "warehouse"):
        with FileLock(study / "warehouse" / "airflow.lock"):
            rerun = pool.submit(
                airflow.run, "rerun", study, first_stage="expose", years=["1403", ""]
            )
            wait_for(b"Waiting for another task")
        wait_for(b"is in use by")
    outcome = rerun.result()
    assert "Waiting for another task" in outcome.log
    assert min(airflow.parsed.runs_at_once.values()) > 1
    assert outcome.mail == []
    assert (outcome.state, outcome.tries["rerun"]) == ("success", 2)
    assert outcome.states["publish"] == "skipped"
    done = [step.step for step in runs_of(study)[-1].steps]
    assert [name for name in done if name[-1].isdigit()] == ["expose 1403"]
    assert {"exposure", "report"} < set(done)
    assert not (study / "releases").exists()


def test_a_mistake_in_an_input_is_not_retried(airflow, study):
    (study / "extracts" / "1402" / "members.csv").write_text("policy_id,sex\n1,male\n")
    before = hash_folder(study / "results")
    outcome = airflow.run("refresh", study)
    assert (outcome.state, outcome.states["ingest 1402"]) == ("failed", "failed")
    assert outcome.tries["ingest 1402"] == 1
    assert "extracts/1402/members.csv" in outcome.log
    assert hash_folder(study / "results") == before


def test_a_study_with_no_extract_fails_at_once(airflow, tmp_path):
    outcome = airflow.run("refresh", write_study(tmp_path, {}))
    assert (outcome.state, outcome.tries["wait_for_extract"]) == ("failed", 1)
    assert "no file matches" in outcome.log


@pytest.mark.java
def test_on_spark_a_failed_gate_is_not_retried_and_leaves_an_audit(airflow, tmp_path):
    lines = ["1,male,1350/01/01,1380/01/01,active,", "2,male,1390/01/01,1380/01/01,active,"]
    study = write_study(tmp_path, {"1402/all.csv": lines}, f'{YEARLY}[engine]\nname = "spark"\n')
    # The cluster's test has a job do the heavy steps. Here they are found done.
    run(study, "validate", engine="embedded", years=[1402])
    outcome = airflow.run("refresh", study)
    assert (outcome.state, outcome.states["validate 1402"]) == ("failed", "success")
    assert (outcome.states["quality_gate"], outcome.tries["quality_gate"]) == ("failed", 1)
    assert outcome.states["publish"] == "upstream_failed"
    jobs = re.findall(r"spark-submit (\w+)\.py", outcome.log)
    assert jobs == ["ingest", "dedupe", "validate", "validate"]
    assert [entry.engine for entry in runs_of(study)[1:]] == ["spark"] * 4
    [letter] = outcome.mail
    assert letter.subject == "lifetally: quality_gate failed"
    assert "The quality gate stopped the run:" in letter.text
    assert "too_many_quarantined" in letter.text
    assert (study / "audit" / "audit.html").exists()
    assert not (study / "results").exists()


def test_the_audit_rebuilds_the_report_and_recomputes_the_releases(airflow, study):
    shutil.rmtree(study / "audit")
    outcome = airflow.run("audit", study, recompute=True)
    assert (outcome.state, outcome.states) == ("success", {"audit": "success", "verify": "success"})
    assert outcome.tries == {"audit": 1, "verify": 1}
    assert "give the same tables again" in outcome.log
    assert (study / "audit" / "audit.html").exists()


def test_the_audit_fails_on_an_altered_release(airflow, study):
    altered = study / "releases" / "1402" / "exposure.csv"
    altered.chmod(0o644)
    altered.write_text(altered.read_text().replace("male", "female", 1))
    outcome = airflow.run("audit", study)
    assert (outcome.state, outcome.states) == ("failed", {"audit": "success", "verify": "failed"})
    assert outcome.tries["verify"] == 1

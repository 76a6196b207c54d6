"""Tasks that run lifetally's commands: as lists of arguments, with no shell and no template."""

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import IO, Any

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException
from filelock import FileLock, Timeout

from lifetally.errors import GateError, InputError, LifetallyError
from lifetally.stages.names import Stage
from lifetally_dags.settings import LONGEST_STEP, study_of, study_path

DISTRIBUTED = (Stage.ingest, Stage.dedupe, Stage.validate, Stage.expose)


class Command(BaseOperator):
    """Runs a command. A fault of the data fails the task at once; any other is retried."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{**kwargs, "execution_timeout": LONGEST_STEP})
        self._process: subprocess.Popen[str] | None = None

    def lifetally(self, context: Context, command: str, *options: str) -> None:
        words = [command, str(study_path(context)), *options]
        self.log.info("lifetally %s", shlex.join(words))
        with self._turn(context):
            self._call([sys.executable, "-P", "-m", "lifetally", *words], subprocess.STDOUT)

    def run_study(self, context: Context, job: Stage | None, *options: str) -> None:
        """`lifetally run`, or on Spark the `spark-submit` of the job, if there is one."""
        study = study_of(context)
        if job not in DISTRIBUTED or study.engine.name != "spark":
            self.lifetally(context, "run", *options)
            return
        from lifetally.engine.submit import submit_command

        # Spark's settings may hold a secret, and its own messages may quote a row, so neither
        # goes to Airflow's log. The job's messages come on standard output.
        log = study.warehouse / "engine.log"
        self.log.info("spark-submit %s.py %s", job, shlex.join([str(study.path), *options]))
        self.log.info("Spark's own messages go to %s", log)
        with self._turn(context), log.open("ab") as file:
            self._call([*submit_command(study, job), *options], file)

    @contextmanager
    def _turn(self, context: Context) -> Iterator[None]:
        """One command at a time can hold a study, so tasks of other DAG runs are waited for."""
        warehouse = study_of(context).warehouse
        warehouse.mkdir(mode=0o700, exist_ok=True)
        lock = FileLock(warehouse / "airflow.lock")
        try:
            held = lock.acquire(blocking=False)
        except Timeout:
            self.log.info("Waiting for another task to finish with this study.")
            held = lock.acquire(poll_interval=1)
        with held:
            yield

    def _call(self, command: Sequence[str], errors: IO[bytes] | int) -> None:
        cause: list[str] = []
        with subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        ) as self._process:
            try:
                for line in self._process.stdout or ():
                    if line.strip():
                        self.log.info("%s", line.rstrip())
                    if cause or line.startswith("Error: "):
                        cause.append(line)
            except BaseException:
                self.on_kill()
                raise
        status, self._process = self._process.returncode, None
        message = "".join(cause).removeprefix("Error: ").strip()
        message = message or f"The command ended with status {status}: see the task's log."
        if status in (InputError.exit_status, GateError.exit_status):
            raise AirflowFailException(message)
        if status:
            raise LifetallyError(message)

    def on_kill(self) -> None:
        if self._process is not None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGTERM)


class RunUntil(Command):
    """Brings one year, or the whole study, as far as a stage."""

    def __init__(
        self, *, stage: str, year: int | None = None, distributed: bool = True, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.stage, self.year, self.distributed = stage, year, distributed

    def execute(self, context: Context) -> None:
        job = Stage(self.stage) if self.distributed else None
        year = ["--year", str(self.year)] if self.year else []
        self.run_study(context, job, "--until", self.stage, *year)


class Rerun(Command):
    """Does a stage and all the later ones again, in one run, so that none can be left out."""

    def execute(self, context: Context) -> None:
        first, years = context["params"]["first_stage"], context["params"]["years"] or ()
        # The web page sends each line as it was typed, the empty ones too.
        typed = " ".join(map(str, years)).replace(",", " ").split()
        chosen = [f"--year={year}" for year in typed]
        self.run_study(context, Stage(first), "--from", first, "--until", "report", *chosen)


class Publish(Command):
    """Publishes the results of one run, and refuses if another run has replaced them."""

    template_fields = ("results_of", "findings")

    def __init__(self, *, results_of: Any, findings: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.results_of, self.findings = results_of, findings

    def execute(self, context: Context) -> None:
        options = [f"--run={self.results_of}"]
        if answer := context["ti"].xcom_pull("approve"):
            options += [f"--approved-by={answer['responded_by_user']['name']}"]
            options += [f"--approved-at={answer['responded_at']}"]
            if reason := " ".join((answer["params_input"].get("reason") or "").split()):
                options += [f"--accept={name}={reason}" for name in self.findings]
        self.lifetally(context, "publish", *options)


class Audit(Command):
    """Rebuilds the quality report."""

    def execute(self, context: Context) -> None:
        self.lifetally(context, "audit")


class Verify(Command):
    """Checks every release against its manifest."""

    def execute(self, context: Context) -> None:
        self.lifetally(context, "verify", *["--recompute"] * context["params"]["recompute"])

"""Tasks that run lifetally's commands: as lists of arguments, with no shell and no template."""

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from airflow.sdk import BaseOperator, Context
from airflow.sdk.exceptions import AirflowFailException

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
        study.warehouse.mkdir(mode=0o700, exist_ok=True)
        with log.open("ab") as file:
            self._call([*submit_command(study, job), *options], file)

    def _call(self, command: Sequence[str], errors: IO[bytes] | int) -> None:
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
            except BaseException:
                self.on_kill()
                raise
        status, self._process = self._process.returncode, None
        if status == InputError.exit_status:
            raise AirflowFailException("The study or an input is wrong: see the lines above.")
        if status == GateError.exit_status:
            raise AirflowFailException("The quality gate stopped the run: read the audit.")
        if status:
            raise LifetallyError(f"The command ended with status {status}: see the lines above.")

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

    template_fields = ("results_of",)

    def __init__(self, *, results_of: Any, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.results_of = results_of

    def execute(self, context: Context) -> None:
        self.lifetally(context, "publish", f"--run={self.results_of}")


class Audit(Command):
    """Rebuilds the quality report."""

    def execute(self, context: Context) -> None:
        self.lifetally(context, "audit")


class Verify(Command):
    """Checks every release against its manifest."""

    def execute(self, context: Context) -> None:
        self.lifetally(context, "verify", *["--recompute"] * context["params"]["recompute"])

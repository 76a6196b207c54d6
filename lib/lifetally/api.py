"""A study in Python. The commands call this too."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lifetally.dictionary.soundness import FINDINGS
from lifetally.dictionary.verdicts import against_counts, bearing_on, each_once, explained
from lifetally.errors import InputError, refuse
from lifetally.pipeline.plan import Plan
from lifetally.pipeline.preflight import Checked, check_study, read_study, ready_to_run
from lifetally.pipeline.runner import Outcome, Progress, Request, bring_up_to_date, validated
from lifetally.pipeline.staleness import why_out_of_date
from lifetally.review.publish import approval_of, publish
from lifetally.stages.context import Run
from lifetally.stages.names import Stage
from lifetally.study import Study
from lifetally.terms import ALL, CENTRE_OF_AGE_BASIS, DECREMENTS, SEXES, STATES
from lifetally.warehouse.export import newest_table
from lifetally.warehouse.folders import fitted_by

if TYPE_CHECKING:
    from lifetally.graduation import Experience
    from lifetally.review.trace import Trace
    from lifetally.stages.value import Valued
    from lifetally.tables import LifeTable


class OutOfDateWarning(UserWarning):
    """A table was read from a study whose files or settings have changed since it was made."""


class FindingWarning(UserWarning):
    """A life table is unsound, or some counts have a fault. The table `findings` says more."""


def open_study(
    path: str | os.PathLike[str], *, engine: str | None = None, master: str | None = None
) -> "OpenStudy":
    """Open a `study.toml`, or the folder that holds it. Nothing is computed yet.

    `engine` (`embedded` or `spark`) and a Spark `master` take the place of the study's own.
    """
    _one_of("engine", engine or "spark", ["embedded", "spark"])
    if master and engine == "embedded":
        raise InputError(
            "A master is for Apache Spark. Remove it, or do not name the embedded engine."
        )
    return OpenStudy(read_study(Path(path).expanduser()).path, engine, master)


@dataclass(frozen=True)
class OpenStudy:
    """A study on disk. Each call reads `study.toml` again, so an edit needs no reopening."""

    path: Path
    engine: str | None = None
    master: str | None = None

    @property
    def settings(self) -> Study:
        """The contents of `study.toml`."""
        return read_study(self.path).on(self.engine, self.master)

    def check(self) -> Checked:
        """Say how each file will be read. Every mistake found is raised, in one `InputError`."""
        checked = check_study(self.path)
        refuse(checked.problems)
        return checked

    def run(
        self,
        until: str = "report",
        *,
        again_from: str | None = None,
        years: Iterable[int] = (),
        progress: Progress = nullcontext,
    ) -> Outcome:
        """Do the steps that are out of date, up to the end of the stage `until`.

        `again_from` does a stage and the later ones even if they are up to date, for all the
        extracts or for those of `years`. `GateError` is raised if the quality gate stops the run.
        """
        first = None if again_from is None else Stage(_one_of("again_from", again_from, Stage))
        request = Request(Stage(_one_of("until", until, Stage)), first, tuple(years))
        return bring_up_to_date(ready_to_run(self.settings), request, progress)

    def status(self) -> pd.DataFrame:
        """Each step, whether it is up to date, and if not, why."""
        rows = Plan(Run(ready_to_run(self.settings))).status()
        return pd.DataFrame(rows, columns=["step", "status", "why"])

    def publish(
        self,
        name: str | None = None,
        *,
        run: str | None = None,
        approved_by: str | None = None,
        approved_at: str | None = None,
        accept: Mapping[str, str] | None = None,
        outside: bool = False,
        min_lives: int | None = None,
    ) -> Path:
        """Freeze the results as a release, and return its folder.

        With `run`, the results must still be those of the run that has this name. The manifest
        records `approved_by`, and the time `approved_at`, which by default is now. Unsound
        results are refused, unless `accept` gives a reason for each finding, by its name.

        With `outside`, the release's form for outside readers is written too, and its folder is
        returned. No cell there has fewer lives than `min_lives`, which by default is 10.
        """
        from lifetally.review.outside import least_lives, publish_outside

        approval, least = approval_of(approved_by, approved_at), least_lives(outside, min_lives)
        study = ready_to_run(self.settings)
        release = publish(study, name, run, approval, accept)
        return publish_outside(study, release, least) if least else release

    def trace(self, policy_id: str | int, *, progress: Progress = nullcontext) -> "Trace":
        """One life's `rows`, `timeline` and `cells`. This is personal data."""
        from lifetally.review.trace import trace

        with validated(ready_to_run(self.settings), progress) as run:
            return trace(run, str(policy_id))

    def value(self, *, progress: Progress = nullcontext, **settings: object) -> "Valued":
        """The `liabilities`, `funding` and `projection`, with these keys of [valuation] changed.

        No result changes. If the study's tables are out of date, they are made first.
        """
        from lifetally.pipeline.valuing import value_study

        return value_study(self.settings, settings, progress)

    def table(self, name: str) -> pd.DataFrame:
        """The newest complete copy of a result table, such as `exposure` or `life_tables`."""
        return self._read(name)

    def experience(
        self, decrement: str = "death", *, sex: str = ALL, state: str = ALL
    ) -> "Experience":
        """Exits and exposure by year, sex, age and state, as counted, for `graduation`."""
        from lifetally.graduation import Experience

        wanted = {"decrement": _one_of("decrement", decrement, DECREMENTS)}
        wanted |= {key: value for key, value in _group(sex, state).items() if value != ALL}
        centre, counts = CENTRE_OF_AGE_BASIS[self.settings.age_basis], self._read("exposure")
        for text in against_counts(self._findings(sex, state)) if decrement == "death" else ():
            warnings.warn(text, FindingWarning, stacklevel=2)
        return Experience.from_frame(counts, centre=centre).select(**wanted)

    def life_table(
        self,
        sex: str = ALL,
        state: str = ALL,
        *,
        levels: Mapping[str, object] | None = None,
        amount: str | None = None,
    ) -> "LifeTable":
        """One of the study's life tables, for `tables` and `pricing`.

        `levels`, such as `{"region": "south", "pay": 5}`, gives the table of those lives alone.
        `amount` names an amount by which to weight the lives.
        """
        from lifetally.user_tables.load import load_table

        _group(sex, state)
        study, made = self.settings, self._read("life_tables")
        if not ((made["sex"] == sex) & (made["state"] == state)).any():
            raise InputError(
                f"{self.path}: there is no life table for sex {sex!r} and state {state!r}. "
                "The column `remarks` of the table `graduations` says why."
            )
        found = self._findings(sex, state)
        for row in each_once(found[found["verdict"] == "unsound"]):
            warnings.warn(explained(found, row), FindingWarning, stacklevel=2)
        if levels or amount is not None:
            from lifetally.stages.factors import table_of_part

            if study.by_factor and (why := why_out_of_date(study, "life_tables_by_factor")):
                raise InputError(why)
            return table_of_part(study, (state, sex), levels or {}, amount)
        if why_out_of_date(study, "life_tables") is None:
            table: LifeTable = fitted_by(study, "tabulate")[state, sex]
            return table
        # Another version may have made it, so it is read from its CSV file, with no covariance.
        return load_table(f"{study.folder}#sex={sex},state={state}")

    def _findings(self, sex: str, state: str) -> pd.DataFrame:
        """Those that bear on one table. There are none until the life tables are made."""
        try:
            found = newest_table(self.settings, "findings").frame()
        except InputError:
            found = FINDINGS.conform(pd.DataFrame())
        return bearing_on(found, sex, state)

    def _read(self, name: str) -> pd.DataFrame:
        study = self.settings
        frame = newest_table(study, name).frame()
        if why := why_out_of_date(study, name):
            warnings.warn(why, OutOfDateWarning, stacklevel=3)
        return frame


def _group(sex: str, state: str) -> dict[str, str]:
    return {
        "sex": _one_of("sex", sex, (*SEXES, ALL)),
        "state": _one_of("state", state, (*STATES, ALL)),
    }


def _one_of(name: str, value: str, choices: Iterable[str]) -> str:
    if value not in list(choices):
        raise InputError(f"`{name}` is {value!r}. Use one of: {', '.join(choices)}.")
    return value

"""Bringing a study up to date: only what is stale is done, and each step is committed alone."""

import shutil
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass, field

from lifetally.engine.child import warm_up
from lifetally.errors import GateError, InputError, refuse
from lifetally.pipeline.plan import Plan, Step, audit_step, has_only_gained, output_of
from lifetally.pipeline.preflight import examine
from lifetally.stages.context import Run
from lifetally.stages.names import Stage
from lifetally.study import Study
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.folders import TABULAR_STAGES, audit_folder, read_csv, stage_folder
from lifetally.warehouse.ownership import owned
from lifetally.warehouse.runlog import StepEntry, now, save_entry
from lifetally.warehouse.state import Done, save_state

Progress = Callable[[str], AbstractContextManager[object]]
"""Shows a step, by name, for as long as it runs."""


@dataclass(frozen=True)
class Request:
    """How far to go, and what to do again although it is up to date."""

    until: Stage = Stage.report
    again_from: Stage | None = None
    years: Sequence[int] = ()
    """Limits `again_from`, and an `until` that has a step for each year, to these extracts."""

    def concerns(self, step: Step) -> bool:
        return not self.years or step.extract is None or step.extract in self.years

    def forces(self, step: Step) -> bool:
        first = self.again_from
        return first is not None and step.stage.position >= first.position and self.concerns(step)


@dataclass(frozen=True)
class Outcome:
    """A finished run: the steps that are now up to date, and those that it had to do."""

    run: Run = field(repr=False)
    current: Sequence[Step] = field(repr=False)
    done: Sequence[str]

    @property
    def warnings(self) -> list[str]:
        """What the stages ask a person to look at."""
        folders = [stage_folder(self.run.study, stage) for stage in TABULAR_STAGES]
        written = [step.folder for step in self.current if step.folder and step.folder in folders]
        return [text for folder in written for text in read_csv(folder, "warnings")["message"]]


def bring_up_to_date(study: Study, request: Request, progress: Progress = nullcontext) -> Outcome:
    """Do what the request needs. If the gate stops it, the audit is still written."""
    with owned(study):
        return _update(Run(study), request, progress)


@contextmanager
def validated(study: Study, progress: Progress = nullcontext) -> Iterator[Run]:
    """Hold a study whose rows are validated, whether or not the gate lets it go further."""
    with owned(study):
        run = Run(study)
        with suppress(GateError):
            _update(run, Request(until=Stage.validate), progress)
        try:
            yield run
        finally:
            run.stop_engine()


def _update(run: Run, request: Request, progress: Progress) -> Outcome:
    plan = Plan(run)
    steps = plan.needed_for(_targets(plan, request))
    stale = [step for step in steps if request.forces(step) or plan.why_stale(step)]
    if run.study.engine.name == "embedded" and any(step.tables for step in stale):
        warm_up()
    if stale:
        years = [step.extract or 0 for step in stale if step.stage is Stage.ingest]
        found = examine(run, years)
        refuse(found.problems)
        run.inspections = found.inspections
    with _logged(run):
        if stale:
            _tidy(plan)
        _do_all(plan, steps, request, progress)
    return Outcome(run, steps, [entry.step for entry in run.entry.steps])


def _targets(plan: Plan, request: Request) -> list[Step]:
    known = [extract.year for extract in plan.run.extracts]
    refuse(
        f"--year {year}: there is no such extract. Use one of: {', '.join(map(str, known))}."
        for year in request.years
        if year not in known
    )
    if request.again_from and request.again_from.position > request.until.position:
        raise InputError(
            f"--from {request.again_from} comes after --until {request.until}. "
            f"The stages are, in order: {', '.join(Stage)}."
        )
    # A study without [valuation] has no step of that stage.
    reached = [s for s in plan.steps.values() if s.stage.position <= request.until.position]
    last = [step for step in reached if step.stage is reached[-1].stage]
    return [step for step in last if step.extract in request.years] or last


def _do_all(plan: Plan, steps: Sequence[Step], request: Request, progress: Progress) -> None:
    def do(step: Step, forced: bool = False) -> None:
        if reasons := plan.why_stale(step) or ["asked for"] * forced:
            with progress(step.name):
                _commit(plan, step, reasons, forced)

    run, stops, reached = plan.run, [], set()
    for step in steps:
        do(step, request.forces(step))
        reached.add(step.name)
        if stops := run.stops(step.name):
            break
    run.stop_engine()
    if "gate" in reached and "audit" not in reached:
        exposed = not run.stops("gate") and not plan.why_stale(plan.steps["exposure"])
        do(audit_step(run.study, exposed))
    if stops:
        raise GateError(
            "\n".join(["The quality gate stopped the run:", *(f"- {stop}" for stop in stops)])
            + f"\nNo result was changed. The audit is {audit_folder(run.study) / 'audit.html'}"
            "\nGet a sound file, or ask the supplier with `lifetally queries`. If the data are "
            "right as they are, name the check in `warn_on` under [gate]."
        )


def _commit(plan: Plan, step: Step, reasons: list[str], forced: bool) -> None:
    run, folder = plan.run, plan.run.study.warehouse
    inputs, began = plan.inputs(step), time.perf_counter()
    extend = step.extend if not forced and has_only_gained(reasons) else None
    if done := run.state.steps.pop(step.name, None):
        save_state(folder, run.state)
    result = extend(run, done.counts) if extend and done else step.action(run)
    counts = result.model_dump(mode="json")
    run.state.steps[step.name] = Done(inputs=inputs, counts=counts, output=output_of(step))
    save_state(folder, run.state)
    run.entry.steps.append(
        StepEntry(
            stage=step.stage,
            step=step.name,
            extract=step.extract,
            because=reasons,
            seconds=round(time.perf_counter() - began, 3),
            counts=counts,
        )
    )
    for table in step.tables:
        run.entry.table_versions[table.name] = delta.version(folder, table)
    save_entry(folder, run.entry)


def _tidy(plan: Plan) -> None:
    """Make the tables that are missing, and forget the extracts that are gone."""
    state, folder = plan.run.state, plan.run.study.warehouse
    gone = {table.name for table in schemas.TABLES if not delta.exists(folder, table)}
    for name in list(state.steps):
        step = plan.steps.get(name)
        if step is None or any(table.name in gone for table in step.tables):
            del state.steps[name]
    save_state(folder, state)
    for name in {"cube", "factors", "members", "value"} - plan.steps.keys():
        shutil.rmtree(stage_folder(plan.run.study, name), ignore_errors=True)
    for table in schemas.TABLES:
        delta.create(folder, table)
        kept = {step.extract for step in plan.steps.values() if table in step.tables}
        if None not in kept:
            delta.keep_only(folder, table, [extract for extract in kept if extract])


@contextmanager
def _logged(run: Run) -> Iterator[None]:
    folder, entry = run.study.warehouse, run.entry
    run.state.files = run.hashes
    save_state(folder, run.state)
    save_entry(folder, entry)
    try:
        yield
        entry.outcome = "done"
    except GateError:
        entry.outcome = "stopped"
        raise
    except BaseException as error:
        entry.outcome = "refused" if isinstance(error, InputError) else "failed"
        raise
    finally:
        try:
            run.stop_engine()
        finally:
            entry.finished = now()
            save_entry(folder, entry)

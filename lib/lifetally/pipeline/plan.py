"""The steps of a study, what each is made from, and why one is out of date."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import BaseModel

from lifetally.dictionary.checked import SuiteName
from lifetally.extracts.discovery import Extract
from lifetally.hashes import digest, sha256
from lifetally.stages.context import Run
from lifetally.stages.names import Stage
from lifetally.study import Study
from lifetally.study.reading import Reading
from lifetally.version import __version__
from lifetally.warehouse import schemas
from lifetally.warehouse.folders import audit_folder, made_files, stage_folder
from lifetally.warehouse.location import tables_of
from lifetally.warehouse.state import StepResult

SECTIONS = {Stage.graduate: "graduation", Stage.tabulate: "tables", Stage.price: "pricing"}
"""The stages that need no engine, each with its section of the study."""

_NEW = "is new"


@dataclass(frozen=True)
class Step:
    """A piece of work that is done whole or not at all."""

    stage: Stage
    name: str
    action: Callable[[Run], BaseModel]
    inputs: Mapping[str, object] = field(default_factory=dict)
    """What it is made from, under names that tell a user what changed."""
    uses: Sequence[str] = ()
    """The steps whose results it reads."""
    waits_for: Sequence[str] = ()
    """Steps that must be done first, although a change in them need not change this one."""
    extract: int | None = None
    tables: Sequence[schemas.Table] = ()
    folder: Path | None = None
    extend: Callable[[Run, StepResult], BaseModel] | None = None
    """A shorter way than `action`, from the last result, if the step has only gained inputs."""


class Plan:
    """The steps in an order in which they can be done."""

    def __init__(self, run: Run) -> None:
        self.run = run
        steps = sorted([*_yearly_steps(run), *_joint_steps(run)], key=_order)
        self.steps = {step.name: step for step in steps}
        self._found: set[str] = set()

    def inputs(self, step: Step) -> dict[str, str]:
        """The digest of each thing that a step would now be made from."""
        inputs = {name: digest(value) for name, value in step.inputs.items()}
        inputs["lifetally's version"] = __version__
        for name in step.uses:
            inputs[f"step `{name}`"] = digest(self.inputs(self.steps[name]))
        return inputs

    def why_stale(self, step: Step) -> list[str]:
        """Nothing, if the step is up to date."""
        done = self.run.state.steps.get(step.name)
        if done is None:
            return ["not done yet"]
        now, then = self.inputs(step), done.inputs
        reasons = [f"{name} was removed" for name in then if name not in now]
        for name, value in now.items():
            if then.get(name) != value:
                reasons.append(f"{name} {'changed' if name in then else _NEW}")
        study = self.run.study
        if step.tables and tables_of(study.warehouse) != (study.store or study.warehouse):
            return [*reasons, "the setting `storage` changed"]
        for table in step.tables:
            # Each question to a store takes a while, and no table goes during a run.
            if (
                table.name in self._found
                or ((study.store or study.warehouse) / table.name).exists()
            ):
                self._found.add(table.name)
            else:
                reasons.append(f"the table {table.name} is gone")
        if step.folder and output_of(step) != done.output:
            reasons.append(f"{self.run.study.name_of(step.folder)}/ was altered")
        return reasons

    def status(self) -> Iterator[tuple[str, str, str]]:
        """Each step's name, state and reason."""
        for step in self.steps.values():
            if reasons := self.why_stale(step):
                yield step.name, "stale", "; ".join(reasons)
            elif stops := self.run.stops(step.name):
                yield step.name, "stopped", " ".join(stops)
            else:
                yield step.name, "current", ""

    def needed_for(self, targets: Sequence[Step]) -> list[Step]:
        """These steps, and all that must come before them."""
        names = {step.name for step in targets}
        for step in reversed(self.steps.values()):
            if step.name in names:
                names.update(step.uses, step.waits_for)
        return [step for step in self.steps.values() if step.name in names]


def has_only_gained(reasons: Sequence[str]) -> bool:
    """Of a step that is stale for these reasons: whether all that it was made from still stands."""
    return all(reason.endswith(_NEW) for reason in reasons)


def output_of(step: Step) -> str | None:
    """The digest of the files that a step wrote."""
    if step.folder is None:
        return None
    return digest({name: sha256(path) for name, path in made_files(step.folder).items()})


def audit_step(study: Study, exposed: bool) -> Step:
    """The audit is of as much as could be done: it needs no exposure if the gate stops the run."""
    return Step(
        Stage.report,
        "audit",
        _action("audit", exposed=exposed),
        _settings(study, "name", "simulated"),
        uses=["gate", "exposure"] if exposed else ["gate"],
        folder=audit_folder(study),
    )


def tables_read(study: Study, *stages: Stage) -> list[Path]:
    """The user's tables that these stages read, or that any stage reads."""
    return [path for module in stage_modules(study, *stages) for path in module.inputs(study)]


def stage_modules(study: Study, *stages: Stage) -> list[ModuleType]:
    """Those stages of `SECTIONS` whose settings the study gives. They are slow to import."""
    # A stage may read the section before its own, as `price` reads `tables.standard`.
    given = [stage for stage, section in SECTIONS.items() if section in study.model_fields_set]
    first = min((stage.position for stage in given), default=len(Stage))
    chosen = (stage for stage in stages or SECTIONS if stage.position >= first)
    return [import_module(f"lifetally.stages.{stage}") for stage in chosen]


def _action(module: str, function: str = "step", **arguments: object) -> Callable[..., BaseModel]:
    """A function of a module of `stages`. It is imported late, so that an idle run is quick."""

    def act(*given: object) -> BaseModel:
        work = getattr(import_module(f"lifetally.stages.{module}"), function)
        result: BaseModel = work(*given, **arguments)
        return result

    return act


def _order(step: Step) -> tuple[int, int]:
    kinds = [
        "link",
        "gate",
        "timelines",
        "moves",
        "members",
        "expose",
        "exposure",
        "cube",
        "factors",
        "audit",
        "report",
    ]
    kind = step.name.split()[0]
    return step.stage.position, kinds.index(kind) if kind in kinds else -1


def _yearly_steps(run: Run) -> Iterator[Step]:
    for extract in run.extracts:
        yield from _steps_of(run, extract)


def _steps_of(run: Run, extract: Extract) -> Iterator[Step]:
    study, year, following = run.study, extract.year, run.following(extract)

    def step(stage: Stage, kind: str, **rest: Any) -> Step:
        return Step(stage, f"{kind} {year}", _action(kind, extract=extract), extract=year, **rest)

    files = {name: run.sha256s[name] for name in map(study.name_of, extract.files)}
    # A layout declared for a new year leaves the other years as they are.
    layouts = tuple(layout for layout in study.layouts if year in (layout.years or [year]))
    # `as_of` cuts only the newest.
    found = study.extracts.model_copy(update={} if extract.is_newest else {"as_of": None})
    as_read = study.model_copy(update={"layouts": layouts, "extracts": found})
    reading = _settings(as_read, "calendar", *Reading.model_fields)
    # Their order decides where each is stored.
    reading["the setting `factors`"] = [factor.model_dump() for factor in study.factors.values()]
    reading["the setting `amounts`"] = list(study.amounts.values())
    corrections = {"corrections/": run.corrections.of(year).digest()}
    yield step(
        Stage.ingest,
        "ingest",
        inputs=files | reading | corrections,
        tables=[schemas.RECORDS],
    )
    yield step(
        Stage.dedupe,
        "dedupe",
        inputs={"`limits.max_rows_per_life`": study.limits.max_rows_per_life},
        uses=[f"ingest {year}"],
        tables=[schemas.CONDENSED, schemas.MERGED],
    )
    yield step(
        Stage.validate,
        "validate",
        inputs=_suite(run, "rows", described=False),
        uses=[f"dedupe {year}"],
        tables=[schemas.QUARANTINE, schemas.EVENTFUL],
    )
    if following:
        yield step(
            Stage.validate,
            "link",
            uses=[f"validate {year}", f"validate {following.year}"],
            tables=[schemas.CHANGES],
        )
    yield step(
        Stage.expose,
        "expose",
        inputs=_counting(study),
        uses=[f"validate {year}"],
        # Whoever asks for each year's exposure then leaves nothing that needs an engine.
        waits_for=["timelines", "moves", *["members"] * bool(study.valuation)],
        tables=[schemas.TALLY, *[schemas.FACTOR_TALLY] * study.by_factor],
    )


def _joint_steps(run: Run) -> Iterator[Step]:
    study = run.study
    validated = [f"validate {extract.year}" for extract in run.extracts]
    linked = [f"link {extract.year}" for extract in run.extracts if run.following(extract)]
    yield Step(
        Stage.validate,
        "gate",
        _action("gate"),
        {"the files that are not read": vars(run.omissions)}
        | _suite(run, "rows")
        | _suite(run, "extracts")
        | {"corrections/": run.corrections.warnings},
        uses=[*validated, *linked],
        tables=[schemas.LEDGER],
        folder=stage_folder(study, "validate"),
    )
    yield Step(
        Stage.expose,
        "timelines",
        _action("timelines"),
        _counting(study),
        uses=[*validated, *linked],
        waits_for=["gate"],
        tables=[
            schemas.EXITS,
            schemas.SPELLS,
            schemas.EVENTFUL_TALLY,
            *[schemas.EVENTFUL_FACTOR_TALLY] * study.by_factor,
        ],
        extend=_action("timelines", "extend"),
    )
    yield Step(
        Stage.expose,
        "moves",
        _action("moves"),
        {"`tables.between_states`": study.tables.between_states},
        uses=["timelines"],
        folder=stage_folder(study, "moves"),
    )
    yield Step(
        Stage.expose,
        "exposure",
        _action("exposure"),
        _suite(run, "exposure") | _settings(study, "register_"),
        uses=["timelines", *(f"expose {extract.year}" for extract in run.extracts)],
        tables=[schemas.EXPOSURE],
        folder=stage_folder(study, "expose"),
    )
    if study.by_factor:
        yield from _factor_steps(study)
    before = "exposure"
    for stage, section in SECTIONS.items():
        files = {study.name_of(p): p.is_file() and sha256(p) for p in tables_read(study, stage)}
        inputs = _settings(study, section) | files
        uses = [before, "moves", "gate"] if stage is Stage.tabulate else [before]
        yield Step(
            stage, stage, _action(stage), inputs, uses=uses, folder=stage_folder(study, stage)
        )
        before = "factors" if stage is Stage.tabulate and study.by_factor else stage
    yield from _valuation_steps(study)
    yield audit_step(study, exposed=True)
    yield Step(
        Stage.report,
        "report",
        _action("report"),
        _settings(study, "report", "limits", "gate"),
        uses=["price", *["value"] * bool(study.valuation), "audit"],
        folder=study.results,
    )


def _factor_steps(study: Study) -> Iterator[Step]:
    names = {"the names of the factors and amounts": [[*study.factors], [*study.amounts]]}
    for stage, name, inputs, uses in (
        (Stage.expose, "cube", names, ["exposure"]),
        (Stage.tabulate, "factors", {}, ["cube", "tabulate"]),
    ):
        yield Step(stage, name, _action(name), inputs, uses, folder=stage_folder(study, name))


def _valuation_steps(study: Study) -> Iterator[Step]:
    if (settings := study.valuation) is None:
        return
    service = {"`valuation.service`": [settings.service, settings.service_per_year]}
    tables = "factors" if study.by_factor else "tabulate"
    for stage, name, inputs, uses, before in (
        (Stage.expose, "members", service, ["timelines"], []),
        (Stage.value, "value", _settings(study, "valuation"), ["members", tables], ["price"]),
    ):
        folder = stage_folder(study, name)
        yield Step(stage, name, _action(name), inputs, uses, before, folder=folder)


def _counting(study: Study) -> dict[str, object]:
    """The settings that decide the cells of the tallies."""
    select_years = study.select_years if study.by_factor else None
    return _settings(study, "age_basis") | {"the setting `duration`": select_years}


def _settings(study: Study, *keys: str) -> dict[str, object]:
    chosen = study.model_dump(mode="json", include=set(keys), by_alias=True)
    return {f"the setting `{key}`": value for key, value in chosen.items()}


def _suite(run: Run, suite: SuiteName, described: bool = True) -> dict[str, object]:
    return {
        f"the rule `{rule.name}`": [rule.type, rule.kwargs, rule.on_failure]
        + [rule.description, rule.verdict] * described
        for rule in run.rules[suite]
    }

"""What each step does, given a run. Heavy imports wait here until a step is out of date."""

import shutil
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from lifetally.dictionary import pipeline
from lifetally.dictionary.provenance import Provenance
from lifetally.extracts.discovery import Extract
from lifetally.hashes import confirm_untouched, digest
from lifetally.membership import cells
from lifetally.pipeline.context import Run
from lifetally.quality import measures
from lifetally.quality.accounts import accounts
from lifetally.quality.gate import failures, judge
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.atomic import replacing_folder
from lifetally.warehouse.folders import (
    TABULAR_STAGES,
    audit_folder,
    combine,
    keep_for_comparison,
    rewriting,
    stage_folder,
    write_tables,
)
from lifetally.warehouse.releases import last_release
from lifetally.warehouse.runlog import now
from lifetally.warehouse.state import Counts


def ingest(run: Run, extract: Extract) -> Counts:
    from lifetally.stages.ingest import ingest

    layouts, corrections = run.layouts[extract.year], run.corrections.of(extract.year)
    try:
        with run.warehouse() as warehouse:
            return ingest(run.study, warehouse, extract, layouts, corrections)
    finally:
        # A file that changed under the reader explains any other error too.
        for path in extract.files:
            confirm_untouched(path, run.hashes[run.study.name_of(path)])


def dedupe(run: Run, extract: Extract) -> Counts:
    from lifetally.stages.dedupe import dedupe

    with run.warehouse() as warehouse:
        return dedupe(run.study, warehouse, extract, run.rows(extract))


def validate(run: Run, extract: Extract) -> Counts:
    from lifetally.stages.validate import validate

    with run.warehouse() as warehouse:
        return validate(run.study, warehouse, extract, run.rules["rows"])


def link(run: Run, extract: Extract) -> Counts:
    from lifetally.stages.link import link

    following = run.following(extract)
    assert following is not None
    with run.warehouse() as warehouse:
        return link(run.study, warehouse, extract, following, run.rows(extract, following))


def gate(run: Run) -> Counts:
    deliveries = run.deliveries()
    frames = accounts(deliveries, run.rules["rows"])
    checks = judge(measures.of_extracts(deliveries), run.rules["extracts"])
    frames["checks"] = pd.concat([frames["checks"].astype({"observed": "float64"}), checks])
    delta.write(run.study.warehouse, schemas.LEDGER, frames["ledger"])
    reading = [text for e in run.extracts for text in run.counts(f"ingest {e.year}")["warnings"]]
    warnings = [*reading, *run.corrections.warnings, *failures(frames["checks"], "warn")]
    _keep(run, "validate", frames, warnings)
    totals = frames["ledger"].filter(like="rows_").sum()
    return {"stops": failures(checks, "stop"), **{str(k): int(n) for k, n in totals.items()}}


def exits(run: Run) -> Counts:
    from lifetally.stages.expose import gather_exits

    rows = run.rows_with("retired", "disabled", "dead")
    with run.warehouse() as warehouse:
        return gather_exits(warehouse, run.extracts, rows, closing=run.rows_with("closed") > 0)


def moves(run: Run) -> Counts:
    closing = run.rows_with("closed") > 0
    frames: Mapping[str, pd.DataFrame] = {}
    if (closing or run.study.tables.between_states) and run.study.columns.policy_id is not False:
        from lifetally.stages.moves import count_moves

        pairs = [(extract, run.following(extract)) for extract in run.extracts]
        # The spells of all the extracts meet, but only those of lives that are not plainly active.
        rows = run.rows_with("withdrawn", "retired", "disabled", "closed")
        with run.warehouse() as warehouse:
            frames = count_moves(run.study, warehouse, pairs, rows, closing)
    return _keep(run, "moves", frames, [])


def expose(run: Run, extract: Extract) -> Counts:
    from lifetally.stages.expose import expose

    following, closing = run.following(extract), run.rows_with("closed") > 0
    with run.warehouse() as warehouse:
        return expose(run.study, warehouse, extract, following, run.rows(extract), closing)


def exposure(run: Run) -> Counts:
    run.stop_engine()
    deliveries, reported = run.deliveries(), run.counts("exits")["reported"]
    tally = cells.in_words(delta.read(run.study.warehouse, schemas.TALLY))
    lost = [
        (delivery.year, decrement, count)
        for delivery in deliveries
        for decrement, count in (
            ("death", delivery.findings.quarantined.deaths),
            *delivery.findings.pensions_lost.items(),
        )
    ]
    tables = [
        (pipeline.EXPOSURE, cells.exposure(tally)),
        (pipeline.CENSUS, cells.census(tally)),
        (pipeline.DELAYS, cells.delays(tally)),
        (pipeline.RETIREMENTS, cells.retirements(tally)),
        (
            pipeline.UNCOUNTED,
            cells.uncounted(
                tally,
                pd.DataFrame(reported["data"], columns=reported["columns"]),
                pd.DataFrame(lost, columns=["extract", "decrement", "exits"]),
            ),
        ),
    ]
    frames = {spec.name: spec.conform(frame) for spec, frame in tables}
    table = frames["exposure"]
    checks = judge(
        measures.of_exposure(table, deliveries, run.study.calendar_rules), run.rules["exposure"]
    )
    if stops := failures(checks, "stop"):
        _keep(run, "expose", {"checks": checks}, failures(checks, "warn"))
        return {"stops": stops}
    delta.write(run.study.warehouse, schemas.EXPOSURE, table)
    warnings = failures(checks, "warn")
    if unmatched := run.counts("exits").get("unmatched"):
        warnings.append(
            f"{unmatched:,} of {run.counts('exits')['closures']:,} closures count nowhere: no "
            "extract has a pension or a death that they could close, or another date closed it "
            "first. If `closed` means that a member left, declare it as `withdrawn` under "
            "[codes.status]."
        )
    _keep(run, "expose", {**frames, "checks": checks}, warnings)
    deaths = table[table["decrement"] == "death"]
    return {"deaths": int(deaths["events"].sum()), "years": float(deaths["central_exposure"].sum())}


def graduate(run: Run) -> Counts:
    return _keep(run, "graduate", run.graduated.frames, run.graduated.warnings)


def tabulate(run: Run) -> Counts:
    return _keep(run, "tabulate", run.tabulated.frames, run.tabulated.warnings)


def price(run: Run) -> Counts:
    from lifetally.stages.price import price

    priced = price(run.study, run.tabulated.life_tables)
    return _keep(run, "price", priced.frames, priced.warnings)


def audit(run: Run, exposed: bool) -> Counts:
    """Write `audit/`, and compare it with the last audit of other data or rules."""
    from lifetally.report.audit import write_audit

    study, target = run.study, audit_folder(run.study)
    previous = study.warehouse / "previous_audit"
    checked = digest(run.state.steps["gate"].inputs)
    if (target / "provenance.json").exists() and run.state.audited not in (None, checked):
        with replacing_folder(previous) as draft:
            shutil.copytree(target, draft, dirs_exist_ok=True)
    run.state.audited = checked
    stages = ("validate", "expose") if exposed else ("validate",)
    stopped = run.counts("gate")["stops"] or (exposed and run.counts("exposure").get("stops"))
    with rewriting(target) as draft:
        combine([stage_folder(study, stage) for stage in stages], draft)
        _write_provenance(run, draft, bool(stopped))
        write_audit(draft, previous if previous.exists() else None)
    return {}


def report(run: Run) -> Counts:
    from lifetally.report.results import write_report

    with rewriting(run.study.results) as draft:
        combine([stage_folder(run.study, stage) for stage in TABULAR_STAGES], draft)
        shutil.copy(audit_folder(run.study) / "audit.html", draft)
        _write_provenance(run, draft, stopped=False)
        write_report(draft, last_release(run.study.releases))
    keep_for_comparison(run.study, run.entry.name)
    return {}


def _keep(run: Run, stage: str, frames: Mapping[str, pd.DataFrame], said: Iterable[str]) -> Counts:
    with replacing_folder(stage_folder(run.study, stage)) as draft:
        write_tables(draft, stage, frames, said)
    return {name: len(frame) for name, frame in frames.items()}


def _write_provenance(run: Run, folder: Path, stopped: bool) -> None:
    study = run.study
    provenance = Provenance(
        name=study.name,
        calendar=study.calendar,
        age_basis=study.age_basis,
        simulated=study.simulated,
        first_date=run.extracts[0].period.first,
        last_date=run.extracts[-1].period.last,
        extracts=[extract.year for extract in run.extracts],
        made_at=now(),
        run=run.entry.name,
        gate="stopped" if stopped else "passed",
        versions=run.entry.versions,
        settings=run.entry.settings,
    )
    (folder / "provenance.json").write_text(provenance.model_dump_json(indent=1), encoding="utf-8")

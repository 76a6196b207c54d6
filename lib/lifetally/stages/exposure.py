"""Exposure: the tallies of all the extracts become the exposure table, which is then judged."""

from collections.abc import Sequence

import pandas as pd

from lifetally.dictionary import pipeline
from lifetally.membership import cells
from lifetally.quality.findings import Delivery
from lifetally.quality.gate import failures
from lifetally.quality.register.assessment import assess
from lifetally.quality.register.basis import Basis
from lifetally.stages.context import Run
from lifetally.stages.results import ExitsGathered, ExposureSummed
from lifetally.stages.tallies import read_tally
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.folders import write_stage


def step(run: Run) -> ExposureSummed:
    run.stop_engine()
    study, exits = run.study, run.result("timelines", ExitsGathered)
    basis = basis_of(run)
    frames = _tables(basis)
    table = frames["exposure"]
    found = assess(basis, table, study.calendar_rules, run.rules["exposure"])
    judged = {"checks": found.checks, "reconciliation": found.reconciliation}
    warnings = failures(found.checks, "warn")
    if stops := failures(found.checks, "stop"):
        write_stage(study, "expose", {"checks": found.checks}, warnings)
        return ExposureSummed(stops=stops)
    delta.write(study.warehouse, schemas.EXPOSURE, table)
    if exits.unmatched:
        warnings.append(
            f"{exits.unmatched:,} of {exits.closures:,} closures count nowhere: no "
            "extract has a pension or a death that they could close, or another date closed it "
            "first. If `closed` means that a member left, declare it as `withdrawn` under "
            "[codes.status]."
        )
    write_stage(study, "expose", frames | judged, warnings)
    deaths = table[table["decrement"] == "death"]
    return ExposureSummed(
        deaths=int(deaths["events"].sum()),
        years=float(deaths["central_exposure"].sum()),
        findings=found.findings,
        allowances=found.allowances,
    )


def basis_of(run: Run) -> Basis:
    study, reported = run.study, run.result("timelines", ExitsGathered).reported
    return Basis(
        read_tally(study),
        pd.DataFrame(reported.data, columns=reported.columns),
        run.deliveries(),
        study.register_,
        is_history=bool(study.extracts.covers),
    )


def _tables(basis: Basis) -> dict[str, pd.DataFrame]:
    tally, lost = basis.counted, _in_quarantine(basis.deliveries)
    made = [
        (pipeline.EXPOSURE, cells.exposure(tally)),
        (pipeline.CENSUS, cells.census(tally)),
        (pipeline.DELAYS, basis.delays),
        (pipeline.RETIREMENTS, cells.retirements(tally)),
        (pipeline.UNCOUNTED, cells.uncounted(tally, basis.reported, lost, basis.extracts[0])),
    ]
    active = cells.by_birthday(tally[tally["state"] == "active"])
    return {spec.name: spec.conform(frame) for spec, frame in made} | {
        "exposure_by_birthday": pipeline.EXPOSURE.conform(cells.exposure(active)),
        "retirements_by_birthday": pipeline.RETIREMENTS.conform(cells.retirements(active)),
    }


def _in_quarantine(deliveries: Sequence[Delivery]) -> pd.DataFrame:
    lost = [
        (delivery.year, decrement, count)
        for delivery in deliveries
        for decrement, count in (
            ("death", delivery.findings.quarantined.deaths),
            *delivery.findings.pensions_lost.items(),
        )
    ]
    return pd.DataFrame(lost, columns=["extract", "decrement", "exits"])

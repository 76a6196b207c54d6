"""Exposure: the tallies of all the extracts become the exposure table, which is then judged."""

import pandas as pd

from lifetally.dictionary import pipeline
from lifetally.membership import cells
from lifetally.quality import measures
from lifetally.quality.gate import failures, judge
from lifetally.stages.context import Run
from lifetally.stages.results import ExitsGathered, ExposureSummed
from lifetally.stages.tallies import read_tally
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.folders import write_stage


def step(run: Run) -> ExposureSummed:
    run.stop_engine()
    deliveries, exits = run.deliveries(), run.result("timelines", ExitsGathered)
    tally = read_tally(run.study)
    tally = tally[tally["doubt"] != "vanished"]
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
                pd.DataFrame(exits.reported.data, columns=exits.reported.columns),
                pd.DataFrame(lost, columns=["extract", "decrement", "exits"]),
                run.extracts[0].year,
            ),
        ),
    ]
    frames = {spec.name: spec.conform(frame) for spec, frame in tables}
    active = cells.by_birthday(tally[tally["state"] == "active"])
    frames["exposure_by_birthday"] = pipeline.EXPOSURE.conform(cells.exposure(active))
    frames["retirements_by_birthday"] = pipeline.RETIREMENTS.conform(cells.retirements(active))
    table = frames["exposure"]
    checks = judge(
        measures.of_exposure(table, tally, deliveries, run.study.calendar_rules),
        run.rules["exposure"],
    )
    if stops := failures(checks, "stop"):
        write_stage(run.study, "expose", {"checks": checks}, failures(checks, "warn"))
        return ExposureSummed(stops=stops)
    delta.write(run.study.warehouse, schemas.EXPOSURE, table)
    warnings = failures(checks, "warn")
    if exits.unmatched:
        warnings.append(
            f"{exits.unmatched:,} of {exits.closures:,} closures count nowhere: no "
            "extract has a pension or a death that they could close, or another date closed it "
            "first. If `closed` means that a member left, declare it as `withdrawn` under "
            "[codes.status]."
        )
    write_stage(run.study, "expose", {**frames, "checks": checks}, warnings)
    deaths = table[table["decrement"] == "death"]
    return ExposureSummed(
        deaths=int(deaths["events"].sum()), years=float(deaths["central_exposure"].sum())
    )

"""Members: the lives in force on the study's last day, summed by cell, for a valuation."""

from pyspark.sql import functions as F

from lifetally.membership.dates import whole_years
from lifetally.membership.expressions import stacked
from lifetally.stages.context import Run
from lifetally.stages.records import spells_of_plain_rows
from lifetally.stages.results import Written
from lifetally.terms import Sex
from lifetally.warehouse.folders import write_stage
from lifetally.warehouse.schemas import RECORDS, SPELLS
from lifetally.warehouse.store import collect


def step(run: Run) -> Written:
    """Write the working table `members`, in the stage folder of the same name.

    A row is a `sex`, `state`, `age` last birthday and, for active lives, whole years of `service`
    since the first entry. It has `lives`. For each amount NAME of the study it has the sum as
    NAME, and the lives that have one as NAME_lives.
    """
    study, extract = run.study, run.extracts[-1]
    calendar, day, weight = study.calendar_rules, extract.period.last, F.col("weight")
    amounts = study.amount_slots
    sums = {"lives": weight}
    for slot in amounts.values():
        sums[slot] = weight * F.coalesce(slot, F.lit(0.0))
        sums[f"{slot}_lives"] = weight * F.col(slot).isNotNull().cast("int")
    age, years = (
        whole_years(F.col(since), F.lit(day), calendar) for since in ("birth_date", "first_entry")
    )
    keys = {
        "sex": F.col("sex").cast("int"),
        "state": F.col("state"),
        "age": age,
        "service": F.when(F.col("began").isNull(), years),
    }
    with run.warehouse() as warehouse:
        plain = spells_of_plain_rows(run, warehouse.read(RECORDS, extract.year), extract)
        staying = stacked(
            spells.where((F.col("end") == calendar.day(day)) & F.col("exit").isNull()).select(
                *(value.alias(name) for name, value in (keys | sums).items())
            )
            for spells in (plain, warehouse.read(SPELLS, extract.year))
        )
        found = collect(staying.groupBy(*keys).agg(*(F.sum(name).alias(name) for name in sums)))
    names = {
        f"{slot}{end}": f"{name}{end}" for name, slot in amounts.items() for end in ("", "_lives")
    }
    found = found[found["lives"] > 0].astype({"service": "Int64"}).sort_values(list(keys))
    found = found.assign(sex=found["sex"].map({sex.value: sex.name for sex in Sex}))
    return Written(write_stage(study, "members", {"members": found.rename(columns=names)}, []))

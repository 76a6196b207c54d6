"""Members: the lives in force on the study's last day, summed by cell, for a valuation."""

import pandas as pd
from pyspark.sql import Column
from pyspark.sql import functions as F

from lifetally.membership.dates import whole_years
from lifetally.membership.expressions import surely
from lifetally.stages.context import Run
from lifetally.stages.records import spells_of_plain_rows
from lifetally.stages.results import Written
from lifetally.study import Study
from lifetally.terms import Sex
from lifetally.warehouse.folders import write_stage
from lifetally.warehouse.schemas import RECORDS, SPELLS
from lifetally.warehouse.store import collect


def step(run: Run) -> Written:
    return Written(write_stage(run.study, "members", {"members": count_members(run)}, []))


def count_members(run: Run) -> pd.DataFrame:
    """The working table `members`.

    A row is a `sex`, `state`, `age` last birthday and, for active lives, whole years of `service`.
    It has `lives`. For each amount's slot it has the sum, SLOT_squares, and SLOT_lives that have
    one. `served` is the years that the column of service gives, for `served_lives`. The others
    are placed by their first entry, and `too_long` of them have an impossible service.
    """
    study, extract = run.study, run.extracts[-1]
    calendar, day = study.calendar_rules, extract.period.last
    with run.warehouse() as warehouse:
        keys, sums = _cell_and_sums(study, day)
        stays = F.col("exit").isNull() | F.col("exit").isin("retirement", "disability")
        plain = spells_of_plain_rows(run, warehouse.read(RECORDS, extract.year), extract)
        counted = [
            collect(
                spells.where((F.col("end") == calendar.day(day)) & stays)
                .groupBy(*(value.alias(name) for name, value in keys.items()))
                .agg(*(F.sum(F.col("weight") * value).alias(name) for name, value in sums.items()))
            )
            for spells in (plain, warehouse.read(SPELLS, extract.year))
        ]
    found = pd.concat(counted).groupby(list(keys), dropna=False, as_index=False).sum()
    # An eventful life's plain row is added and taken back, which can leave a rounding error.
    found[list(sums)] = found[list(sums)].clip(lower=0)
    found = found[found["lives"] > 0].astype({"service": "float64"}).sort_values(list(keys))
    return found.assign(sex=found["sex"].map({sex.value: sex.name for sex in Sex}))


def _cell_and_sums(study: Study, day: int) -> tuple[dict[str, Column], dict[str, Column]]:
    assert study.valuation is not None
    calendar, exit_ = study.calendar_rules, F.col("exit")
    age, since_entry = (
        whole_years(F.col(since), F.lit(day), calendar) for since in ("birth_date", "first_entry")
    )
    works = F.col("began").isNull() & exit_.isNull()
    column = study.amount_slots.get(study.valuation.service or "")
    given = F.col(column) if column else F.lit(None).cast("double")
    given = F.when(works, given / study.valuation.service_per_year)
    served = F.when((given >= 0) & (given <= age), given)
    keys = {
        "sex": F.col("sex").cast("int"),
        # A pension that was awarded on the last day begins on the next.
        "state": F.when(exit_ == "retirement", "retired")
        .when(exit_ == "disability", "disabled")
        .otherwise(F.col("state")),
        "age": age,
        "service": F.when(works, F.coalesce(F.floor(served).cast("int"), since_entry)),
    }
    sums = {"lives": F.lit(1), "too_long": surely(given > age).cast("int")}
    sums |= _sums("served", served)
    for slot in study.amount_slots.values():
        amount = F.when(F.col(slot) >= 0, F.col(slot))
        sums |= _sums(slot, amount) | {f"{slot}_squares": F.coalesce(amount * amount, F.lit(0.0))}
    return keys, sums


def _sums(name: str, value: Column) -> dict[str, Column]:
    return {name: F.coalesce(value, F.lit(0.0)), f"{name}_lives": value.isNotNull().cast("int")}

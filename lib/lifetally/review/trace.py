"""One life, followed through the same functions as all the others."""

from dataclasses import dataclass
from decimal import Decimal

import pandas as pd
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from lifetally.dictionary.pipeline import EXPOSURE
from lifetally.errors import InputError
from lifetally.extracts.identity import life_key
from lifetally.extracts.inspection import inspect_extracts
from lifetally.extracts.raw import raw_rows
from lifetally.extracts.records import EVENT_COLUMNS, Repair
from lifetally.extracts.trait_fields import Trait, traits_of
from lifetally.extracts.traits.summary import RARE
from lifetally.membership import cells
from lifetally.membership.expressions import surely
from lifetally.membership.tally import tally
from lifetally.stages.context import Run
from lifetally.stages.records import periods_of, read_lives
from lifetally.stages.timelines import follow, marks_of
from lifetally.terms import Sex, Status
from lifetally.warehouse.schemas import QUARANTINE, RECORDS
from lifetally.warehouse.store import LifeFilter, Warehouse, collect

_DATES = ("birth_date", "entry_date", "status_date")


@dataclass(frozen=True)
class Trace:
    """Personal data: it is shown to whoever asks for it, and stored nowhere."""

    rows: pd.DataFrame
    timeline: pd.DataFrame
    cells: pd.DataFrame


def trace(run: Run, policy_id: str) -> Trace:
    study, key = run.study, life_key(policy_id)
    if study.columns.policy_id is False:
        raise InputError(f"{study.path} says policy_id = false, so no life can be looked up.")

    def keep(frame: DataFrame) -> DataFrame:
        return frame.where(F.col("life") == F.lit(key).cast("long"))

    with run.warehouse() as warehouse:
        # As text, since pandas would round a column of large numbers that has a null.
        traits = {trait.slot: F.col(trait.slot).cast("string") for trait in traits_of(study)}
        listed = (read_lives(warehouse, extract, keep) for extract in run.extracts)
        lives = pd.concat(collect(one.withColumns(traits) if traits else one) for one in listed)
        if lives.empty:
            raise InputError(f"No extract of {study.path} has that policy ID. Check its digits.")
        place = ["extract", "file", "line"]
        reasons = collect(keep(warehouse.read(QUARANTINE)).select(*place, "reasons"))
        rows = lives.merge(reasons, "left", on=place)
        timeline, counted = _timeline_of(run, warehouse, keep)
    exposure = EXPOSURE.conform(cells.exposure(cells.in_words(counted)))
    shown = exposure[(exposure["decrement"] == "death") | (exposure["events"] > 0)]
    return Trace(
        _rows(run, rows.sort_values(place)), _timeline(run, timeline.sort_values("start")), shown
    )


def _timeline_of(
    run: Run, warehouse: Warehouse, keep: LifeFilter
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The life's spells by the rules, whether or not it is eventful, and their tally."""
    marks = keep(marks_of(run, warehouse, keep(warehouse.read(RECORDS))))
    [made] = follow(run, warehouse, marks)
    spells = made.spells.where(~F.col("ordinary"))
    spells = warehouse.materialise(spells.where(~surely(F.col("doubt") == "vanished")))
    return collect(spells), collect(tally(spells, periods_of(run), run.study.age_basis))


def _rows(run: Run, rows: pd.DataFrame) -> pd.DataFrame:
    listed = [extract for extract in run.extracts if extract.year in set(rows["extract"])]
    layouts, shown = inspect_extracts(run.study, listed), []
    others = (*EVENT_COLUMNS.values(), "listed_until")
    dates = [*_DATES, *(name for name in others if rows[name].notna().any())]
    traits = traits_of(run.study)
    for _, of_file in rows.groupby(["extract", "file"]):
        year, position = (int(of_file[key].iloc[0]) for key in ("extract", "file"))
        layout, rounds = layouts[year][position], run.ingested(year).rounds
        texts = raw_rows(layout, of_file["line"].tolist())
        for row in of_file.replace({float("nan"): None}).to_dict("records"):
            changed = [str(repair.name) for repair in Repair(row["repairs"])]
            if row["correction"] is not None:
                changed.append(f"corrected by {rounds[int(row['correction'])]}")
            merged = "used" if row["leads"] else "merged"
            shown.append(
                {
                    "extract": year,
                    "file": layout.name,
                    "line": row["line"],
                    "delivered": " | ".join(texts[row["line"]].values()),
                    "sex": row["sex"] and Sex(int(row["sex"])).name,
                    "status": row["status"] and Status(int(row["status"])).name,
                    **{
                        name: row[name] and run.study.calendar_rules.format(int(row[name]))
                        for name in dates
                    },
                    **{trait.label: _trait(run, trait, row[trait.slot]) for trait in traits},
                    "repairs": ",".join(changed),
                    "fate": "quarantined" if row["reasons"] else merged,
                    "reasons": row["reasons"],
                }
            )
    return pd.DataFrame(shown)


def _trait(run: Run, trait: Trait, stored: str | None) -> str | None:
    if stored is None:
        return None
    if trait.kind == "levels":
        return run.level_names(trait.slot).get(int(stored), RARE)
    return f"{Decimal(stored) / 100:f}"


def _timeline(run: Run, found: pd.DataFrame) -> pd.DataFrame:
    calendar = run.study.calendar_rules
    start, end = (
        [calendar.format(calendar.date(day)) for day in found[c]] for c in ("start", "end")
    )
    return pd.DataFrame(
        {
            "from": start,
            "to": end,
            "state": found["state"].to_numpy(),
            "days": (found["end"] - found["start"] + 1).to_numpy(),
            "exit": found["exit"].to_numpy(),
            "reported_by": found["reported"].astype("Int64").array,
        }
    )

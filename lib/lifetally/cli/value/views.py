"""What `lifetally value` prints."""

from collections.abc import Iterator

import pandas as pd

from lifetally.cli.table.answer import Answer
from lifetally.errors import InputError
from lifetally.stages.value import Valued
from lifetally.study import Study

_WHOLE_FROM = 1e4


def answer(study: Study, valued: Valued, show: str, for_a_person: bool) -> Answer:
    frame: pd.DataFrame = getattr(valued, "liability_change" if show == "change" else show)
    if frame.empty:
        raise InputError(f"{study.path}: {_why_empty(valued)}")
    assumed = [text for said in valued.projection["assumptions"][:1] for text in said.split("; ")]
    notes = [*_headlines(valued), *(["It assumes:"] * bool(assumed)), *(f"- {x}" for x in assumed)]
    name = f"The valuation of {study.name}{' (simulated data)' if study.simulated else ''}"
    frame = _shortened(frame, show) if for_a_person else frame
    return Answer("a valuation", name, frame, notes, valued.warnings)


def _why_empty(valued: Valued) -> str:
    if valued.projection.empty:
        return f"{valued.warnings[0]} See the warnings of `lifetally run`."
    if valued.funding.empty:
        return "no pay or pension is valued. Give `pension` or `pay`, or use --show projection."
    return "there is no release with life tables to compare with. Use `lifetally publish` first."


def _headlines(valued: Valued) -> Iterator[str]:
    for row in valued.funding.to_dict("records"):
        limits = f" ({row['liability_lower']:,.0f} to {row['liability_upper']:,.0f})"
        limits = limits if pd.notna(row["liability_lower"]) else ""
        yield f"The liability is {row['liability']:,.0f}{limits}, on {row['verdict']} tables."
        if pd.notna(row["assets"]):
            gap = "unfunded liability" if row["unfunded"] >= 0 else "surplus"
            last, year = valued.projection["year"].iloc[-1], row["runs_out"]
            fate = f"lasts past {last}" if pd.isna(year) else f"runs out in {year}"
            yield f"The {gap} is {abs(row['unfunded']):,.0f}. The reserve {fate}."
    for row in valued.liability_change.tail(1).to_dict("records"):
        moved = f"{row['change_percent']:+.2f}%"
        yield f"Since release {row['release']}, the life tables have moved it by {moved}."


def _shortened(frame: pd.DataFrame, show: str) -> pd.DataFrame:
    """What fits on a screen. A pipe or a file gets every row and column."""
    frame = frame.drop(columns="assumptions").dropna(axis=1, how="all")
    for name in frame.select_dtypes(float):
        if frame[name].abs().max() >= _WHOLE_FROM:
            frame[name] = frame[name].map("{:,.0f}".format, na_action="ignore").fillna("")
    if show == "funding":
        return frame.astype(object).melt(var_name="figure")
    if show == "projection":
        people = ["active", "pensioners", "survivors", "deaths"]
        return frame.filter(["year", *people, "contributions", "benefits", "reserve"]).round()
    if show == "liabilities":
        is_total = (frame["state"] == "all") & (frame["sex"] == "all")
        frame = frame[(frame["basis"] == "study") | is_total].round({"difference_percent": 2})
    return frame.drop(columns=["normal_cost", "all_benefits"], errors="ignore")

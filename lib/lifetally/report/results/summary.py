"""The first screen: the size of the study, its answer, and what needs attention."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from lifetally.report.audit.checks import failures
from lifetally.report.audit.ledger import share
from lifetally.report.document import Block, Card, Cards, Pointer, attention
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, Text, say, term
from lifetally.report.results import findings
from lifetally.report.results.series import LEADING, MORTALITY, in_order_of_sex, kinds_in
from lifetally.terms import SEXES

# Beyond these, a person should look before the table is used.
FULL_CREDIBILITY = 1082  # deaths: within 5% of the truth, nine times in ten
CLOSURE_SPREAD = 0.5  # years of life expectancy


def summary(results: Results, release: Results | None) -> list[Block]:
    expectancies = in_order_of_sex(results.table("life_expectancy", sex=SEXES))
    cards = [_expectancy(row, release) for row in expectancies.to_dict("records")]
    alerts = [
        *_of_mortality(results),
        *_of_graduation(results),
        *_of_tables(results),
        *(_of_release(expectancies, release) if release else ()),
        *failures(results, "warn", "audit.html", but=set(results.table("findings")["finding"])),
    ]
    if said := len(results.table("warnings")):
        alerts.append(Pointer(say("attention.messages", n=said), "methods"))
    return [
        Cards([*_size(results), _cleanness(results), findings.card(results)]),
        Cards(cards, say("summary.expectancy")) if cards else say("summary.no_expectancy"),
        *(found := findings.notice(results)),
        *([attention(alerts)] if alerts or not found else []),
    ]


def _size(results: Results) -> list[Card]:
    deaths = results.table("exposure", decrement="death")
    census = results.table("census")
    year = max(census["year"], default=results.provenance.extracts[-1])
    figures = {
        "lives": (rows_of(census, year=year)["lives"].sum(), say("summary.in_year", year=year)),
        "exposure": (
            deaths["central_exposure"].sum(),
            say("summary.over_years", n=deaths["year"].nunique()),
        ),
        "deaths": (
            deaths["events"].sum(),
            say("summary.of_women", n=rows_of(deaths, sex="female")["events"].sum()),
        ),
    }
    return [
        Card(name, say(f"column.{name}"), say("figure.count", n=figure), [remark])
        for name, (figure, remark) in figures.items()
    ]


def _cleanness(results: Results) -> Card:
    read, lost = results.table("ledger")[["rows_read", "rows_quarantined"]].sum()
    clean = share(read - lost, read)
    if clean and lost:
        clean = min(clean, 0.9999)  # so that it never rounds to 100%
    remark = say("summary.quarantined", rows=lost)
    return Card("clean", say("summary.clean"), say("figure.share", share=clean), [remark])


def _expectancy(row: dict[Any, Any], release: Results | None) -> Card:
    remarks = []
    if pd.notna(row["ex_lower"]):
        remarks.append(say("summary.limits", low=row["ex_lower"], high=row["ex_upper"]))
    if pd.notna(row["difference"]):
        remarks.append(_against(row["difference"], row["standard"]))
    if release and (before := _released(row, release)) is not None:
        name = say("summary.release", name=release.folder.name)
        remarks.append(_against(row["ex"] - before, name))
    label = say("summary.at_age", sex=term("sex", row["sex"]), age=row["age"])
    key, years = f"e_{row['sex']}_{row['age']}", say("figure.years", n=row["ex"])
    verdict = row["verdict"]
    tone = "plain" if verdict == "sound" else findings.TONES[verdict]
    return Card(key, label, years, [term("soundness", verdict), *remarks], tone)


def _against(years: float, name: Text) -> Phrase:
    side = "same" if round(years, 1) == 0 else "more" if years > 0 else "less"
    return say(f"summary.{side}", years=abs(years), name=name)


def _released(row: dict[Any, Any], release: Results) -> float | None:
    same = release.table("life_tables", state="all", sex=row["sex"], age=row["age"])
    return None if same.empty else float(same["ex"].iloc[0])


def _of_graduation(results: Results) -> Iterator[Pointer]:
    """Every series that failed or jumps, and any lesser trouble with a leading one."""
    fits = results.table("graduations", sex=SEXES)
    if set(results.table("census")["state"]) == {"active"}:
        # With no pensioners, these are the deaths of all members over again.
        fits = fits[(fits["state"] != "active") | (fits["decrement"] != "death")]
    for kind in kinds_in(fits):
        own = in_order_of_sex(kind.of(fits[fits["exposure"] > 0]))
        for verdict in ("failed", "refused", "untested") if kind in LEADING else ("failed",):
            if sexes := _sexes(rows_of(own, verdict=verdict)):
                yield Pointer(say(f"attention.{verdict}", series=kind.title, sexes=sexes), "tests")
        for age, rows in own.groupby("suggested_break"):
            jump = say("attention.jump", series=kind.title, sexes=_sexes(rows), age=age)
            yield Pointer(jump, "tests")


def _of_mortality(results: Results) -> Iterator[Pointer]:
    """The life tables that rest on few deaths."""
    for row in MORTALITY.of(results.table("graduations")).to_dict("records"):
        sex = term("people", row["sex"])
        if row["verdict"] != "refused" and row["events"] < FULL_CREDIBILITY:
            thin = say("attention.thin", sex=sex, n=row["events"], full=FULL_CREDIBILITY)
            yield Pointer(thin, "graduated")


def _sexes(rows: pd.DataFrame) -> list[Phrase]:
    return [term("people", sex) for sex in rows["sex"]]


def _of_tables(results: Results) -> Iterator[Pointer]:
    closures = results.table("closures", sex=SEXES)
    if closures.empty:
        return
    spread = closures.groupby(["sex", "age"])["ex"].agg(["min", "max"]).reset_index()
    widest = spread.loc[(spread["max"] - spread["min"]).idxmax()]
    if widest["max"] - widest["min"] > CLOSURE_SPREAD:
        sex, age, low, high = widest
        rests = say("attention.closure", sex=term("people", sex), age=age, low=low, high=high)
        yield Pointer(rests, "life")


def _of_release(expectancies: pd.DataFrame, release: Results) -> Iterator[Pointer]:
    """Each life expectancy whose limits leave out that of the last release."""
    for row in expectancies.to_dict("records"):
        before = _released(row, release)
        if before is not None and (before < row["ex_lower"] or before > row["ex_upper"]):
            sex = term("people", row["sex"])
            moved = say("attention.moved", sex=sex, age=row["age"], before=before, now=row["ex"])
            yield Pointer(moved, "life")

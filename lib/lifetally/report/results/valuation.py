"""What the fund owes, and its people and money year by year."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lifetally.dictionary.verdicts import worst
from lifetally.errors import InputError
from lifetally.pricing import Interest
from lifetally.pricing.notation import parse_rate
from lifetally.report import theme
from lifetally.report.chart import Chart, Layer, Measure
from lifetally.report.document import (
    COUNT,
    PROSE,
    WHOLE,
    Block,
    Card,
    Cards,
    Columns,
    Fold,
    Notice,
    Pointer,
    Section,
    Table,
    Words,
)
from lifetally.report.folder import Results, rows_of
from lifetally.report.language import Phrase, say, term
from lifetally.report.results.findings import SOUNDNESS, TONES
from lifetally.report.results.prices import in_steps
from lifetally.study.valuation import Valuation
from lifetally.terms import ALL, SEXES, STATES

_PEOPLE = {"active": theme.BLUE, "pensioners": theme.VERMILION, "survivors": theme.GREEN}
_FLOWS = {"contributions": theme.BLUE, "benefits": theme.VERMILION}


@dataclass(frozen=True)
class _Unit:
    """A power of a thousand in which sums are short enough to read."""

    power: int

    @classmethod
    def of(cls, amount: float) -> "_Unit":
        return cls(
            max([0, *(power for power in (6, 9, 12, 15) if abs(amount) >= 10 ** (power + 1))])
        )

    def said(self, amount: float) -> Phrase:
        return say(f"money.e{self.power}", n=amount / 10**self.power)

    def scaled(self, rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
        return rows.assign(**{name: rows[name] / 10**self.power for name in names})

    @property
    def caption(self) -> Phrase:
        return term("money_in", f"e{self.power}")


def sections(results: Results) -> list[Section]:
    """None, unless the study asks for a valuation."""
    given = results.provenance.settings.get("valuation")
    if given is None:
        return []
    settings, years = Valuation.model_validate(given), results.table("projection")
    if years.empty:
        return [Section("valuation", [say("valuation.none")])]
    verdict = worst(years["verdict"])
    why = [Pointer(say("valuation.why"), "findings")]
    blocks: list[Block] = [say("valuation.about", verdict=term("soundness", verdict))]
    if verdict != "sound":
        blocks.append(Notice(term("soundness_means", verdict), why, TONES[verdict]))
    funding = results.table("funding").to_dict("records")
    blocks += _owed(results, funding[0], years) if funding else [say("valuation.no_amounts")]
    blocks += [*_assumptions(results, settings), *_ahead(years)]
    return [Section("valuation", blocks)]


def _owed(results: Results, funding: dict[Any, Any], years: pd.DataFrame) -> list[Block]:
    unit, rows = _Unit.of(funding["liability"]), results.table("liabilities")
    rows = unit.scaled(rows, ["liability", "lower", "upper"])
    own = rows_of(rows, basis="study", state=STATES, sex=SEXES)
    money: Columns = dict.fromkeys(("liability", "lower", "upper"), ",.1f")
    group: Columns = {"state": Words("state"), "sex": Words("sex"), "lives": COUNT}
    bases: Columns = {
        "basis": Words("valued_on"),
        "liability": ",.1f",
        "difference_percent": "+.1f",
    }
    standards = results.table("life_expectancy", sex=SEXES)["standard"].unique()
    return [
        Cards(list(_cards(results, funding, years, unit))),
        Table(
            "liabilities",
            say("valuation.by_group"),
            own,
            group | money | {"verdict": SOUNDNESS},
            unit.caption,
        ),
        Table(
            "liability_bases",
            say("valuation.by_basis"),
            rows_of(rows, state=ALL, sex=ALL),
            bases,
            say("valuation.bases", unit=unit.caption, names=list(standards)),
        ),
    ]


def _cards(
    results: Results, funding: dict[Any, Any], years: pd.DataFrame, unit: _Unit
) -> Iterator[Card]:
    def card(name: str, label: Phrase, sign: int = 1) -> Card:
        low, high = sorted(sign * funding[f"{name}_{end}"] for end in ("lower", "upper"))
        limits = [say("valuation.limits", low=unit.said(low), high=unit.said(high))]
        return Card(name, label, unit.said(sign * funding[name]), limits * int(pd.notna(low)))

    yield card("liability", say("column.liability"))
    if pd.notna(funding["assets"]):
        short = funding["unfunded"] >= 0
        label = say("valuation.unfunded" if short else "valuation.surplus")
        yield card("unfunded", label, 1 if short else -1)
        year, assets = funding["runs_out"], say("valuation.assets", n=unit.said(funding["assets"]))
        figure = say("valuation.lasts", year=years["year"].max())
        figure = figure if pd.isna(year) else say("valuation.year", year=year)
        yield Card("runs_out", say("valuation.runs_out"), figure, [assets])
    for row in results.table("liability_change", state=ALL, sex=ALL).to_dict("records"):
        label = say("valuation.moved", name=row["release"])
        figure = say("valuation.percent", share=row["change_percent"] / 100)
        yield Card("liability_change", label, figure, [unit.said(row["change"])])


def _assumptions(results: Results, settings: Valuation) -> Iterator[Block]:
    own = results.table("liabilities", basis="study", state=STATES, sex=ALL)
    valued = set(own.dropna(subset="liability")["state"])
    if valued and (rest := [term("members", s) for s in own["state"] if s not in valued]):
        yield say("valuation.not_valued", states=rest)
    said = list(_each_assumption(settings, valued))
    tables = results.provenance.settings.get("tables", {})
    scale = settings.improvement or tables.get("improvement")
    # A scale that could not be fitted is left out, with a warning.
    improves = scale and "no improvement" not in own["assumptions"].iloc[0]
    said.append(_improvement(scale) if improves else say("assume.level"))
    table = pd.DataFrame({"assumption": said})
    columns: Columns = {"assumption": PROSE}
    yield Table("valuation_terms", say("valuation.assumed"), table, columns, say("assume.past"))


def _improvement(scale: str) -> Phrase:
    try:
        return say("assume.falling", percent=100 * parse_rate(scale, "improvement"))
    except InputError:
        return say("assume.improvement", name=scale)


def _each_assumption(settings: Valuation, valued: set[str]) -> Iterator[Phrase]:
    def share(key: str) -> float:
        return 100 * parse_rate(getattr(settings, key) or "0", key)

    def steps(key: str) -> list[Phrase]:
        return in_steps(Interest.parse(getattr(settings, key)))

    if valued:
        yield say("assume.interest", steps=steps("interest"))
        yield say("assume.pensions", n=settings.payments, steps=steps("indexation"))
    keys = ["first_rise"] * bool(valued)
    if "active" in valued:
        last = settings.final_years
        pay = say("assume.career") if last == "career" else say("assume.final", years=last)
        yield say(f"assume.{settings.method}", steps=steps("pay_growth"))
        yield say("assume.accrual", percent=share("accrual"), pay=pay)
        keys += ["maximum", "minimum", "contribution"]
        if share("early_reduction"):
            yield say("assume.early", percent=share("early_reduction"), age=settings.pension_age)
        if share("disability") != 100:
            yield say("assume.disability", percent=share("disability"))
    yield from (say(f"assume.{key}", percent=share(key)) for key in keys if share(key))
    name, years, entrants = settings.service, settings.vesting, settings.entrants
    yield say("assume.service_column", name=name) if name else say("assume.service_dates")
    kept = say("assume.vesting", years=years, age=settings.pension_age)
    yield say("assume.no_vesting") if years is None else kept
    shares = {key: share(key) for key in ("survivors", "married")}
    spouses = say("assume.survivors", gap=settings.age_gap, **shares)
    yield spouses if shares["survivors"] else say("assume.no_survivors")
    if shares["survivors"] and share("survivors_end"):
        yield say("assume.survivors_end", percent=share("survivors_end"))
    joining = say("assume.replace") if entrants == "replace" else say("assume.entrants", n=entrants)
    yield joining if entrants else say("assume.closed")


def _ahead(years: pd.DataFrame) -> list[Block]:
    def chart(name: str, lines: dict[str, str], axis: Measure, log: bool = False) -> Chart:
        drawn = {column: colour for column, colour in lines.items() if years[column].any()}
        layers = [Layer("line", y, say(f"column.{y}"), colour) for y, colour in drawn.items()]
        layers += [
            Layer(
                "band",
                f"{y}_lower",
                say("valuation.band", line=say(f"column.{y}")),
                colour,
                y2=f"{y}_upper",
            )
            for y, colour in drawn.items()
        ]
        data = shown[["year", *(f"{y}{end}" for y in drawn for end in ("", "_lower", "_upper"))]]
        title, caption = say(f"valuation.{name}"), say("valuation.chance")
        return Chart(f"projected_{name}", title, data, "year", axis, layers, caption, log=log)

    unit = _Unit.of(years["benefits"].iloc[0])
    money = [name for name in years.columns if name.startswith((*_FLOWS, "reserve"))]
    shown = unit.scaled(years, money)
    columns: Columns = {"year": WHOLE, **dict.fromkeys((*_PEOPLE, "deaths"), COUNT)}
    columns |= {name: ",.1f" for name in (*_FLOWS, "reserve") if years[name].notna().any()}
    caption = unit.caption if years["benefits"].notna().any() else None
    in_money = Measure(say("valuation.log", unit=unit.caption), ",.3~r")
    table = Table("projection", say("table.projection"), shown, columns, caption)
    return [
        chart("people", _PEOPLE, Measure(say("column.lives"), COUNT)),
        chart("money", _FLOWS, in_money, log=True),
        Fold(say("table.projection"), [table], printed=True),
    ]

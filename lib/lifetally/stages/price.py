"""The price stage: premiums on the study's own tables, beside those on the standard table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from lifetally.dictionary.pricing import PREMIUMS
from lifetally.dictionary.verdicts import verdict_of
from lifetally.errors import InputError
from lifetally.pricing import Interest
from lifetally.pricing.comparison import difference_percent, premium_limits, quote
from lifetally.pricing.products import PRODUCTS, Product
from lifetally.pricing.results import Row, as_frame
from lifetally.stages.context import Run
from lifetally.stages.results import Written
from lifetally.study import Study
from lifetally.study.pricing import Pricing
from lifetally.tables import LifeTable
from lifetally.user_tables.load import in_whole_years, load_table
from lifetally.user_tables.source import table_files
from lifetally.warehouse.folders import fitted_by, read_csv, stage_folder, write_stage

MAX_CONTRACTS = 5000


@dataclass(frozen=True)
class Priced:
    """The stage's result tables, and what needs attention."""

    frames: Mapping[str, pd.DataFrame]
    warnings: Sequence[str]


def step(run: Run) -> Written:
    findings = read_csv(stage_folder(run.study, "tabulate"), "findings")
    priced = price(run.study, fitted_by(run.study, "tabulate"), findings)
    return Written(write_stage(run.study, "price", priced.frames, priced.warnings))


def check(study: Study) -> list[str]:
    """The mistakes in [pricing] that its types cannot show."""
    problems = []
    try:
        if _interest(study.pricing).fuzzy:
            problems.append(
                "`pricing.interest` has a spread. Leave it out, or use `lifetally price`."
            )
    except InputError as error:
        problems += [f"[pricing] {problem}" for problem in error.problems]
    count = len([*_kinds_and_terms(study.pricing)]) * len(set(study.pricing.ages))
    if count > MAX_CONTRACTS:
        problems.append(
            f"[pricing] asks for {count:,} contracts. Give fewer `ages` or `terms`, "
            f"for at most {MAX_CONTRACTS:,}."
        )
    return [f"{study.path}: {problem}" for problem in problems]


def inputs(study: Study) -> list[Path]:
    """The user's files that the stage reads: the standard tables, where they are files."""
    names = dict.fromkeys(_standard_name(study, sex) for sex in ("male", "female"))
    return [path for name in names for path in table_files(name, study.folder)]


def price(
    study: Study,
    life_tables: Mapping[tuple[str, str], LifeTable],
    findings: pd.DataFrame | None = None,
) -> Priced:
    """Price each contract for each sex. One that a table cannot price gets a warning."""
    settings, contracts = study.pricing, _contracts(study.pricing)
    tables = {sex: table for (state, sex), table in life_tables.items() if state == settings.state}
    rows: list[Row] = []
    warnings: list[str] = []
    if contracts and not tables:
        warnings.append(f"There are no premiums, since {settings.state} lives have no life table.")
    for sex, table in tables.items():
        standard = in_whole_years(load_table(_standard_name(study, sex), study.folder))
        own = _covered(contracts, table, "left out", warnings)
        shared = set(_covered(own, standard, "not compared", warnings))
        verdict = None if findings is None else verdict_of(findings, sex, settings.state)
        priced = _rows(own, table, standard, shared, _interest(settings))
        rows += [{"sex": sex, **row, "verdict": verdict} for row in priced]
    frame = PREMIUMS.conform(as_frame(rows)).astype({"term": "Int64"})
    return Priced({PREMIUMS.name: frame}, list(dict.fromkeys(warnings)))


def _rows(
    contracts: Sequence[Product],
    table: LifeTable,
    standard: LifeTable,
    shared: set[Product],
    interest: Interest,
) -> Iterator[Row]:
    for contract, limits in zip(contracts, premium_limits(contracts, table, interest), strict=True):
        own, basis = quote(contract, table, interest)
        other = quote(contract, standard, interest)[0] if contract in shared else {}
        lower, upper = limits or (None, None)
        base = other.get("single_premium")
        yield {
            **contract.row(),
            **own,
            **{f"standard_{name}": other.get(name) for name in own},
            "lower": lower,
            "upper": upper,
            "difference_percent": difference_percent(own["single_premium"], base),
            "difference_lower": difference_percent(lower, base),
            "difference_upper": difference_percent(upper, base),
            "standard": standard.name,
            **asdict(basis),
        }


def _contracts(settings: Pricing) -> list[Product]:
    return [
        kind(age=age, term=term, amount=settings.amount)
        for kind, term in _kinds_and_terms(settings)
        for age in sorted(set(settings.ages))
    ]


def _kinds_and_terms(settings: Pricing) -> Iterator[tuple[type[Product], int | None]]:
    for kind in (PRODUCTS[name] for name in dict.fromkeys(settings.products)):
        if "term" not in kind.without:
            yield from ((kind, term) for term in sorted(set(settings.terms)))
        if not kind.needs_term:
            yield kind, None


def _covered(
    contracts: Sequence[Product], table: LifeTable, fate: str, warnings: list[str]
) -> list[Product]:
    """The contracts that a table can price."""
    covered, causes = [], []
    for contract in contracts:
        try:
            contract.deaths(table)
            covered.append(contract)
        except InputError as error:
            causes.append(str(error))
    if causes:
        warnings.append(f"{len(causes)} of {len(contracts)} premiums are {fate}. {causes[0]}")
    return covered


def _interest(settings: Pricing) -> Interest:
    return Interest.parse(settings.interest, spot=settings.spot)


def _standard_name(study: Study, sex: str) -> str:
    own = study.tables.standard_female if sex == "female" else None
    return str(own or study.tables.standard)

"""[valuation] as the library takes it, and in words."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any

from lifetally.errors import InputError, refuse
from lifetally.pricing import Interest
from lifetally.pricing.notation import not_a_rate, parse_rate, percent, years_in_words
from lifetally.study import Study
from lifetally.study.valuation import Valuation
from lifetally.tables import Improvement
from lifetally.valuation import Economy, Scheme

_FASTEST_FALL = 0.25


@dataclass(frozen=True)
class Terms:
    settings: Valuation
    scheme: Scheme
    economy: Economy
    first_rise: float
    improvement: Improvement | None


def terms_of(study: Study) -> Terms:
    """Every mistake in the section is raised at once."""
    settings = study.valuation or Valuation()
    problems = list(settings.mistakes(study.amounts))
    read: dict[str, Any] = {}
    for key, value in settings.model_dump(exclude_none=True).items():
        try:
            read[key] = _read(key, value)
        except InputError as error:
            problems += [text.replace("interest", key) for text in error.problems]
    problems += not_a_rate("first_rise", read.get("first_rise", 0), -0.5)
    if abs(fall := read.get("improvement", 0)) > _FASTEST_FALL:
        problems.append(f"`improvement` is {percent(fall)}. Give a yearly fall, such as 1.5%.")
    refuse(problems)
    scheme, economy = (
        {field.name: read[field.name] for field in fields(kind) if field.name in read}
        for kind in (Scheme, Economy)
    )
    economy.setdefault("interest", Interest.flat(0))
    flat = Improvement.flat(fall) if fall else None
    return Terms(settings, Scheme(**scheme), Economy(**economy), read["first_rise"], flat)


def _read(key: str, value: object) -> object:
    if key in ("interest", "indexation", "pay_growth"):
        return Interest.parse(str(value))
    is_word = key in ("pension", "pay", "service", "final_years", "entrants", "method")
    return parse_rate(value, key) if isinstance(value, str) and not is_word else value


def in_words(terms: Terms, valued: list[str]) -> Iterator[str]:
    """The assumptions that bear on the figures, given the states that have a value."""
    settings, scheme, economy = terms.settings, terms.scheme, terms.economy
    if valued:
        yield f"interest {economy.interest}"
        yield f"pensions paid {scheme.payments} times a year, and rising {economy.indexation}"
        if terms.first_rise:
            yield f"a first rise of {percent(terms.first_rise)}"
    if "active" in valued:
        yield from _of_active_members(terms)
    source = f"the amount `{settings.service}`" if settings.service else "the first entry date"
    yield f"service from {source}"
    if scheme.vesting is None:
        yield "leavers get nothing"
    else:
        yield f"leavers with {scheme.vesting:g} years keep a pension from age {scheme.pension_age}"
    if scheme.survivors:
        yield (
            f"{percent(scheme.survivors)} of a pension goes on to a spouse, with "
            f"{percent(scheme.married)} married and an age gap of {years_in_words(scheme.age_gap)}"
        )
        if scheme.survivors_end:
            yield f"{percent(scheme.survivors_end)} of survivors' pensions end each year"
    else:
        yield "no survivors' pensions"
    yield "those who left, and survivors who were widowed, before the valuation are not counted"


def _of_active_members(terms: Terms) -> Iterator[str]:
    scheme, last = terms.scheme, terms.scheme.final_years
    period = "the career" if last == "career" else f"the last {years_in_words(last)}"
    yield f"{terms.settings.method} unit credit, with pay rising {terms.economy.pay_growth}"
    yield f"{percent(scheme.accrual or 0)} of the mean pay of {period} for each year of service"
    if scheme.maximum is not None:
        yield f"at most {percent(scheme.maximum)} of that pay"
    if scheme.minimum:
        yield f"at least {percent(scheme.minimum)} of it on disability or death"
    if scheme.disability != 1:
        yield f"{percent(scheme.disability)} of the pension on disability"
    if scheme.early_reduction:
        yield f"{percent(scheme.early_reduction)} less for each year before {scheme.pension_age}"
    yield f"contributions of {percent(scheme.contribution)} of pay"


def entrants_in_words(entrants: int | str) -> str:
    if entrants == "replace":
        return "entrants replace all who leave service"
    return f"{entrants:,} entrants a year" if entrants else "no entrants"

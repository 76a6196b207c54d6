"""Rates as people write them: `16%`, `0.16`, `16%±2%`, `16%:2,13%:2,10%`."""

import math
import re
import unicodedata
from collections.abc import Iterator
from decimal import Decimal
from numbers import Real

from lifetally.errors import InputError

MAX_YEARS = 150

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?")
_PERSIAN = str.maketrans({"٪": "%", "٫": ".", "،": ",", "−": "-"})


def parse_rate(text: str, what: str) -> float:
    """A share written as `16%` or `0.16`. A bare `16` could be meant either way: it is refused."""
    written = plain(text)
    number = written.removesuffix("%").removeprefix("%").strip()
    if not _NUMBER.fullmatch(number):
        raise InputError(f"{what}: {text.strip()!r} is not a rate. Write it as 16% or 0.16.")
    if "%" in written:
        return float(Decimal(number) / 100)
    if abs(float(number)) >= 1:
        raise InputError(
            f"{what}: {number} has no per cent sign, so it would be {percent(float(number))}. "
            f"Write {number}% or {float(number) / 100:g}."
        )
    return float(number)


def parse_number(text: str, what: str) -> float:
    if not _NUMBER.fullmatch(plain(text)):
        raise InputError(f"{what}: {text.strip()!r} is not a number. Write one such as 0.5 or 2.")
    return float(plain(text))


def split_spread(text: str) -> tuple[str, str]:
    """The centre and spread of `16%±2%` or `16%+-2%`. The spread is `0` if none is given."""
    centre, mark, spread = re.sub(r"\+/?-", "±", plain(text)).partition("±")
    return centre, spread if mark else "0"


def split_steps(text: str, what: str) -> list[tuple[str, int | None]]:
    """Each step of `RATE:YEARS,RATE:YEARS,RATE`. Only the last may be without its years."""
    parts = [part.partition(":") for part in plain(text).split(",")]
    if not all(colon for _, colon, _ in parts[:-1]):
        raise InputError(
            f"{what}: in {text!r} a step before the last has no length. Write RATE:YEARS, as in "
            "16%:2,13%:2,10%, and a decimal point as a point, as in 2.5%."
        )
    steps: list[tuple[str, int | None]] = []
    for rate, colon, years in parts:
        if colon and not (re.fullmatch(r"\s*\d{1,3}\s*", years) and 1 <= int(years) <= MAX_YEARS):
            raise InputError(
                f"{what}: in {text!r} a step lasts {years.strip()!r} years. "
                f"Make it a whole number from 1 to {MAX_YEARS}."
            )
        steps.append((rate, int(years) if colon else None))
    return steps


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def years_in_words(years: int) -> str:
    return "1 year" if years == 1 else f"{years} years"


def not_whole(name: str, value: object, least: int, most: int) -> Iterator[str]:
    """The problem, if there is one, with a value that must be a whole number."""
    if not (_is_number(value, least, most) and value == int(value)):  # type: ignore[call-overload]
        yield f"`{name}` is {value}. Make it a whole number from {least} to {most}."


def not_between(name: str, value: object, least: float, most: float) -> Iterator[str]:
    """The problem, if there is one, with a value that must be a number."""
    if not _is_number(value, least, most):
        yield f"`{name}` is {value}. Make it a number from {least:g} to {most:g}."


def not_a_rate(name: str, value: object, least: float = 0.0) -> Iterator[str]:
    """The problem, if there is one, with a share that must be below 100%."""
    if not _is_number(value, least, math.nextafter(1, 0)):
        shown = percent(float(value)) if isinstance(value, Real) else repr(value)
        yield (
            f"`{name}` is {shown}. Make it at least {percent(least)} and below 100%; "
            "as a plain number, 16% is 0.16."
        )


def _is_number(value: object, least: float, most: float) -> bool:
    return isinstance(value, Real) and not (value < least or not value <= most)


def plain(text: str) -> str:
    """Text in ASCII digits and signs, without the direction marks that come with Persian."""
    return "".join(
        str(unicodedata.decimal(letter, letter))
        for letter in text.translate(_PERSIAN)
        if unicodedata.category(letter) != "Cf"
    ).strip()

"""Text that can be said in either language.

A report is computed once, as `Phrase`s, and said twice. A phrase names a sentence of `words/`,
whose placeholders take Python's format specifications, or `{n:death|deaths}` for a count with its
noun. A plain string is a user's own text: it is never translated, nor are its digits.
"""

import datetime
import math
import string
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib.resources import files
from numbers import Real
from typing import Any

import jdatetime

NO_VALUE = "–"

# Unicode's isolates stop a run of the other direction from reordering the text around it.
_LEFT_TO_RIGHT, _RIGHT_TO_LEFT, _OWN_DIRECTION, _END_ISOLATE = "\u2066\u2067\u2068\u2069"
_RIGHT_TO_LEFT_MARK = "\u200f"


@dataclass(frozen=True)
class Phrase:
    """A sentence or term of `words/`, and what fills its placeholders.

    `otherwise` is said if `words/` has no such key, as for the name of a steward's own rule.
    """

    key: str
    values: Mapping[str, object]
    otherwise: str | None = None


@dataclass(frozen=True)
class Translated:
    """A user's text, given in both languages."""

    en: str
    fa: str


@dataclass(frozen=True)
class Digits:
    """Text whose digits are those of the reader's language, such as a date."""

    text: str


Text = Phrase | Translated | Digits | str


def say(key: str, /, **values: object) -> Phrase:
    return Phrase(key, values)


def term(group: str, value: object) -> Phrase:
    """A code of a result table, in words. A code that has none stands for itself."""
    return Phrase(f"{group}.{value}", {}, otherwise=str(value))


@dataclass(frozen=True)
class Language:
    """The words, digits and direction of one language."""

    code: str
    name: str
    direction: str
    numerals: str
    """The ten digits, then the decimal mark, the thousands mark and the per cent sign."""

    @cached_property
    def words(self) -> dict[str, str]:
        words: dict[str, str] = {}
        for file in files(__package__).joinpath("words").iterdir():
            for group, entries in tomllib.loads(file.read_text(encoding="utf-8")).items():
                words |= {f"{group}.{key}": text[self.code] for key, text in entries.items()}
        return words

    @cached_property
    def _local_digits(self) -> dict[int, int]:
        return str.maketrans("0123456789.,%-", self.numerals + "−")

    @property
    def d3_locale(self) -> dict[str, Any]:
        """How a chart writes its numbers."""
        *digits, decimal, thousands, percent = list(self.numerals)
        return {
            "numerals": digits,
            "decimal": decimal,
            "thousands": thousands,
            "percent": percent,
            "grouping": [3],
            "currency": ["", ""],
        }

    def text(self, value: object, spec: str = "") -> str:
        """Any value of a phrase or a table, as this language writes it."""
        match value:
            case Phrase(key=key, otherwise=str(own)) if key not in self.words:
                return own
            case Phrase():
                return self._fill(self.words[value.key], value.values)
            case Translated():
                return str(getattr(value, self.code))
            case Digits():
                return value.text.translate(str.maketrans(string.digits, self.numerals[:10]))
            case list() | tuple():
                return self._list([self._embedded(item, spec) for item in value])
            case datetime.date():
                return self._date(value)
            case Real():
                return self._number(float(value), spec)
        return NO_VALUE if value is None else str(value)

    def isolated(self, value: object) -> str:
        """Text that keeps this language's direction inside a chart, which runs left to right."""
        text = self.text(value)
        return _RIGHT_TO_LEFT + text + _END_ISOLATE if self.direction == "rtl" else text

    def _fill(self, sentence: str, values: Mapping[str, object]) -> str:
        return "".join(
            literal + (self._embedded(values[name], spec or "") if name else "")
            for literal, name, spec, _ in string.Formatter().parse(sentence)
        )

    def _embedded(self, value: object, spec: str) -> str:
        text = self.text(value, spec)
        is_users = isinstance(value, str) or (isinstance(value, Phrase) and text == value.otherwise)
        if is_users and (self.direction == "rtl" or not text.isascii()):
            return _OWN_DIRECTION + text + _END_ISOLATE
        return text

    def _number(self, number: float, spec: str) -> str:
        if not math.isfinite(number):
            return NO_VALUE
        if "|" in spec:
            one, many = spec.split("|")
            return f"{self._number(number, ',.0f')} {one if round(number) == 1 else many}"
        text = format(number, spec or "g")
        if not text.strip("+-0.,%"):
            text = text.lstrip("+-")
        local = text.translate(self._local_digits)
        return local if self.direction == "ltr" else _among_persian(local)

    def _list(self, items: list[str]) -> str:
        if len(items) < 2:
            return "".join(items)
        return self.words["list.comma"].join(items[:-1]) + self.words["list.and"] + items[-1]

    def _date(self, date: datetime.date) -> str:
        if self.code == "fa":
            date = jdatetime.date.fromgregorian(date=date)
        month = self.words["list.months"].split()[date.month - 1]
        return self.text(Digits(f"{date.day} {month} {date.year}"))


def _among_persian(number: str) -> str:
    """A minus sign to the left of its digits, and a per cent sign to the left of both.

    A plus sign is left out, since it is easily taken for a Persian zero.
    """
    digits, percent, _ = number.lstrip("+").partition("٪")
    if digits.startswith("−"):
        digits = _LEFT_TO_RIGHT + digits + _END_ISOLATE
    return digits + (percent and _RIGHT_TO_LEFT_MARK + percent)


ENGLISH = Language("en", "English", "ltr", "0123456789.,%")
PERSIAN = Language("fa", "فارسی", "rtl", "۰۱۲۳۴۵۶۷۸۹٫٬٪")
LANGUAGES = (ENGLISH, PERSIAN)

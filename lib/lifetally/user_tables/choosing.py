"""Which of a file's tables is meant, and if that is not clear, the words that choose each."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from lifetally.errors import InputError
from lifetally.files.spelling import fold, words
from lifetally.terms import ALL
from lifetally.user_tables.frame import find_column
from lifetally.user_tables.names import VALUE, sex_label, without_quantity, year_label
from lifetally.user_tables.parts import Part
from lifetally.user_tables.source import Source

_MOST_LISTED = 80


@dataclass(frozen=True)
class Chosen:
    """Tables that differ only by sex and year, and the choices that are left for their rows."""

    parts: list[Part]
    column: str | None
    filters: dict[str, str]
    said: tuple[str, ...]


def choose(parts: Sequence[Part], source: Source) -> Chosen:
    """The tables that the words after `#` pick: a sex, a year, a label, a column, or `part=N`."""
    chosen = _narrowed(parts, source.choices)
    place = parts[0].sheet.frame.attrs["source"].partition("!")[0]
    if not chosen.parts:
        asked = ",".join(v for k, v in source.choices.items() if k in ("column", "sex", "part"))
        raise InputError(f"{place}: no table in it is `{asked}`. {_listed(parts, parts, source)}")
    if not _are_one(chosen.parts):
        unnamed = all(VALUE in p.columns and p.sheet.plain and not p.sex for p in parts)
        counts = "\nIf they are deaths and exposure, name them with --events and --exposure."
        listed = _listed(chosen.parts, parts, source)
        raise InputError(f"{place}: it holds several tables. {listed}{counts * unnamed}")
    return chosen


def menu(
    source: Source, choices: Sequence[str], years: Sequence[str] = (), titles: Sequence[str] = ()
) -> str:
    """A line for each table, with all that must be typed to choose it, and perhaps its title."""
    lines = [
        f"\n  `{source.spelt(choice)}`  {title}".rstrip()
        for choice, title in zip_longest(choices[:_MOST_LISTED], titles, fillvalue="")
    ]
    if len(choices) > _MOST_LISTED:
        lines.append(f"\n  and {len(choices) - _MOST_LISTED:,} more like these")
    if len(years) > 1:
        lines.append(f"\nThe year may be any of its {len(years)}, from {years[0]} to {years[-1]}.")
    return f"Choose one:{''.join(lines)}"


def _are_one(parts: Sequence[Part]) -> bool:
    """Whether a sex and a year tell them all apart, and each has one if any has."""
    kinds = {(p.labels, p.sex is None, p.year is None) for p in parts}
    return len(kinds) == 1 and len({(p.sex, p.year) for p in parts}) == len(parts)


def _narrowed(every: Sequence[Part], choices: Mapping[str, str]) -> Chosen:
    parts, column, said = list(every), None, []
    filters = {key: choices[key] for key in ("sex", "year") if key in choices}
    if "part" in choices:
        parts = [part for n, part in enumerate(parts, 1) if str(n) == choices["part"]]
        said.append(f"part {choices['part']}")
    asked = [word.strip() for word in choices.get("column", "").split(",") if word.strip()]
    for word in asked:
        if repeat := re.fullmatch(r"(.+)#(\d+)", word):
            word, at = repeat[1], int(repeat[2])
            parts = [part for part in parts if _column(part, word)][at - 1 : at]
        if labelled := [part for part in parts if fold(word) in map(fold, part.labels)]:
            parts = labelled
        elif sex_label(word) and any(part.sex for part in parts):
            filters["sex"] = word
            continue
        elif year_label(word) and any(part.year for part in parts):
            filters["year"] = word
            continue
        elif holding := [part for part in parts if _column(part, word)]:
            parts, column = holding, _column(holding[0], word)
        else:
            parts = _saying(parts, word)
        said.append(word)
    if "sex" in filters and any(part.sex for part in parts):
        sex = sex_label(filters["sex"])
        own = [p for p in parts if p.sex == sex or find_column(p.sheet.frame, "sex")]
        parts = own or [p for p in parts if p.sex is None or sex == ALL]
    elif not _are_one(parts):
        totals = [part for part in parts if part.sex == ALL]
        parts = totals if totals and all(part.sex for part in parts) else parts
    if dated := [p for p in parts if p.year and fold(p.year) == fold(filters.get("year", ""))]:
        parts = dated
    # `Employee` chooses that table, and not also `Employee, above median`.
    exact = [part for part in parts if set(map(fold, part.labels)) <= set(map(fold, asked))]
    return Chosen(exact if exact and asked else parts, column, filters, tuple(said))


def _column(part: Part, word: str) -> str | None:
    """A table's column by its usual name, or by the name that the file gives it."""
    quantity, rest = without_quantity(word)
    for name, column in part.columns.items():
        if fold(word) == fold(column) or (not rest and quantity == name.partition("_per_")[0]):
            return name
    return next((name for name in part.columns if fold(name) == fold(word)), None)


def _saying(parts: Sequence[Part], text: str) -> list[Part]:
    """The tables that have all these words in their headers, or failing that in their titles."""

    def says(part: Part, title: Sequence[str]) -> bool:
        over = [cell for column in part.columns.values() for cell in part.sheet.headings[column]]
        said = " ".join([*part.labels, part.sheet.tab, *over, part.sex or "", *title])
        return set(words(text)) <= set(words(said))

    return [p for p in parts if says(p, ())] or [p for p in parts if says(p, p.sheet.title)]


def _listed(parts: Sequence[Part], every: Sequence[Part], source: Source) -> str:
    """Each choice is tried first, and `part=N` stands in for one that would not do."""
    years = sorted({part.year for part in parts if part.year})
    latest = {
        (part.labels, part.sex, None if part.year else at): part
        for at, part in enumerate(sorted(parts, key=lambda part: part.year or ""))
    }
    shown = list(latest.values())[:_MOST_LISTED]
    lines = [_words_for(part, every) for part in shown]
    shared = set.intersection(*(set(part.sheet.title) for part in shown))
    titles = [
        next((line[:80] for line in part.sheet.title if line not in shared and part.labels), "")
        for part in shown
    ]
    lines += [""] * (len(latest) - len(lines))
    return menu(source.without("column", "sex", "part"), lines, years, titles)


def _words_for(part: Part, every: Sequence[Part]) -> str:
    """The choices that pick a table, without the labels that add nothing."""
    sex = part.sex if len({other.sex for other in every}) > 1 else None
    keyed = {key: value for key, value in (("sex", sex), ("year", part.year)) if value}

    def picks(labels: Sequence[str]) -> bool:
        return _narrowed(every, {"column": ",".join(labels), **keyed}).parts == [part]

    if not picks(labels := list(part.labels)):
        return f"part={every.index(part) + 1}"
    for label in part.labels[:-1]:
        fewer = [other for other in labels if other != label]
        labels = fewer if label != part.sheet.tab and picks(fewer) else labels
    return ",".join([*labels, *(f"{key}={value}" for key, value in keyed.items())])

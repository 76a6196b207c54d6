"""The tables that a file's headers tell apart: by sex, by year, or by any other words."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from lifetally.files.spelling import fold, words
from lifetally.terms import ALL
from lifetally.user_tables.ages import age_column
from lifetally.user_tables.databases import YEARS
from lifetally.user_tables.frame import find_column
from lifetally.user_tables.names import (
    MAIN,
    VALUE,
    is_unit,
    sex_label,
    tidy,
    without_quantity,
    without_scale,
    without_sex,
    year_label,
)
from lifetally.user_tables.sheets import Sheet

_KEYS = ("sex", "year", "state", "duration", "from", "to")
_TABLE_NUMBER = re.compile(r"^(table|tab\.|tabelle|tableau|جدول) ?\d{1,2}\b[.:]?(?= .)", re.I)
_LETTER = re.compile(r"(?<![^\W_])[mf](?![^\W_]|\(x)", re.I)


@dataclass(frozen=True, eq=False)
class Part:
    """One table of a file. `columns` maps the usual name of each quantity to its column."""

    sheet: Sheet
    keys: tuple[str, ...]
    columns: dict[str, str]
    sex: str | None
    year: str | None
    labels: tuple[str, ...]

    @property
    def title(self) -> str:
        """All the words over it, which may say what it holds."""
        over = [" ".join(self.sheet.headings[column]) for column in self.columns.values()]
        return " ".join([*self.sheet.title, self.sheet.tab, *over[:1]])

    def frame(self) -> pd.DataFrame:
        """Its keys and quantities, with its sex and year as columns."""
        whole = self.sheet.frame
        frame = whole[list(self.keys)].rename(columns={self.keys[0]: _age_name(self.keys[0])})
        frame = frame.assign(**{name: whole[column] for name, column in self.columns.items()})
        for key, label in (("sex", self.sex), ("year", self.year)):
            if label and not find_column(frame, key):
                frame[key] = label
        return frame


@dataclass(frozen=True)
class _Heading:
    """What the words over one column say."""

    column: str
    sex: str | None
    year: str | None
    quantity: str | None
    scale: int
    labels: tuple[str, ...]
    remark: str
    """The words that share a cell with the quantity."""


def _age_name(column: str) -> str:
    """The ages of a select table keep their name, which says how it is listed."""
    return column if re.search("select|issue|attained", column) else "age"


def find_parts(sheets: Sequence[Sheet], named: Sequence[str] = ()) -> list[Part]:
    """Every table, with only the labels that tell it from others. `named` columns stay together."""
    shared = set.intersection(*(set(words(" ".join(sheet.title))) for sheet in sheets))
    tabs = Counter(sheet.tab for sheet in sheets)
    lettered = {"m", "f"} <= {fold(tab) for tab in tabs}
    parts: list[Part] = []
    for sheet in sheets:
        own = [_without(line, shared) for line in sheet.title] if tabs[sheet.tab] > 1 else []
        over = _read("", [sheet.tab, *own], lettered)
        sexes = [without_sex(line)[0] for line in reversed(sheet.title)]
        over = replace(over, sex=over.sex or next((s for s in sexes if s and s != ALL), None))
        if "unisex" in words(" ".join(sheet.title)):
            over = replace(over, sex=ALL, labels=())
        parts += _parts_of(sheet, over, named)
    parts = [part for part in parts if _is_table(part, named)] or parts
    # A sheet of notes may have a few rows by age, beside the sheets that name their columns.
    if any(VALUE not in part.columns for part in parts):
        parts = [p for p in parts if not (p.sheet.tab and VALUE in p.columns and _is_short(p))]
    parts = _paired(parts)
    common = set.intersection(*(set(part.labels) for part in parts)) if parts else set()
    return [replace(p, labels=tuple(x for x in p.labels if x not in common)) for p in parts]


def _paired(parts: Sequence[Part]) -> list[Part]:
    """Deaths and exposure that lie in two blocks or sheets, with the same rows, as one table."""

    def lone(part: Part, *names: str) -> bool:
        return len(part.columns) == 1 and next(iter(part.columns)) in names

    def key(part: Part) -> tuple[object, ...]:
        rows = part.sheet.frame[list(part.keys)].astype(str).to_numpy().tolist()
        return part.sex, part.year, part.labels, rows

    paired = list(parts)
    exposures = [(key(part), part) for part in parts if lone(part, "exposure", "population")]
    for deaths in (part for part in parts if lone(part, "deaths")):
        own = key(deaths)
        mates = [part for other, part in exposures if other == own and part in paired]
        if len(mates) == 1:
            ((name, column),) = mates[0].columns.items()
            sheet, counts = deaths.sheet, mates[0].sheet.frame[column].to_numpy()
            frame, headings = (
                sheet.frame.assign(**{name: counts}),
                {**sheet.headings, name: (name,)},
            )
            paired[paired.index(deaths)] = replace(
                deaths,
                sheet=replace(sheet, frame=frame, headings=headings),
                columns=deaths.columns | {name: name},
            )
            paired.remove(mates[0])
    return paired


def _is_short(part: Part) -> bool:
    return len(part.sheet.frame) < 10


def _without(line: str, shared: set[str]) -> str:
    line = _TABLE_NUMBER.sub("", line)
    return " ".join(word for word in line.split() if not set(words(word)) <= shared)


def _is_table(part: Part, named: Sequence[str]) -> bool:
    bare = [name.partition("_per_")[0] for name in part.columns]
    return any(MAIN.fullmatch(n) or n == VALUE or fold(n) in map(fold, named) for n in bare)


def _parts_of(sheet: Sheet, over: _Heading, named: Sequence[str]) -> Iterator[Part]:
    frame = sheet.frame
    if (age := age_column(frame)) is None:
        return
    columns = [str(column) for column in frame.columns]
    said = (words(cell) for cells in sheet.headings.values() for cell in cells)
    lettered = {"m", "f"} <= {word for cell in said for word in cell}
    headings = {column: _read(column, sheet.headings[column], lettered) for column in columns}
    keys = [age, *filter(None, (find_column(frame, key) for key in _KEYS))]
    for column, heading in headings.items():
        says = heading.sex or heading.year or heading.quantity or column in map(fold, named)
        is_before = columns.index(column) < columns.index(age)
        is_label = is_before or column in YEARS or _is_text(frame[column])
        if column not in keys and not says and is_label:
            keys.append(column)
    values = [heading for column, heading in headings.items() if column not in keys]
    if not any(heading.sex not in (None, ALL) for heading in values):
        values = [_total_as_label(heading, sheet) for heading in values]
    groups: dict[tuple[str | None, str | None, tuple[str, ...], int], dict[str, str]] = {}
    for heading, name, labels in _named(values, named):
        sex, year = heading.sex or over.sex, heading.year or over.year
        if name == VALUE and over.quantity:
            name = over.quantity
        if (scale := max(heading.scale, over.scale if name == VALUE else 1)) > 1:
            name = f"{name}_per_{scale}"
        key = (sex, year, tuple(dict.fromkeys([*over.labels, *labels])))
        # A name that comes again under the same words begins another table.
        again = sum(name in held for other, held in groups.items() if other[:3] == key)
        groups.setdefault((*key, again), {})[name] = heading.column
    for (sex, year, labels, _), held in groups.items():
        yield Part(sheet, tuple(keys), held, sex, year, labels)


def _is_text(cells: "pd.Series[str]") -> bool:
    if pd.api.types.is_numeric_dtype(cells):
        return False
    return bool(cells[cells != ""].str.match(r"[-+.,<]?\d").mean() < 0.5)


def _total_as_label(heading: _Heading, sheet: Sheet) -> _Heading:
    """`Total` is both sexes only beside one of them."""
    if heading.sex != ALL:
        return heading
    said = (word for cell in sheet.headings[heading.column] for word in words(cell))
    return replace(heading, sex=None, labels=(*heading.labels, next(filter(sex_label, said), ALL)))


def _read(column: str, cells: Sequence[str], lettered: bool) -> _Heading:
    """`M` and `F` are sexes only where both are found."""
    sex = year = quantity = None
    scale, remark = 1, ""
    labels: list[str] = []
    for cell in reversed([cell for cell in cells if cell and not is_unit(cell)] or cells):
        found, rest = without_sex(cell)
        if lettered and not found and (letter := _LETTER.search(cell)):
            found, rest = sex_label(letter[0]), _LETTER.sub(" ", cell)
        sex = found if sex in (None, ALL) and found else sex
        per, unscaled = without_scale(rest)
        held, beside = without_quantity(unscaled)
        if held or not tidy(unscaled):
            scale, rest = max(scale, per), beside
        if dated := year_label(tidy(rest)):
            year, rest = dated, ""
        if held and quantity in (None, VALUE):
            quantity, remark = held, tidy(rest)
        elif tidy(rest) and not re.fullmatch(r"\(.*\)", rest.strip()):
            labels.insert(0, tidy(rest))
            scale = max(scale, per)
    if quantity == VALUE or (quantity == "deaths" and scale > 1):
        quantity, remark, labels = None, "", [*labels, *filter(None, [remark])]
    return _Heading(column, sex, year, quantity, scale, tuple(labels), remark)


def _named(
    headings: Sequence[_Heading], named: Sequence[str]
) -> Iterator[tuple[_Heading, str, tuple[str, ...]]]:
    """Each column with its name in its table, and that table's labels."""
    asked = set(map(fold, named))
    whole = any(
        MAIN.fullmatch(h.quantity or "") or (h.labels and fold(h.labels[-1]) in asked)
        for h in headings
    )
    # `active_qx` beside `retired_qx` is a table, but `number surviving to age x` is only l.
    alike = Counter((h.sex, h.year, h.labels, h.quantity) for h in headings if h.quantity)
    remarked = any(n > 1 for key, n in alike.items() if MAIN.fullmatch(key[-1] or ""))
    for heading in headings:
        if heading.quantity:
            remarks = [heading.remark] if remarked and heading.remark else []
            yield heading, heading.quantity, (*heading.labels, *remarks)
        elif whole and heading.labels:
            yield heading, "_".join(words(heading.labels[-1])), heading.labels[:-1]
        else:
            yield heading, VALUE, heading.labels


def joined(parts: Sequence[Part]) -> pd.DataFrame:
    """One frame of tables that differ only by sex and year."""
    frames = [part.frame() for part in parts]
    frame = pd.concat(frames) if len(frames) > 1 else frames[0]
    year = find_column(frame, "year")
    if year and frame[year].dtype == object and frame[year].astype(str).str.isdigit().all():
        frame[year] = frame[year].astype(float)
    places = {part.sheet.frame.attrs["source"] for part in parts}
    frame.attrs = dict(parts[0].sheet.frame.attrs)
    if len(places) > 1:
        frame.attrs["source"] = places.pop().partition("!")[0]
    return frame

"""What a study declares about one file: its own settings, then each layout that applies."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeVar

from lifetally.extracts.discovery import Extract, name_matches
from lifetally.extracts.fields import EVENTS
from lifetally.files.dates import DateStyle
from lifetally.files.values import CodeBook, code_key
from lifetally.study import Study
from lifetally.study.reading import Codes, Columns, Format, Layouts
from lifetally.study.section import Section
from lifetally.terms import Sex, Status

_YOUNGEST_SHORT_BIRTH = 15
"""Two digits cannot tell a child from a centenarian, so younger ages must be declared."""
_YEARS_AHEAD = 5

_Section = TypeVar("_Section", bound=Section)


@dataclass(frozen=True)
class Declarations:
    study: Study
    extract: Extract
    columns: Columns
    codes: Codes
    format: Format
    headers: Mapping[str, str]
    """Those that a layout gives to factors and amounts, by keys such as `factors.province`."""

    def code_book(self, field: Literal["sex", "status"]) -> CodeBook:
        meanings = Sex if field == "sex" else Status
        listed = getattr(self.codes, field)
        pairs = ((code_key(code), meanings[name].value) for name, codes in listed for code in codes)
        return CodeBook(field, tuple(pairs))

    def date_style(self, field: str) -> DateStyle:
        """A date column's style, so far as the study settles it."""
        study, calendar = self.study, self.format.calendar or self.study.calendar
        years = self.extract.period.years
        year = years[-1]
        if calendar != study.calendar:
            year += 621 if calendar == "gregorian" else -621
        if field != "birth_date":
            short_years = range(year + _YEARS_AHEAD - 99, year + _YEARS_AHEAD + 1)
        elif first := self.format.first_birth_year:
            short_years = range(first, first + 100)
        else:
            # In a history file, births from the whole period and the century before it overlap.
            short_years = range(year - 99, year - _YOUNGEST_SHORT_BIRTH + 1)
            short_years = short_years[: max(0, len(short_years) - len(years) + 1)]
        return DateStyle(
            calendar,
            short_years,
            getattr(self.format.date_order, field, self.format.date_order.status_date),
            study.calendar,
            study.repairs.unknown_day,
            study.repairs.unknown_month,
            is_birth=field == "birth_date",
            is_event=field in EVENTS,
            snapshots_from=self.extract.period.first * (field == "snapshot_date"),
        )


def declarations_for(study: Study, extract: Extract, name: str) -> Declarations:
    columns, codes, written = study.columns, study.codes, study.format
    headers: dict[str, str] = {}
    for layout in study.layouts:
        if applies(layout, extract.year, name):
            columns = _overlaid(columns, layout.columns)
            codes = _overlaid(codes, layout.codes)
            written = _overlaid(written, layout.format)
            headers |= {f"factors.{name}": title for name, title in layout.factors.items()}
            headers |= {f"amounts.{name}": title for name, title in layout.amounts.items()}
    return Declarations(study, extract, columns, codes, written, headers)


def applies(layout: Layouts, year: int, name: str) -> bool:
    return (not layout.years or year in layout.years) and name_matches(name, layout.files)


def _overlaid(below: _Section, above: _Section) -> _Section:
    return below.model_copy(update={key: getattr(above, key) for key in above.model_fields_set})

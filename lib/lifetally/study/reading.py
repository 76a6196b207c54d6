"""The sections of a study that say where the extracts are and how to read them."""

import codecs
import datetime
from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, field_validator, model_validator

from lifetally.calendars import CalendarName
from lifetally.study.factors import ColumnHeader
from lifetally.study.section import Section


def _as_texts(value: object) -> object:
    """Let one value stand for a list of one, and a number or a date for its text."""
    items = value if isinstance(value, list | tuple) else [value]
    return [str(item) if isinstance(item, int | datetime.date) else item for item in items]


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, datetime.date) else value


def _header_or_false(value: object) -> object:
    if value is None or value is False or (isinstance(value, str) and value.strip()):
        return value
    raise ValueError("write the column's header in quotes, or false if there is no such column")


def _headers_of_date(value: object) -> object:
    if not isinstance(value, list | tuple):
        return _header_or_false(value)
    if 1 <= len(value) <= 3 and all(isinstance(part, str) and part.strip() for part in value):
        return value
    raise ValueError('write the headers of the year, the month and the day, as in ["y", "m", "d"]')


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Header = Annotated[str | Literal[False] | None, BeforeValidator(_header_or_false)]
DateHeader = Annotated[
    str | tuple[str, ...] | Literal[False] | None, BeforeValidator(_headers_of_date)
]
DateOrder = Literal["ymd", "dmy", "mdy", "excel", "ym", "decimal"]
StatusName = Literal["active", "withdrawn", "retired", "disabled", "dead", "closed"]


class Extracts(Section):
    """Where the extracts are."""

    files: Annotated[str, Field(min_length=1)]
    """A pattern, from the study's folder. `{year}` stands for the year of a yearly extract."""
    covers: Annotated[tuple[str, str], BeforeValidator(_as_texts)] | None = None
    """The first and last date of the period that a history file covers."""
    ignore: Texts = ()
    """Patterns of names that are not extracts, such as `["*.pdf", "readme*"]`."""
    ignore_columns: Texts = ()
    """Headers of columns that are not to be read, although they look as if they mattered."""
    hidden_sheets: Texts = ()
    """Patterns of the names of hidden sheets that are to be read."""
    as_of: Annotated[str, BeforeValidator(_as_text)] | None = None
    """The day on which the newest extract was taken, if that was before the end of its period."""
    year_starts: str | None = None
    """The month and day on which a fiscal year begins, such as `"07/01"`."""
    year_named_by: Literal["start", "end"] = "start"
    """Whether `{year}` is the year in which a fiscal year starts, or the one in which it ends."""
    snapshots: bool | None = None
    """Whether files that are named by month or date list the same members at different times.
    By default, they do if they share most of their IDs."""


class Columns(Section):
    """The header of each column, where it is not recognised; `false` if there is no such column."""

    policy_id: Header = None
    """With `false`, each row is a life."""
    sex: Header = None
    """With `false`, the sex comes from the life's rows in other files."""
    birth_date: DateHeader = None
    """Any date may be a list of the headers of its year, month and day. With `false`, the birth
    date comes from the life's rows in other files."""
    entry_date: DateHeader = None
    """With `false`, set `repairs.assumed_entry_date`."""
    status: Header = None
    """With `false`, the status comes from the dates, the file's name or `format.status`."""
    status_date: DateHeader = None
    """With `false`, set `repairs.assumed_status_date`. A file of active lives needs none."""
    death_date: DateHeader = None
    """The date of death, in a file with a column for each event."""
    retirement_date: DateHeader = None
    """The date of retirement."""
    disability_date: DateHeader = None
    """The date of disablement."""
    withdrawal_date: DateHeader = None
    """The date of leaving with no pension."""
    closure_date: DateHeader = None
    """The date on which a pension ended."""
    pension_date: DateHeader = None
    """The date on which a pension began. Its kind comes from the status or the file's name."""
    exit_date: DateHeader = None
    """The date of an exit of any kind. On a row marked active, it ends the exposure."""
    exit_reason: Header = None
    """Beside a status, why the member left, in words. A death or a pension replaces `withdrawn`."""
    birth_year: Header = None
    """The year of birth, in place of `birth_date`."""
    entry_age: Header = None
    """The age at entry, in place of `birth_date` or of `entry_date`."""
    exit_age: Header = None
    """The age at exit, in place of `exit_date`."""
    snapshot_date: DateHeader = None
    """The day on which the row was taken, in a file that holds several snapshots."""

    def titles(self, field: str | None = None) -> tuple[str, ...]:
        """The headers that are named for one field, or for all."""
        named = [title for name, title in self if title and field in (None, name)]
        return tuple(part for one in named for part in ([one] if isinstance(one, str) else one))


class _Meanings(Section):
    @model_validator(mode="after")
    def _each_code_has_one_meaning(self) -> Self:
        codes = [code for _, listed in self for code in {c.strip().casefold() for c in listed}]
        if repeated := sorted({code for code in codes if codes.count(code) > 1}):
            raise ValueError(f'"{repeated[0]}" is listed under two meanings. Keep one')
        return self


class SexCodes(_Meanings):
    """The codes of each sex. Words are recognised; numbers must be declared."""

    male: Texts = ()
    """Such as `["1"]`."""
    female: Texts = ()
    """Such as `["2"]`."""


class StatusCodes(_Meanings):
    """The codes of each status. Words are recognised; numbers must be declared."""

    active: Texts = ()
    """Insured and contributing. `""` stands for an empty cell."""
    withdrawn: Texts = ()
    """Left with no pension."""
    retired: Texts = ()
    """Draws a retirement pension."""
    disabled: Texts = ()
    """Draws a disability pension."""
    dead: Texts = ()
    """Has died, or has left a survivors' pension."""
    closed: Texts = ()
    """The pension case on this ID closed on the status date: the member's, or the survivors'."""


class Codes(Section):
    """What the codes in the extracts mean."""

    sex: SexCodes = SexCodes()
    status: StatusCodes = StatusCodes()


class DateOrders(Section):
    """The order of each column's dates, where the dates themselves do not show it."""

    birth_date: DateOrder | None = None
    """`ymd`, `dmy` or `mdy`; `excel` for a spreadsheet's day numbers; `ym` for a year and month,
    or a year alone; `decimal` for years with a fraction."""
    entry_date: DateOrder | None = None
    """As for `birth_date`."""
    status_date: DateOrder | None = None
    """As for `birth_date`. It serves for the dates of all events."""


class Format(Section):
    """How the files are written. Each setting is needed only where a file does not show it."""

    header: Texts | None = None
    """For files with no header: a name for each column, with `""` for one that is not needed."""
    encoding: str | None = None
    """The code page of files that are not Unicode. By default, `windows-1256`."""
    separator: str | None = None
    """The character between cells, if it is not a comma, semicolon, tab, bar or space."""
    widths: tuple[Annotated[int, Field(ge=1, le=65_536)], ...] = ()
    """For text with no separator: the number of characters in each column."""
    status: StatusName | None = None
    """The status of every row, in files with no status column and no status in their name."""
    calendar: CalendarName | None = None
    """The calendar of the files' dates, if it is not the study's. They are converted."""
    date_order: DateOrders = DateOrders()
    """One order for all dates, such as `"dmy"`, or a table with an order for each column."""
    decimal_mark: Literal[".", ","] | None = None
    """The decimal mark of factors and amounts, where `1,234` could be read in two ways."""
    first_birth_year: Annotated[int, Field(ge=1100, le=2100)] | None = None
    """The earliest year of birth, for two-digit years. With 1310, `10` is 1310 and `09` is 1409."""

    @field_validator("date_order", mode="before")
    @classmethod
    def _one_order_for_all(cls, order: object) -> object:
        if order in get_args(DateOrder):
            return dict.fromkeys(DateOrders.model_fields, order)
        if isinstance(order, str):
            raise ValueError('write "ymd", "dmy", "mdy", "excel", "ym" or "decimal"')
        return order

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, separator: str | None) -> str | None:
        if separator is not None and (len(separator) != 1 or separator in '"\r\n\0'):
            raise ValueError('write one character, such as "~"')
        return separator

    @field_validator("encoding")
    @classmethod
    def _is_a_code_page(cls, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        try:
            unicode = codecs.lookup(encoding).name.startswith(("utf-8", "utf-16", "utf-32"))
            letters = bytes(range(256)).decode(encoding, "replace")
        except (LookupError, ValueError):
            unicode, letters = False, ""
        if not unicode and (len(letters) != 256 or letters[48:58] != "0123456789"):
            raise ValueError('name a code page of one byte a letter, such as "windows-1252"')
        return encoding


class Layouts(Section):
    """Files that differ from the rest. What is set here replaces the study's own setting."""

    years: tuple[int, ...] = ()
    """The extracts that it applies to. By default, all."""
    files: str = "*"
    """A pattern of the names of the files, sheets or archive members that it applies to."""
    columns: Columns = Columns()
    codes: Codes = Codes()
    format: Format = Format()
    factors: dict[str, ColumnHeader] = Field(default={})
    """Another header for a factor, as in `factors.province = "ostan"`."""
    amounts: dict[str, ColumnHeader] = Field(default={})
    """Another header for an amount."""

    @model_validator(mode="after")
    def _keeps_the_policy_id(self) -> Self:
        if self.columns.policy_id is False:
            raise ValueError("`policy_id = false` holds for a whole study. Move it to [columns]")
        return self


class Repairs(Section):
    """What may be repaired or assumed in a row. Each repair is counted in the audit."""

    shifted_fields: bool = True
    """Put back values that are in the wrong columns, if only one arrangement is valid."""
    unknown_day: bool = True
    """Take the 15th for a day written as 00."""
    unknown_month: bool = True
    """Take the first day of the seventh month for a month written as 00."""
    assumed_entry_date: Literal[False, "year-start", "mid-year"] = False
    """The day of the extract's year to take for an empty entry date."""
    assumed_status_date: Literal[False, "year-start", "mid-year", "year-end"] = False
    """The day of the extract's year to take for an exit with an empty status date."""


class Reading(Section):
    """All that decides how a file becomes records."""

    extracts: Extracts
    columns: Columns = Columns()
    codes: Codes = Codes()
    format: Format = Format()
    layouts: tuple[Layouts, ...] = ()
    repairs: Repairs = Repairs()

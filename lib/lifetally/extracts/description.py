"""How a file will be read, in words. No cell of an ID or a date is shown."""

from lifetally.extracts.evidence import describe_order
from lifetally.extracts.layout import Column, Layout
from lifetally.files.dates import DateStyle
from lifetally.files.spelling import quoted
from lifetally.files.vocabulary import FIELDS


def account_of(layout: Layout) -> dict[str, str]:
    """For each field, where it comes from and how it is read."""
    found = {column.field: _column(layout, column) for column in layout.columns}
    absent = dict.fromkeys(FIELDS, "no column") | {"policy_id": "no column: each row is a life"}
    if layout.status and "status" in found:
        found["status"] += f"; {layout.status.name} where empty"
    elif layout.status:
        absent["status"] = f"{layout.status.name} for every row"
    return absent | found


def _column(layout: Layout, column: Column) -> str:
    place = f"column {column.position + 1}, {quoted(layout.dialect.header[column.position])}"
    if isinstance(style := column.parser, DateStyle):
        converted = ", converted" * (style.calendar != style.study_calendar)
        return f"{place}: {style.calendar.title()}, {describe_order(style.order)}{converted}"
    return f"{place}: {', '.join(column.codes)}" if column.codes else place

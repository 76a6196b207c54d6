"""How a file will be read, in words. No cell of an ID or a date is shown."""

from collections.abc import Mapping, Sequence

from lifetally.extracts.discovery import Extract
from lifetally.extracts.evidence import describe_order
from lifetally.extracts.inspection import Inspection
from lifetally.extracts.layout import Column, Layout
from lifetally.files.dates import DateStyle
from lifetally.files.spelling import quoted
from lifetally.files.vocabulary import FIELDS
from lifetally.study import Study


def describe_extracts(
    study: Study, extracts: Sequence[Extract], inspections: Mapping[int, Inspection]
) -> str:
    lines: list[str] = []
    explained: dict[str, str] = {}  # the first file of each account, so that none is given twice
    for extract in extracts:
        inspection, period = inspections[extract.year], extract.period
        if not inspection.layouts:
            continue
        first_day, last_day = map(study.calendar_rules.format, (period.first, period.last))
        lines.append(f"Extract {extract.year}, {first_day} to {last_day}")
        for layout in inspection.layouts:
            lines.append(
                f"  {layout.name}: {layout.describe()}{'' if layout.has_rows else '; no rows'}"
            )
            account = "\n".join(
                f"    {field:<12} {how}" for field, how in account_of(layout).items()
            )
            first = explained.setdefault(account, layout.name)
            lines.append(account if first == layout.name else f"    as {first}")
        lines += (
            f"  {name}: passed over, since it holds no table of members"
            for name in inspection.passed_over
        )
    return "\n".join(lines)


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

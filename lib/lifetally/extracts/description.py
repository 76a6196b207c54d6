"""How a file will be read, in words. No cell of an ID or a date is shown."""

from collections.abc import Mapping, Sequence

from lifetally.extracts.ages import AgeStyle
from lifetally.extracts.discovery import Extract
from lifetally.extracts.evidence import describe_order
from lifetally.extracts.fields import PLAIN
from lifetally.extracts.inspection import Inspection
from lifetally.extracts.layout import Column, Layout
from lifetally.extracts.omissions import REASONS
from lifetally.files.dates import DateStyle
from lifetally.files.spelling import quoted
from lifetally.study import Study
from lifetally.terms import Status


def describe_extracts(
    study: Study,
    extracts: Sequence[Extract],
    inspections: Mapping[int, Inspection],
    not_read: Mapping[str, str],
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
            if until := layout.listed_until:
                lines[-1] += f"; the snapshot of {study.calendar_rules.format(until)}"
            said = account_of(layout)
            width = max(12, *map(len, said))
            account = "\n".join(f"    {field:<{width}} {how}" for field, how in said.items())
            first = explained.setdefault(account, layout.name)
            lines.append(account if first == layout.name else f"    as {first}")
        lines += (
            f"  {name}: not read: {REASONS[why]}" for name, why in inspection.not_read.items()
        )
    lines += (f"{name}: not read: {REASONS[why]}" for name, why in not_read.items())
    return "\n".join(lines)


def account_of(layout: Layout) -> dict[str, str]:
    """For each field, where it comes from and how it is read."""
    found = {column.field: _column(layout, column) for column in layout.columns}
    absent = dict.fromkeys(PLAIN, "no column") | {"policy_id": "no column: each row is a life"}
    by_dates = layout.has_events and layout.status == Status.active
    if layout.status and "status" in found:
        found["status"] += f"; {'by the dates' if by_dates else layout.status.name} where empty"
    elif by_dates:
        absent["status"] = "the row's last event, or active"
    elif layout.status:
        absent["status"] = f"{layout.status.name} for every row"
    if layout.sex:
        absent["sex"] = f"{layout.sex.name} for every row"
    if layout.has_events:
        del absent["status_date"]
    for one in layout.traits:
        title = quoted(layout.dialect.header[one.position])
        mark = ": a comma for decimals" * (one.mark == ",")
        found[one.trait.key] = f"column {one.position + 1}, {title}{mark}"
    if layout.not_read:
        found["not read"] = ", ".join(map(quoted, layout.not_read))
    return absent | found


def _column(layout: Layout, column: Column) -> str:
    header = layout.dialect.header
    place = " and ".join(f"column {at + 1}, {quoted(header[at])}" for at in column.places)
    if isinstance(style := column.parser, DateStyle):
        converted = ", converted" * (style.calendar != style.study_calendar)
        order = "" if column.parts else f", {describe_order(style.order)}"
        return f"{place}: {style.calendar.title()}{order}{converted}"
    if isinstance(style, AgeStyle):
        return f"{place}: {'exact ages' if style.exact else 'ages last birthday'}"
    return f"{place}: {', '.join(column.codes)}" if column.codes else place

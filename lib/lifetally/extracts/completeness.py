"""Signs that a file has lost rows or digits on its way here."""

from collections.abc import Sequence

from lifetally.errors import InputError
from lifetally.extracts.fields import DATES
from lifetally.extracts.layout import Layout
from lifetally.files.blocks import Ending
from lifetally.files.spelling import clean


def refuse_if_cut(layout: Layout, ending: Ending) -> None:
    """A last line with no line end must look whole: `1402/05/1` may have been `1402/05/10`."""
    if ending.unterminated and _last_row_is_cut(layout, ending.last_rows):
        raise InputError(
            f"{layout.name}: it ends in the middle of a row, so it was cut short. Copy or export "
            "it again. If it is whole, add a line break at its end."
        )


def _last_row_is_cut(layout: Layout, rows: Sequence[list[str]]) -> bool:
    *earlier, last = rows
    dialect, positions = layout.dialect, layout.positions
    if sum(cell.count('"') for cell in last) % 2:
        # Either the end of a cell that spans lines, or a cell that was never closed.
        return last[-1].startswith('"') and len(last[-1]) > 1
    if len(last) != dialect.width:
        return len(last) < dialect.width and not dialect.ragged
    field = next((field for field, at in positions.items() if at == dialect.width - 1), "")
    if field not in ("policy_id", *DATES):
        return False
    alike = [positions[f] for f in (DATES if field in DATES else [field]) if f in positions]
    cells = [clean(row[at]) for row in earlier if len(row) == dialect.width for at in alike]
    lengths = [len(cell) for cell in cells if len(cell) > 4]
    final = clean(last[-1])
    is_part = final.strip("0 /-.") != "" and final[0].isdigit()
    return is_part and len(lengths) > 3 and len(set(lengths)) == 1 and len(final) < lengths[0]


def no_rows(year: int, names: Sequence[str]) -> str:
    return (
        f"{', '.join(names)}: the extract of {year} has no rows. Export it again, or take it out "
        "of the study."
    )


def rounded_ids(name: str) -> str:
    return (
        f"{name}: a spreadsheet has rounded the policy IDs (they are written with an exponent, "
        "such as 1.2E+09), so lives cannot be told apart. Export the file again from its source, "
        "and do not save it from a spreadsheet unless that column is formatted as text."
    )

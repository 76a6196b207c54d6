"""How a result shows in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def as_html(title: str, notes: Sequence[str], frame: "pd.DataFrame") -> str:
    """A title, a line for each note, and the table. All text is escaped."""
    lines = [f"<strong>{escape(title)}</strong>"] if title else []
    lines += [escape(note) for note in notes if note]
    rows = frame.to_html(index=False, max_rows=120, na_rep="", float_format=_number)
    return f"<p>{'<br>'.join(lines)}</p>{rows}"


def _number(value: float) -> str:
    """Six significant digits, but a large amount in full, with its cents."""
    return f"{value:.2f}" if abs(value) >= 10_000 else f"{value:.6g}"

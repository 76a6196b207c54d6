"""How a table shows in a notebook."""

from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def as_html(title: str, notes: list[str], frame: "pd.DataFrame") -> str:
    """A table for a notebook, with all text escaped."""
    rows = frame.to_html(index=False, max_rows=20, na_rep="", float_format="{:.6g}".format)
    return f"<p><strong>{escape(title)}</strong><br>{escape(' '.join(notes))}</p>{rows}"

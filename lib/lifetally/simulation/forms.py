"""Rows as the bytes of a CSV file, in each form that an insurer's system might save."""

import codecs
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifetally.simulation.days import dates_until
from lifetally.simulation.rows import COLUMNS, EMPTY, WORDS, Rows

_PERSIAN = {
    "policy_id": "شماره بیمه‌نامه",
    "sex": "جنسیت",
    "birth_date": "تاریخ تولد",
    "entry_date": "تاریخ صدور بیمه‌نامه",
    "status": "وضعیت",
    "status_date": "تاریخ تغییر وضعیت",
    "male": "مرد",
    "female": "زن",
    "active": "شاغل",
    "withdrawn": "غیرفعال",
    "retired": "بازنشسته",
    "disabled": "ازکارافتاده",
    "dead": "فوتی",
    "closed": "مختومه",
}
# An ID is written as two halves of five digits, each looked up.
_HALF = 100_000


@dataclass(frozen=True)
class Form:
    """How a file is saved."""

    encoding: str
    persian_words: bool = False
    replace: tuple[str, str] = ("", "")
    """Characters, and those that are written in their place."""
    newline: str = "\n"
    mark: bytes = b""

    def encode(self, texts: Iterable[str]) -> list[bytes]:
        table = str.maketrans(*self.replace)
        words = _PERSIAN if self.persian_words else {}
        return [words.get(text, text).translate(table).encode(self.encoding) for text in texts]


FORMS = {
    "utf-8": Form("utf-8"),
    # The code page has only the Arabic yeh.
    "windows-1256": Form("cp1256", True, ("ی", "ي"), "\r\n"),
    "utf-16": Form("utf-16-le", True, ("0123456789", "۰۱۲۳۴۵۶۷۸۹"), "\r\n", codecs.BOM_UTF16_LE),
}


@dataclass(frozen=True)
class Typesetter:
    """Every value that a file can hold, encoded once."""

    header: bytes
    comma: bytes
    newline: bytes
    cells: pa.Array
    halves: pa.Array

    @classmethod
    @cache
    def of(cls, form: Form, last_year: int, more: tuple[str, ...]) -> "Typesetter":
        comma, newline = form.encode([",", form.newline])
        return cls(
            form.mark + comma.join(form.encode([*COLUMNS, *more])) + newline,
            comma,
            newline,
            pa.array(form.encode([*WORDS, *dates_until(last_year)])),
            pa.array(form.encode([*(f"{half:05}" for half in range(_HALF)), ""])),
        )

    def lines(
        self, rows: Rows, prefix: pa.Array | bytes = b"", more: Sequence[pa.Array] = ()
    ) -> memoryview:
        """The rows' lines, each after its prefix, and with its cell of any `more` columns."""
        missing = rows["policy_id"] == EMPTY
        halves = [np.where(missing, _HALF, half) for half in np.divmod(rows["policy_id"], _HALF)]
        pieces = [prefix, *(self.halves.take(half) for half in halves)]
        for column in COLUMNS[1:]:
            pieces += [self.comma, self.cells.take(rows[column] + len(WORDS))]
        pieces += [piece for cells in more for piece in (self.comma, cells)]
        lines = pc.binary_join_element_wise(*pieces, self.newline, b"")
        # Arrow keeps the lines end to end, which is the file's content.
        return memoryview(lines.buffers()[2])[: lines.total_values_length]

"""Tables by name: a standard table, a user's file or a study's result.

`SOURCE#CHOICES` picks one table out of several. The choices are joined by commas:

    lx.csv#TD88_90                a column; `as=q|l|m` and `per=1000` say what it holds
    demo#state=retired,sex=male   the rows with these values
    1152#select=40                a life selected at 40; `part=2` is a file's second table
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables import (
    LifeTable,
)
from lifetally.tables.standard import standard_document
from lifetally.tables.xtbml import Document, read_xtbml

_STUDY_RESULT = "life_tables.csv"
_FILE_SUFFIX = re.compile(
    r"\.(csv|tsv|txt|xlsx?|xlsm|ods|xml|xtbml|parquet|toml|gz|zip)(!|$)", re.I
)


@dataclass(frozen=True)
class Source:
    """Where a table is, and which of that place's tables is meant. A standard one has no path."""

    text: str
    path: Path | None
    choices: Mapping[str, str]

    @classmethod
    def parse(cls, text: str, folder: Path = Path()) -> "Source":
        name, _, chosen = text.strip().rpartition("#")
        if "#" not in text or os.path.lexists(folder / text):
            name, chosen = text.strip(), ""
        if not name:
            raise InputError("No table is named. Give a file, or a name such as 'TD 88-90'.")
        pairs = (choice.rpartition("=") for choice in chosen.split(",") if choice.strip())
        choices = {key.strip().lower() or "column": value.strip() for key, _, value in pairs}
        return cls(name, _path(name, folder), choices)

    def choose(self, **choices: object) -> "Source":
        """The same place with more choices. None is no choice."""
        made = {key: str(value) for key, value in choices.items() if value is not None}
        return replace(self, choices={**self.choices, **made})

    def service_table(self) -> "Source":
        """A study's service table, if this is a study. Any other source stays as it is."""
        if self.path is None or self.path.name != _STUDY_RESULT:
            return self
        return replace(self, path=self.path.with_name("service_table.csv"))

    @property
    def is_xtbml(self) -> bool:
        if self.path is None or self.path.suffix.lower() in (".xml", ".xtbml"):
            return True
        if not self.path.is_file():
            return False
        with self.path.open("rb") as file:
            return b"<XTbML" in file.read(1000).replace(b"\0", b"")

    def document(self) -> Document:
        return standard_document(self.text) if self.path is None else read_xtbml(self.path)

    def xtbml_table(self) -> LifeTable:
        wrong = [
            f"`{key}={value}` chooses nothing in {self.text}. A standard or XTbML table takes "
            "only `select=AGE` and `part=NUMBER`."
            for key, value in self.choices.items()
            if key not in ("select", "part") or not re.fullmatch(r"\d{1,3}", value)
        ]
        if wrong:
            raise InputError(*wrong)
        document = self.document()
        with naming(self.text):
            return document.life_table(**{key: int(value) for key, value in self.choices.items()})


def table_files(name_or_path: str, folder: Path = Path()) -> list[Path]:
    """The file that a table is read from, if it is a user's and is there."""
    try:
        path = Source.parse(name_or_path, folder).path
    except InputError:
        return []
    return [] if path is None else [file for file in [_without_sheet(path)] if file.is_file()]


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put a file's name before each problem that lacks it."""
    try:
        yield
    except InputError as error:
        named = (text if text.startswith(place) else f"{place}: {text}" for text in error.problems)
        raise InputError(*named) from None


def _without_sheet(path: Path) -> Path:
    return path if os.path.lexists(path) else path.parent / path.name.partition("!")[0]


def _path(name: str, folder: Path) -> Path | None:
    if name == "-":
        return Path(name)
    path = folder / os.path.expanduser(name)  # noqa: PTH111 (pathlib's raises for `~typo`)
    if not os.path.lexists(_without_sheet(path)):
        # Some standard names have a slash, as `TD 73/77` has.
        if _FILE_SUFFIX.search(name) or name.startswith((".", "/", "~")):
            raise InputError(f"{path}: there is no such file. Check the path.")
        return None
    if path.suffix == ".toml":
        path = path.parent
    if not path.is_dir():
        return path
    for result in (path / "results" / _STUDY_RESULT, path / _STUDY_RESULT):
        if result.is_file():
            return result
    raise InputError(
        f"{path} has no results/{_STUDY_RESULT}. Run the study first, with `lifetally run`, "
        "or name a file."
    )

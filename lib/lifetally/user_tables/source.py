"""Tables by name: a standard table, a user's file or a study's result.

`SOURCE#CHOICES` picks one table out of several. The choices are joined by commas:

    lx.csv#TD88_90                a column; `as=q|l|m` and `per=1000` say what it holds
    demo#state=retired,sex=male   the rows with these values
    pub.xlsx#Employee,sex=male    the table under these words
    1152#select=40                a life selected at 40; `part=2` is a file's second table
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

from lifetally.errors import InputError
from lifetally.tables.document import Document
from lifetally.tables.soa_csv import is_soa_csv, read_soa_csv
from lifetally.tables.standard import standard_document
from lifetally.tables.xtbml import read_xtbml
from lifetally.user_tables.found import Found, doubts

_STUDY_RESULT = "life_tables.csv"
STUDY_SELECT = "select_tables.csv"
"""A study's select tables, which are by attained age."""
_PAIRS = [
    pair
    for spelling in (str.title, str.lower)
    for other in ("exposures", "exposure")
    for pair in permutations((spelling("deaths"), spelling(other)))
]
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
        elif "#" in name and chosen.isdecimal() and not os.path.lexists(folder / name):
            # `qx#2` is the second column of that name.
            name, _, column = name.rpartition("#")
            chosen = f"{column}#{chosen}"
        if not name:
            raise InputError("No table is named. Give a file, or a name such as 'TD 88-90'.")
        pairs = [choice.rpartition("=") for choice in chosen.split(",") if choice.strip()]
        choices = {key.strip().lower(): value.strip() for key, _, value in pairs if key.strip()}
        if bare := [value.strip() for key, _, value in pairs if not key.strip()]:
            choices["column"] = ",".join(bare)
        path = _path(name, folder)
        if path and path.name == _STUDY_RESULT and "select" in choices:
            selected = path.with_name(STUDY_SELECT)
            path = selected if selected.is_file() else path
        return cls(name, path, choices)

    def choose(self, **choices: object) -> "Source":
        """The same place with more choices. None is no choice."""
        made = {key: str(value) for key, value in choices.items() if value is not None}
        return replace(self, choices={**self.choices, **made})

    def without(self, *keys: str) -> "Source":
        return replace(self, choices={k: v for k, v in self.choices.items() if k not in keys})

    def spelt(self, more: str = "") -> str:
        """This source as it is typed, with more choices, which replace any of the same key."""
        kept = self.without(*re.findall(r"([^,=]+)=", more)).choices
        choices = [value if key == "column" else f"{key}={value}" for key, value in kept.items()]
        return "#".join(filter(None, [self.text, ",".join(filter(None, [*choices, more]))]))

    def with_exposure(self, named: str | None) -> tuple["Source", str | None]:
        """What --exposure names is a second file, which becomes a choice, or else a column."""
        if named and _FILE_SUFFIX.search(named):
            return self.choose(exposure=named), None
        return self, named

    def companion(self) -> Path | None:
        """The file of exposure that goes with a file of deaths, or the other way round.

        It is named by `exposure=`, or else lies beside this one, named as the HMD names them.
        """
        if self.path is None:
            return None
        if named := self.choices.get("exposure"):
            paths = [Path(named), self.path.parent / named]
            if not any(_without_sheet(p).is_file() for p in paths) and _FILE_SUFFIX.search(named):
                raise InputError(f"{named}: there is no such file. Check the path.")
        else:
            name = self.path.name
            paths = [self.path.with_name(name.replace(a, b)) for a, b in _PAIRS if a in name]
        return next((path for path in paths if _without_sheet(path).is_file()), None)

    def service_table(self) -> "Source":
        """A study's service table, if this is a study. Any other source stays as it is."""
        if self.path is None or self.path.name != _STUDY_RESULT:
            return self
        return replace(self, path=self.path.with_name("service_table.csv"))

    @property
    def is_xtbml(self) -> bool:
        """Whether it is a standard table, an XTbML file, or the same as the SOA's CSV download."""
        if self.path is None or self.path.suffix.lower() in (".xml", ".xtbml"):
            return True
        return b"<XTbML" in self._head().replace(b"\0", b"") or is_soa_csv(self._head())

    def _head(self) -> bytes:
        if self.path is None or not self.path.is_file():
            return b""
        with self.path.open("rb") as file:
            return file.read(2000)

    def document(self) -> Document:
        if self.path is None:
            return standard_document(self.text)
        return (read_soa_csv if is_soa_csv(self._head()) else read_xtbml)(self.path)

    def xtbml_table(self) -> Found:
        wrong = [
            f"`{key}={value}` chooses nothing in {self.text}. A standard or XTbML table takes "
            "only `select=AGE`, `part=NUMBER` and `year=YEAR`."
            for key, value in self.choices.items()
            if key not in ("select", "part", "year") or not re.fullmatch(r"\d{1,4}", value)
        ]
        if wrong:
            raise InputError(*wrong)
        document, choices = self.document(), {k: int(v) for k, v in self.choices.items()}
        with naming(self.text):
            table = document.table(called=self.text, **choices)
        return Found(table, warnings=doubts(table, self.text))


def table_files(name_or_path: str, folder: Path = Path()) -> list[Path]:
    """The files that a table is read from, if they are a user's and are there."""
    try:
        source = Source.parse(name_or_path, folder)
        paths = [source.path, source.companion()]
    except InputError:
        return []
    return [file for file in map(_without_sheet, filter(None, paths)) if file.is_file()]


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

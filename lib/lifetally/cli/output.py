"""Where output goes: data to standard output, everything else to standard error."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console

from lifetally.errors import InputError
from lifetally.files.spelling import printable

if TYPE_CHECKING:
    import pandas as pd

    from lifetally.report.saving import Spec

# A file with one of these endings must hold that format. Any other name gets CSV, or JSON if asked.
_FORMATS = (
    *(".csv", ".json", ".xlsx", ".xml", ".xtbml", ".xls", ".xlsm", ".ods", ".parquet"),
    *(".gz", ".zip", ".html", ".pdf", ".png", ".svg"),
)


def console(*, stderr: bool = True) -> Console:
    """A console on which users' text stays text."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    console().print(printable(message))


def warn(message: str) -> None:
    console().print(f"Warning: {printable(message)}", style="yellow")


def print_table(frame: "pd.DataFrame") -> None:
    """Print a table: aligned for a person at a terminal, and as CSV for a program."""
    from lifetally.dictionary.spec import to_csv

    if sys.stdout.isatty():
        # `na_rep` leaves None and <NA> as they are.
        gaps = [name for name in frame if frame[name].dtype != float and frame[name].hasnans]
        frame = frame.astype(dict.fromkeys(gaps, object)).fillna(dict.fromkeys(gaps, ""))
        print(printable(frame.to_string(index=False, na_rep="", float_format=_for_people)))
    else:
        sys.stdout.write(to_csv(frame))


def _for_people(number: float) -> str:
    return f"{number:,.1f}" if abs(number) >= 10_000 else f"{number:.6g}"


@dataclass(frozen=True)
class Target:
    """Where `graduate`, `table` and `price` put an answer: `--output`, `--chart` and `--json`."""

    output: Path | None
    chart: Path | None
    json: bool

    @property
    def format(self) -> str:
        """The format to write, as the ending of a file's name."""
        ending = self.output.suffix.lower() if self.output else ""
        return ending if ending in _FORMATS else ".json" if self.json else ".csv"

    def check(self, inputs: Sequence[Path], formats: Sequence[str] = (".csv", ".json")) -> None:
        """Refuse, before any work, a file that cannot be written or that would replace an input."""
        if self.chart:
            from lifetally.report.saving import check_chart_path

            check_chart_path(self.chart)
        for option, path in (("--output", self.output), ("--chart", self.chart)):
            if path is None:
                continue
            if path.is_dir() or not path.parent.is_dir():
                raise InputError(f"{path}: {option} must name a file in a folder that exists.")
            if path.is_file() and any(read.exists() and read.samefile(path) for read in inputs):
                raise InputError(
                    f"{path}: this is an input, and writing to it would destroy it. "
                    f"Give {option} another name."
                )
        if self.format not in formats:
            raise InputError(
                f"{self.output}: this command cannot write a {self.format} file with --output. "
                f"End the name with one of {', '.join(formats)}."
            )
        if self.json and self.format != ".json":
            raise InputError(
                f"{self.output}: --json writes JSON, but the name ends with {self.format}. "
                "End it with .json, or leave --json out."
            )

    @property
    def for_a_person(self) -> bool:
        """Whether the answer goes to a terminal, with no format asked for."""
        return not self.output and not self.json and sys.stdout.isatty()

    def write(self, content: str | bytes) -> None:
        """Write to the file, or else to standard output."""
        if self.output:
            self.output.write_bytes(content.encode() if isinstance(content, str) else content)
            say(f"Wrote {self.output}")
        else:
            sys.stdout.write(content if isinstance(content, str) else content.decode())

    def draw(self, chart: "Spec") -> None:
        from lifetally.report.saving import save_chart

        assert self.chart
        save_chart(chart, self.chart)
        say(f"Drew {self.chart}")

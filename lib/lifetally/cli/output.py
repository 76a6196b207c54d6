"""Where output goes: data to standard output, everything else to standard error."""

import sys
from typing import TYPE_CHECKING

from rich.console import Console

if TYPE_CHECKING:
    import pandas as pd


def console(*, stderr: bool = True) -> Console:
    """A console on which users' text stays text."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)


def say(message: str) -> None:
    console().print(message)


def warn(message: str) -> None:
    console().print(f"Warning: {message}", style="yellow")


def print_table(frame: "pd.DataFrame") -> None:
    """Print a table: aligned for a person at a terminal, and as CSV for a program."""
    from lifetally.dictionary.spec import to_csv

    if sys.stdout.isatty():
        # `na_rep` leaves None and <NA> as they are.
        gaps = [name for name in frame if frame[name].dtype != float and frame[name].hasnans]
        frame = frame.astype(dict.fromkeys(gaps, object)).fillna(dict.fromkeys(gaps, ""))
        print(frame.to_string(index=False, na_rep="", float_format=_for_people))
    else:
        sys.stdout.write(to_csv(frame))


def _for_people(number: float) -> str:
    return f"{number:,.1f}" if abs(number) >= 10_000 else f"{number:.6g}"

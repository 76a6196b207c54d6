"""What a command is given: its options, read by type, and the files that they name."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import TypeVar, overload

from lifetally.cli.options import warn_if_stale
from lifetally.cli.ranges import span
from lifetally.errors import InputError, refuse

Value = TypeVar("Value", str, int, float, bool)
Choice = TypeVar("Choice", bound=str)

_ARGUMENTS = {"source": "TABLE", "product": "PRODUCT"}
_COUNTS = ("exposure.csv", "exposure_by_factor.csv")
_TABLES_WITH_A_VERDICT = ("life_tables.csv", "service_table.csv", "cohort_tables.csv")


class Given:
    """The options by the names of the command's parameters. It remembers which have been taken."""

    def __init__(self, options: Mapping[str, object]) -> None:
        self._values = {
            name: str(value) if isinstance(value, Path) else value
            for name, value in options.items()
            if value is not None and value is not False and value not in ((), [])
        }
        self._untaken = set(self._values) - {"output", "chart", "json"}

    def has(self, *names: str) -> bool:
        """Whether any of these options was given."""
        return any(name in self._values for name in names)

    @overload
    def take(self, name: str, kind: type[Value]) -> Value | None: ...
    @overload
    def take(self, name: str, kind: type[Value], default: Value) -> Value: ...
    def take(self, name: str, kind: type[Value], default: Value | None = None) -> Value | None:
        self._untaken.discard(name)
        value = self._values.get(name, default)
        assert value is None or isinstance(value, kind)
        return value

    def text(self, name: str, default: str = "") -> str:
        return self.take(name, str, default)

    def texts(self, name: str) -> list[str]:
        """The values of an option that may be repeated."""
        self._untaken.discard(name)
        values = self._values.get(name, ())
        assert isinstance(values, list | tuple)
        return list(values)

    def one_of(self, name: str, choices: Collection[Choice], default: Choice) -> Choice:
        written = self.text(name, default).strip().lower().replace("_", "-")
        for choice in choices:
            if choice == written:
                return choice
        raise InputError(f"{flag(name)} is {written!r}. Use one of: {', '.join(choices)}.")

    def number(self, name: str, above: float, below: float) -> float | None:
        value = self.take(name, float)
        if value is not None and not above < value < below:
            raise InputError(
                f"{flag(name)} is {value:g}. Give a number between {above:g} and {below:g}."
            )
        return value

    def span(self, name: str, example: str) -> range | None:
        """One whole number, or a first and a last."""
        return span(flag(name), self.text(name), example) if self.has(name) else None

    def ages(self, name: str, default: str) -> list[int]:
        text = self.text(name, default)
        if not re.fullmatch(r"\s*\d{1,3}(\s*,\s*\d{1,3})*\s*", text):
            raise InputError(f"{flag(name)} is {text!r}. Write ages with commas, as in 33,64.")
        return [int(age) for age in text.split(",")]

    def refuse_empty(self) -> None:
        refuse(
            f"{flag(name)} is empty. Give it a value, or leave it out."
            for name, value in self._values.items()
            if isinstance(value, str) and not value.strip()
        )

    def cannot_use(self, names: Sequence[str], where: str) -> None:
        """Refuse options that would otherwise be ignored in silence."""
        refuse(
            f"{flag(name)} has no effect {where}. Leave it out." for name in names if self.has(name)
        )

    def refuse_untaken(self, what: str) -> None:
        self.cannot_use(sorted(self._untaken), f"on {what} with these options")


def flag(name: str) -> str:
    """A parameter as it is typed."""
    return _ARGUMENTS.get(name, f"--{name.replace('_', '-')}")


def warn_of_stale_results(inputs: Sequence[Path]) -> None:
    """Warn once for each study whose results are read and are out of date.

    If its life tables or its counts are read, say what its checks found too.
    """
    for path in {path.resolve().parent: path for path in inputs}.values():
        warn_if_stale(path)
    if tables := [path for path in inputs if path.name in _TABLES_WITH_A_VERDICT]:
        from lifetally.cli.verdicts import show_verdicts_in

        show_verdicts_in(path.parent for path in tables)
    if counts := [path for path in inputs if path.name in _COUNTS]:
        from lifetally.cli.verdicts import warn_of_counts_in

        warn_of_counts_in(path.parent for path in counts)

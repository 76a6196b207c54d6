"""The options of `lifetally table`, read and checked. One that has no effect is refused."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from lifetally.cli.ranges import span
from lifetally.errors import InputError, refuse


class Request:
    """The options that were given. It remembers which of them have been taken."""

    def __init__(self, options: Mapping[str, Any]) -> None:
        self._given = {
            name: value
            for name, value in options.items()
            if value is not None and value is not False
        }
        self._untaken = set(self._given)
        refuse(
            f"{_flag(name)} is empty. Give it a value, or leave it out."
            for name, value in self._given.items()
            if isinstance(value, str) and not value.strip()
        )

    def has(self, *names: str) -> bool:
        return any(name in self._given for name in names)

    def take(self, name: str, default: Any = None) -> Any:
        self._untaken.discard(name)
        return self._given.get(name, default)

    def one_of(self, name: str, choices: Collection[str], default: str) -> Any:
        choice = str(self.take(name, default)).strip().lower().replace("_", "-")
        if choice not in choices:
            raise InputError(f"{_flag(name)} is {choice!r}. Use one of: {', '.join(choices)}.")
        return choice

    def number(self, name: str, above: float, below: float) -> float | None:
        value: float | None = self.take(name)
        if value is not None and not above < value < below:
            raise InputError(
                f"{_flag(name)} is {value:g}. Give a number between {above:g} and {below:g}."
            )
        return value

    def span(self, name: str, example: str) -> range | None:
        """One whole number, or a first and a last."""
        text = self.take(name)
        return None if text is None else span(_flag(name), text, example)

    def ages(self, name: str, default: str) -> list[int]:
        text = self.take(name, default)
        if not re.fullmatch(r"\s*\d{1,3}(\s*,\s*\d{1,3})*\s*", text):
            raise InputError(f"{_flag(name)} is {text!r}. Write ages with commas, as 33,64.")
        return [int(age) for age in text.split(",")]

    def finish(self, what: str) -> None:
        refuse(
            f"{_flag(name)} has no effect on {what} with these options. Leave it out."
            for name in sorted(self._untaken)
        )


def _flag(name: str) -> str:
    return "TABLE" if name == "source" else f"--{name.replace('_', '-')}"

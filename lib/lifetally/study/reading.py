"""The sections of a study that say where the extracts are and how to read them."""

from typing import Literal

from lifetally.study.section import Section


class Extracts(Section):
    """Where the extracts are."""

    files: str
    """A pattern, from the study's folder. `{year}` stands for the year of a yearly extract."""
    covers: tuple[str, str] | None = None
    """The first and last date that a history file speaks for."""


class Columns(Section):
    """The header of each column, where it is not recognised."""

    policy_id: str | Literal[False] | None = None
    """`false` if there is no such column: each row is then a life."""


class Reading(Section):
    """All that decides how a file becomes records."""

    extracts: Extracts
    columns: Columns = Columns()

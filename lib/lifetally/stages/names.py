"""The stages, in order."""

from enum import StrEnum, auto


class Stage(StrEnum):
    ingest = auto()
    dedupe = auto()
    validate = auto()
    expose = auto()
    graduate = auto()
    tabulate = auto()
    price = auto()
    value = auto()  # type: ignore[assignment]  # each stage still has its own `.value`
    report = auto()

    @property
    def position(self) -> int:
        return list(Stage).index(self)

"""Arguments and options that several commands share."""

from enum import StrEnum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from lifetally.study import Study


class Engine(StrEnum):
    embedded = auto()
    spark = auto()


StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study.toml, or the folder that holds it.")
]
EngineOption = Annotated[
    Engine | None, typer.Option("--engine", help="Use this engine, and not the study's.")
]


def study_to_run(path: Path, engine: Engine | None) -> "Study":
    from lifetally.stages.preflight import open_study

    return open_study(path, engine)

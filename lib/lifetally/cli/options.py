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


def study_to_run(path: Path, engine: Engine | None, master: str | None = None) -> "Study":
    from lifetally.errors import InputError
    from lifetally.pipeline.preflight import open_study

    if master and engine == "embedded":
        raise InputError("--master is for Apache Spark. Remove it, or remove --engine embedded.")
    study = open_study(path, "spark" if master else engine)
    if not master:
        return study
    return study.model_copy(update={"engine": study.engine.model_copy(update={"master": master})})

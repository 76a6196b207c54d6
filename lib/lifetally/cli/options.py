"""Arguments and options that several commands share."""

from enum import StrEnum, auto
from pathlib import Path
from typing import Annotated, Any

import typer


class Engine(StrEnum):
    embedded = auto()
    spark = auto()


StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study.toml, or the folder that holds it.")
]
EngineOption = Annotated[
    Engine | None, typer.Option("--engine", help="Use this engine, and not the study's.")
]


def in_panel(panel: str) -> Any:
    """A maker of options that `--help` shows together, under this title."""

    def option(metavar: str | None, about: str, *names: str) -> Any:
        return typer.Option(*names, metavar=metavar, help=about, rich_help_panel=panel)

    return option


def warn_if_stale(path: Path) -> None:
    """Warn if a table that was read is one of a study's results, and they are out of date."""
    # The pipeline is slow to import, so a file that cannot be a study's is passed over here.
    if path.is_dir() or path.suffix == ".toml" or path.absolute().parent.name == "results":
        from lifetally.cli.output import warn
        from lifetally.pipeline.staleness import why_file_out_of_date

        if why := why_file_out_of_date(path):
            warn(why)

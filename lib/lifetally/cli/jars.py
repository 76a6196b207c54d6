"""`lifetally jars`."""

from pathlib import Path
from typing import Annotated

import typer


def jars(
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="By default, the user's cache.")
    ] = None,
    repository: Annotated[
        str | None, typer.Option(help="The address of a Maven mirror to fetch from.")
    ] = None,
) -> None:
    """Fetch the Delta jars for the Spark engine into a folder, and print their paths.

    Copy the folder to a server with no internet, and name it as `jars` in the study's engine table.

    Example: lifetally jars delta-jars
    """
    from lifetally.engine.jars import default_folder, delta_jars

    for jar in delta_jars((folder or default_folder()).absolute(), repository):
        print(jar)

"""The command line: parse, call, print."""

import gc
import io
import os
import sys
from collections.abc import Sequence

from lifetally.errors import LifetallyError


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. An error that a user can cure ends it with a message and no traceback."""
    # Imports make millions of lasting objects, which the collector would search again and again.
    gc.set_threshold(100_000)
    # On Windows a pipe would get the system's code page, which may have no Persian letters.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    try:
        _run(arguments)
    except KeyboardInterrupt:
        sys.exit(130)


def _run(arguments: Sequence[str] | None) -> None:
    from lifetally.cli.app import app
    from lifetally.cli.output import console
    from lifetally.files.spelling import printable

    try:
        app(arguments, prog_name="lifetally")
    except LifetallyError as error:
        console().print(printable(f"Error: {error}"), style="red")
        sys.exit(error.exit_status)
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        console().print(
            f"Error: {place}{error.strerror or error}. Check the path, its permissions and the "
            "free space on its disk, then run the command again.",
            style="red",
        )
        sys.exit(1)

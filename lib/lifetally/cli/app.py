"""The commands, grouped by who uses them.

A command's module imports only Typer at its top, so that `--help` is quick.
"""

from importlib import import_module
from typing import Annotated

import typer

from lifetally.version import __version__

# Each command is the function of its name in the module of its name.
COMMANDS = {
    "To begin": ["demo", "simulate", "init", "check"],
    "For the data engineer": ["run", "status", "export", "publish", "vacuum", "jars"],
    "For the auditor": ["audit", "queries", "trace", "verify", "diff"],
    "For the actuary": ["graduate", "table", "price"],
}

app = typer.Typer(
    name="lifetally", no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"lifetally {__version__}")
        raise typer.Exit


@app.callback()
def lifetally(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """From yearly membership extracts to audited exposures, life tables and prices."""


for panel, names in COMMANDS.items():
    for name in names:
        command = getattr(import_module(f"lifetally.cli.{name}"), name)
        app.command(name, rich_help_panel=panel)(command)

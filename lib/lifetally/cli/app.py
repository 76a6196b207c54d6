"""The commands, grouped by who uses them.

A command's module imports no numerical library at its top, so that `--help` is quick.
"""

from collections.abc import Callable
from typing import Annotated

import typer

from lifetally.cli import operate, review, start
from lifetally.cli.forecast import forecast
from lifetally.cli.graduate import graduate
from lifetally.cli.price import price
from lifetally.cli.table import table
from lifetally.cli.value import value
from lifetally.version import __version__

COMMANDS: dict[str, list[Callable[..., None]]] = {
    "To begin": [start.demo, start.simulate, start.init, start.check],
    "For the data engineer": [
        operate.run,
        operate.status,
        operate.export,
        operate.publish,
        operate.vacuum,
        operate.jars,
    ],
    "For the auditor": [review.audit, review.queries, review.trace, review.verify, review.diff],
    "For the actuary": [graduate, table, forecast, price, value],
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


for panel, commands in COMMANDS.items():
    for command in commands:
        app.command(rich_help_panel=panel)(command)

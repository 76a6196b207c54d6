"""`lifetally export`."""

import sys
from typing import Annotated

import typer

from lifetally.cli.options import StudyPath


def export(
    study: StudyPath,
    table: Annotated[str, typer.Argument(help="A table's name, such as exposure or ledger.")],
) -> None:
    """Print the newest complete copy of a table, as CSV. It starts no engine.

    Example: lifetally export study.toml exposure
    """
    from lifetally.cli.output import print_table, warn
    from lifetally.pipeline.export import newest_table
    from lifetally.study import load_study

    found = newest_table(load_study(study), table)
    if found.ahead_of_results:
        warn(f"this {table} is newer than the one in results/, as the last run ended early.")
    if sys.stdout.isatty():
        print_table(found.frame())
    else:
        sys.stdout.write(found.csv)

"""`lifetally queries`."""

from pathlib import Path
from typing import Annotated

import typer

from lifetally.cli.options import EngineOption, StudyPath, study_to_run


def queries(
    study: StudyPath,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The workbook. By default, queries/round-N.xlsx."),
    ] = None,
    engine: EngineOption = None,
) -> None:
    """Write the workbook for the supplier, with a row for each quarantined record.

    When it comes back, put it in the study's corrections/ folder and run the study again.

    Example: lifetally queries study.toml
    """
    from lifetally.cli.output import say
    from lifetally.cli.progress import show_step
    from lifetally.errors import InputError
    from lifetally.pipeline.runner import validated
    from lifetally.review.queries import ask_supplier, next_round

    if output and (output.exists() or output.suffix.lower() != ".xlsx"):
        raise InputError(f"--output {output}: name a new file that ends in .xlsx.")
    with validated(study_to_run(study, engine), show_step) as run:
        path = output or next_round(run)
        asked = ask_supplier(run, path)
    if not asked:
        say("The quarantine is empty, so there is nothing to ask.")
        return
    say(
        f"{asked:,} rows to ask about. The workbook holds personal data. When it comes back, put "
        f"it in {run.study.folder / 'corrections'} and run the study again."
    )
    print(path)

"""`lifetally demo`."""

from pathlib import Path
from typing import Annotated

import typer

_LIVES, _SEED = 100_000, 1


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the study.")] = Path(
        "demo"
    ),
) -> None:
    """Simulate a small insurer, run its study, and name the report.

    Example: lifetally demo
    """
    from lifetally.cli.options import study_to_run
    from lifetally.cli.progress import show_step, summarise
    from lifetally.pipeline.runner import Request, bring_up_to_date
    from lifetally.simulation import simulate

    with show_step("simulate"):
        made = simulate(folder, _LIVES, _SEED)
    summarise(bring_up_to_date(study_to_run(made.study, None), Request(), show_step))

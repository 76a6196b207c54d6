"""`lifetally simulate`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer


def simulate(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the study.")],
    lives: Annotated[int, typer.Option(help="About how many lives a year.")] = 100_000,
    seed: Annotated[int, typer.Option(help="The same seed gives the same files.")] = 1,
    years: Annotated[
        str, typer.Option(help="The first and last year. More years leave the earlier files alike.")
    ] = "1390-1393",
    defects: Annotated[
        bool, typer.Option(help="Plant defects. Without them, the lives are the very same.")
    ] = True,
    form: Annotated[
        str,
        typer.Option(
            help="utf-8; windows-1256, with Persian words; or utf-16, with Persian digits too."
        ),
    ] = "utf-8",
    history: Annotated[
        bool,
        typer.Option("--history", help="Write one file for all the years, with --lives in all."),
    ] = False,
    moves: Annotated[
        bool,
        typer.Option("--moves", help="Add returns to work, recoveries and closed pension cases."),
    ] = False,
) -> None:
    """Write a study of simulated extracts, with the truth beside them.

    Example: lifetally simulate trial --lives 100000 --seed 1
    """
    from rich.progress import Progress

    from lifetally import simulation
    from lifetally.cli.output import console, say
    from lifetally.cli.ranges import span

    period, screen = span("--years", years, "1390-1393"), console()
    with Progress(console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task("Simulating", total=1)
        made = simulation.simulate(
            folder,
            lives,
            seed,
            years=period,
            defects=defects,
            form=form,
            history=history,
            moves=moves,
            progress=lambda share: bar.update(task, completed=share),
        )
    say(f"Wrote {made.rows:,} simulated rows, {made.defective_rows:,} of them with a defect.")
    say(f"The truth is in {folder / 'truth'}. Next: lifetally run {shlex.quote(str(made.study))}")

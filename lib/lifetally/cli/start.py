"""The commands with which to begin."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import lifetally
from lifetally.cli.options import StudyPath
from lifetally.cli.output import console, say, warn
from lifetally.cli.progress import show_step, summarise
from lifetally.errors import InputError, refuse

_DEMO_LIVES, _DEMO_SEED = 100_000, 1


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder for the study.")] = Path(
        "demo"
    ),
) -> None:
    """Simulate a small insurer, run its study, and name the report.

    Example: lifetally demo
    """
    from lifetally.engine.child import warm_up

    warm_up()
    from lifetally.simulation import simulate

    with show_step("simulate"):
        made = simulate(folder, _DEMO_LIVES, _DEMO_SEED, factors=True, valuation=True)
    summarise(lifetally.open_study(made.study).run(progress=show_step))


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
    factors: Annotated[
        bool,
        typer.Option("--factors", help="Add region, trade, pay and pension, with known effects."),
    ] = False,
    valuation: Annotated[
        bool, typer.Option("--valuation", help="With --factors: value the fund, on invented rules.")
    ] = False,
    habit: Annotated[
        str | None,
        typer.Option(
            help="Deliver the lives as a register with this habit would: late_dropped, ..."
        ),
    ] = None,
) -> None:
    """Write a study of simulated extracts, with the truth beside them.

    Example: lifetally simulate trial --lives 100000 --seed 1
    """
    from rich.progress import Progress

    from lifetally import simulation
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
            factors=factors,
            valuation=valuation,
            habit=habit,
            progress=lambda share: bar.update(task, completed=share),
        )
    say(f"Wrote {made.rows:,} simulated rows, {made.defective_rows:,} of them with a defect.")
    say(f"The truth is in {folder / 'truth'}. Next: lifetally run {shlex.quote(str(made.study))}")


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder with the extracts.")],
    force: Annotated[bool, typer.Option("--force", help="Replace its study.toml.")] = False,
) -> None:
    """Look at the extracts in a folder, and write a commented study.toml for them.

    What only you can settle, such as whether 1 means male, is left as a TO DO at its top.

    Example: lifetally init my-study
    """
    from lifetally.extracts.proposal import propose_study

    path = folder / "study.toml"
    if not folder.is_dir():
        raise InputError(
            f"{folder}: there is no such folder. Make it, and put each year's files in a folder "
            "within it, such as extracts/1402/."
        )
    if path.exists() and not force:
        raise InputError(f"{path} already exists. Edit it, or replace it with --force.")
    proposal = propose_study(folder.absolute())
    path.write_text(proposal.text, encoding="utf-8")
    if proposal.extracts:
        say(f"Found extracts for {', '.join(str(one.year) for one in proposal.extracts)}.")
    for problem in proposal.problems:
        warn(problem)
    first = "settle each TO DO in it, then " if proposal.problems else ""
    say(f"Wrote the study. Next: {first}lifetally check {path}")
    print(path)


def check(study: StudyPath) -> None:
    """Say how each file will be read, from a sample of it, and name every mistake found.

    It starts no engine and changes nothing.

    Example: lifetally check study.toml
    """
    from lifetally.pipeline.preflight import check_study

    checked = check_study(study)
    if checked.description:
        print(checked.description)
    for warning in checked.warnings:
        warn(warning)
    refuse(checked.problems)
    say(f"No mistake found. Next: lifetally run {study}")

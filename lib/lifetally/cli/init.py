"""`lifetally init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder with the extracts.")],
    force: Annotated[bool, typer.Option("--force", help="Replace its study.toml.")] = False,
) -> None:
    """Look at the extracts in a folder, and write a commented study.toml for them.

    What only you can settle, such as whether 1 means male, is left as a TO DO at its top.

    Example: lifetally init my-study
    """
    from lifetally.cli.output import say, warn
    from lifetally.errors import InputError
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

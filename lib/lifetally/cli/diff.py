"""`lifetally diff`."""

from typing import Annotated

import typer

from lifetally.cli.options import StudyPath


def diff(
    study: StudyPath,
    before: Annotated[
        str | None,
        typer.Argument(
            help="A release, a run, `previous` (the run before) or a folder of results. "
            "By default the last release, or else the run before."
        ),
    ] = None,
    after: Annotated[str, typer.Argument(help="Likewise.")] = "results",
    every_age: Annotated[
        bool, typer.Option("--every-age", help="Show rates at every age, and not every tenth.")
    ] = False,
) -> None:
    """Show what moved between two releases or runs: exits, exposure, life expectancy and rates.

    Example: lifetally diff study.toml 1402 1403
    """
    from lifetally.cli.output import print_table, say, warn
    from lifetally.review.diff import cautions, find_results, moved
    from lifetally.study import load_study

    opened = load_study(study)
    sides = find_results(opened, before), find_results(opened, after)
    changes = moved(*sides)
    say(f"From {sides[0].name} to {sides[1].name}: {len(changes):,} figures moved.")
    for caution in cautions(*sides):
        warn(caution)
    if not every_age:
        changes = changes[(changes["measure"] != "rate") | (changes["age"] % 10 == 0)]
    print_table(changes)

"""`lifetally verify`."""

from typing import Annotated

import typer

from lifetally.cli.options import EngineOption, StudyPath


def verify(
    study: StudyPath,
    release: Annotated[
        str | None, typer.Argument(help="A release's name or folder. By default, every release.")
    ] = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Also work its tables out again from the extracts.")
    ] = False,
    engine: EngineOption = None,
) -> None:
    """Check releases against their manifests. Exit status 2 if one differs.

    Example: lifetally verify study.toml 1403 --recompute
    """
    from pathlib import Path

    from lifetally.cli.output import say
    from lifetally.cli.progress import show_step
    from lifetally.errors import InputError, refuse
    from lifetally.review import verify as verifying
    from lifetally.study import load_study
    from lifetally.warehouse.releases import all_releases, alterations

    opened = load_study(study).on(engine)
    named = {path.name: path for path in all_releases(opened.releases)}
    if release and release not in named and not Path(release).is_dir():
        raise InputError(
            f"There is no release {release!r}. There are: {', '.join(named) or 'none'}."
        )
    if not release and not named:
        say(f"{opened.folder} has no release to verify.")
    problems: list[str] = []
    for folder in [named.get(release, Path(release))] if release else named.values():
        try:
            refuse(alterations(folder))
            say(f"{folder.name}: every file matches the manifest.")
            if recompute:
                refuse(verifying.recompute(opened, folder, show_step))
                say(f"{folder.name}: its extracts give the same tables again.")
        except InputError as error:
            problems.extend(error.problems)
    refuse(problems)

"""`lifetally publish`."""

from typing import Annotated

import typer

from lifetally.cli.options import StudyPath, study_to_run


def publish(
    study: StudyPath,
    name: Annotated[
        str | None, typer.Option(help="The release's name. By default, the last year.")
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(help="Publish only if the results are still this run's, as approved."),
    ] = None,
) -> None:
    """Freeze the results in releases/, with a manifest, and print the release's path.

    Example: lifetally publish study.toml --name 1403-final
    """
    from lifetally.cli.output import say
    from lifetally.review.publish import publish

    release, is_new = publish(study_to_run(study, None), name, run)
    say(f"Published {release.name}." if is_new else f"These results are release {release.name}.")
    print(release)

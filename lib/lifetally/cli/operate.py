"""The data engineer's commands."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import lifetally
from lifetally.cli.options import EngineOption, StudyPath
from lifetally.cli.output import print_table, say, warn
from lifetally.cli.progress import show_step, summarise
from lifetally.stages.names import Stage


def run(
    study: StudyPath,
    until: Annotated[Stage, typer.Option(help="Stop after this stage.")] = Stage.report,
    again_from: Annotated[
        Stage | None,
        typer.Option("--from", help="Do this stage and the later ones, even if up to date."),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="As --from ingest, unless --from is given.")
    ] = False,
    year: Annotated[
        list[str] | None,
        typer.Option(
            help="Limit --from, --force, and an --until up to expose, to these extracts, "
            "such as 1402 or 1400-1402."
        ),
    ] = None,
    engine: EngineOption = None,
    master: Annotated[
        str | None,
        typer.Option(help="Use Apache Spark with this master, such as spark://host:7077."),
    ] = None,
) -> None:
    """Bring a study up to date, from its extracts to its report.

    Only what is out of date is done. Exit status: 0 done, 2 the study or an input is wrong, 3 the
    quality gate stopped the run, 130 interrupted, 1 anything else.

    Example: lifetally run study.toml
    """
    from lifetally.cli.ranges import whole_numbers
    from lifetally.engine.child import warm_up

    years = whole_numbers("--year", year or ())
    again_from = again_from or (Stage.ingest if force else None)
    if engine != "spark" and not master:
        warm_up()
    opened = lifetally.open_study(study, engine=engine, master=master)
    outcome = opened.run(until, again_from=again_from, years=years, progress=show_step)
    summarise(outcome)
    if years and not again_from and until.position > Stage.expose.position:
        warn(
            "--year alone did nothing: the whole study was brought up to date as usual. "
            "To do those years again, add --force or --from."
        )


def status(study: StudyPath) -> None:
    """Say which steps are out of date, and why. It starts no engine and changes nothing.

    Example: lifetally status study.toml
    """

    from lifetally.warehouse.runlog import last_entry

    opened = lifetally.open_study(study)
    steps = opened.status()
    print_table(steps)
    if last := last_entry(opened.settings.warehouse):
        outcome = "still running, or killed" if last.outcome == "running" else last.outcome
        say(f"Last run: {last.started}, by {last.who}: {outcome}.")
    if steps["status"].eq("current").all():
        say("Everything is up to date.")


def export(
    study: StudyPath,
    table: Annotated[str, typer.Argument(help="A table's name, such as exposure or ledger.")],
) -> None:
    """Print the newest complete copy of a table, as CSV. It starts no engine.

    Example: lifetally export study.toml exposure
    """
    from lifetally.pipeline.staleness import why_out_of_date
    from lifetally.study import load_study
    from lifetally.warehouse.export import newest_table

    settings = load_study(study)
    found = newest_table(settings, table)
    if why := why_out_of_date(settings, table):
        warn(why)
    if found.ahead_of_results:
        warn(f"this {table} is newer than the one in results/, as the last run ended early.")
    if sys.stdout.isatty():
        print_table(found.frame())
    else:
        sys.stdout.writelines(found.pieces())


def publish(
    study: StudyPath,
    name: Annotated[
        str | None, typer.Option(help="The release's name. By default, the last year.")
    ] = None,
    run: Annotated[
        str | None,
        typer.Option(help="Publish only if the results are still this run's, as approved."),
    ] = None,
    approved_by: Annotated[
        str | None, typer.Option(help="Who approved the results. The manifest records it.")
    ] = None,
    approved_at: Annotated[
        str | None, typer.Option(help="When, such as 2025-04-20T09:30+03:30. By default, now.")
    ] = None,
    accept: Annotated[
        list[str] | None,
        typer.Option(metavar="FINDING=REASON", help="Accept a finding, and say why. Repeat it."),
    ] = None,
    outside: Annotated[
        bool,
        typer.Option(
            "--outside", help="Also write its form for outside readers, and print that path."
        ),
    ] = False,
    min_lives: Annotated[
        int | None, typer.Option(help="With --outside, the fewest lives in a cell. By default, 10.")
    ] = None,
) -> None:
    """Freeze the results in releases/, with a manifest, and print the release's path.

    Unsound results are refused, unless each finding is accepted. The release has a sign-off note.

    Example: lifetally publish study.toml --name 1403-final
    """
    from lifetally.warehouse.releases import all_releases

    opened = lifetally.open_study(study)
    earlier = [release.name for release in all_releases(opened.settings.releases)]
    reasons = {key.strip(): why for key, _, why in (text.partition("=") for text in accept or ())}
    release = opened.publish(
        name,
        run=run,
        approved_by=approved_by,
        approved_at=approved_at,
        accept=reasons,
        outside=outside,
        min_lives=min_lives,
    )
    say(
        f"These results are release {release.name}."
        if release.name in earlier
        else f"Published {release.name}."
    )
    if outside and (others := [one.name for one in all_releases(release.parent) if one != release]):
        warn(
            f"a reader who also has {' or '.join(others)} can subtract one release from the other, "
            "and the difference may be of few lives. Give each reader only one."
        )
    print(release)


def vacuum(study: StudyPath) -> None:
    """Delete the tables' old files, which still hold the personal data of replaced extracts.

    The present tables and all results stay. Delta's time travel to earlier versions ends.

    Example: lifetally vacuum study.toml
    """
    from lifetally.study import load_study
    from lifetally.warehouse.upkeep import free_old_files

    say(f"Freed {free_old_files(load_study(study)) / 1e6:,.1f} MB.")


def jars(
    folder: Annotated[
        Path | None, typer.Argument(metavar="DIR", help="By default, the user's cache.")
    ] = None,
    repository: Annotated[
        str | None, typer.Option(help="The address of a Maven mirror to fetch from.")
    ] = None,
    s3: Annotated[
        bool, typer.Option("--s3", help="Add the jars for a warehouse on object storage.")
    ] = False,
) -> None:
    """Fetch the Delta jars for the Spark engine into a folder, and print their paths.

    Copy the folder to a server with no internet, and name it as `jars` in the study's engine table.

    Example: lifetally jars delta-jars
    """
    from lifetally.engine.jars import default_folder, spark_jars

    for jar in spark_jars((folder or default_folder()).absolute(), repository, s3=s3):
        print(jar)

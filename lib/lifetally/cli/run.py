"""`lifetally run`."""

from typing import Annotated

import typer

from lifetally.cli.options import EngineOption, StudyPath, study_to_run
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
    quality gate stopped the run, 1 anything else.

    Example: lifetally run study.toml
    """
    from lifetally.cli.progress import show_step, summarise
    from lifetally.cli.ranges import whole_numbers
    from lifetally.pipeline.runner import Request, bring_up_to_date

    years = whole_numbers("--year", year or ())
    request = Request(until, again_from or (Stage.ingest if force else None), years)
    summarise(bring_up_to_date(study_to_run(study, engine, master), request, show_step))

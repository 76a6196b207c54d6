"""The auditor's commands."""

import json
from pathlib import Path
from typing import Annotated

import typer

import lifetally
from lifetally.cli.options import EngineOption, StudyPath
from lifetally.cli.output import print_table, say, warn
from lifetally.cli.progress import show_step
from lifetally.errors import GateError, InputError, refuse
from lifetally.stages.names import Stage


def audit(study: StudyPath, engine: EngineOption = None) -> None:
    """Write the data-quality report, even of a study that the gate stops, and print its path.

    Example: lifetally audit study.toml
    """
    from lifetally.warehouse.folders import audit_folder

    opened = lifetally.open_study(study, engine=engine)
    try:
        opened.run(Stage.expose, progress=show_step)
    except GateError as stop:
        warn(str(stop))
    print(audit_folder(opened.settings) / "audit.html")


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
    from lifetally.pipeline.preflight import read_study, ready_to_run
    from lifetally.pipeline.runner import validated
    from lifetally.review.queries import ask_supplier, next_round

    if output and (output.exists() or output.suffix.lower() != ".xlsx"):
        raise InputError(f"--output {output}: name a new file that ends in .xlsx.")
    with validated(ready_to_run(read_study(study).on(engine)), show_step) as run:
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


def trace(
    study: StudyPath,
    policy_id: Annotated[str, typer.Argument(help="With or without its leading zeros.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    engine: EngineOption = None,
) -> None:
    """Show one life: its rows and their fate, its timeline, and the cells that it adds to.

    The output is personal data. It is printed, and stored nowhere.

    Example: lifetally trace study.toml 0071000011
    """

    parts = vars(lifetally.open_study(study, engine=engine).trace(policy_id, progress=show_step))
    if as_json:
        found = {name: json.loads(part.to_json(orient="records")) for name, part in parts.items()}
        print(json.dumps(found, indent=1, ensure_ascii=False))
        return
    for name, part in parts.items():
        print(name.capitalize())
        if part.empty:
            print("None: the life was exposed on no day.")
        else:
            print_table(part.astype(object).where(part.notna(), ""))
        print()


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

    from lifetally.review import verify as verifying
    from lifetally.study import load_study
    from lifetally.warehouse.releases import all_releases, alterations, read_manifest

    opened = load_study(study).on(engine)
    named = {path.name: path for path in all_releases(opened.releases)}
    if release and release not in named and not Path(release).is_dir():
        raise InputError(
            f"There is no release {release!r}. There are: {', '.join(named) or 'none'}."
        )
    if not release and not named:
        warn(f"nothing was verified, since {opened.folder} has no release. Publish one first.")
    problems: list[str] = []
    for folder in [named.get(release, Path(release))] if release else named.values():
        try:
            refuse(alterations(folder))
            say(f"{folder.name}: every file matches the manifest.")
            if recompute and read_manifest(folder).min_lives:
                warn(f"{folder} is for outside readers. Only the full release can be recomputed.")
            elif recompute:
                again = verifying.recompute(opened, folder, show_step)
                refuse(again.problems)
                if again.slight:
                    warn(again.slight)
                else:
                    say(f"{folder.name}: its extracts give the same tables again.")
        except InputError as error:
            problems.extend(error.problems)
    refuse(problems)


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
    from lifetally.pipeline.staleness import why_out_of_date
    from lifetally.review.diff import cautions, find_results, moved
    from lifetally.study import load_study

    opened = load_study(study)
    sides = find_results(opened, before), find_results(opened, after)
    if opened.results in sides and (why := why_out_of_date(opened)):
        warn(why)
    changes = moved(*sides)
    say(f"From {sides[0].name} to {sides[1].name}: {len(changes):,} figures moved.")
    for caution in cautions(*sides):
        warn(caution)
    if not every_age:
        changes = changes[(changes["measure"] != "rate") | (changes["age"] % 10 == 0)]
    print_table(changes)

"""Whether results that someone is about to read still follow from the study and its files."""

from pathlib import Path

from lifetally.dictionary.factors import EXPOSURE_BY_FACTOR
from lifetally.errors import LifetallyError
from lifetally.pipeline.plan import Plan
from lifetally.stages.context import Run
from lifetally.study import Study, load_study


def why_out_of_date(study: Study, table: str | None = None) -> str | None:
    """A warning, unless the newest copy of a table, or with none named `results/`, is current."""
    what = f"the table {table} is" if table else "the results are"
    try:
        plan = Plan(Run(study))
        report = plan.steps["report"]
        makers = [
            step
            for step in plan.steps.values()
            if step.folder
            and step.stage is not report.stage
            and (step.folder / f"{table}.csv").exists()
        ]
        if table == EXPOSURE_BY_FACTOR.name and study.by_factor:
            makers = [plan.steps["cube"]]
        needed = {step.name for step in plan.needed_for(makers or [report])}
        # A stop changes no result, so the steps after it show that they are stale.
        stale = next((row for row in plan.status() if row[0] in needed and row[1] == "stale"), None)
    except LifetallyError as error:
        return _unknown(study.folder, error)
    if stale is None:
        return None
    return (
        f"{study.folder}: {what} out of date (step `{stale[0]}`: {stale[2]}). "
        "Use `lifetally run` to bring the study up to date."
    )


def why_file_out_of_date(path: Path) -> str | None:
    """As `why_out_of_date`, if the path is a study, its `results/` or a file there."""
    path = path.absolute()
    folders = [path, *(one.parent for one in (path, path.parent) if one.name == "results")]
    settings = [path] if path.suffix == ".toml" else [folder / "study.toml" for folder in folders]
    for file in settings:
        if file.is_file() and (file.parent / "results").is_dir():
            try:
                return why_out_of_date(load_study(file))
            except LifetallyError as error:
                return _unknown(file.parent, error)
    return None


def _unknown(folder: Path, error: LifetallyError) -> str:
    return f"{folder}: the results may be out of date, since the study cannot run as it is. {error}"

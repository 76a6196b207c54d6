"""`lifetally audit`."""

from lifetally.cli.options import EngineOption, StudyPath, study_to_run


def audit(study: StudyPath, engine: EngineOption = None) -> None:
    """Write the data-quality report, even of a study that the gate stops, and print its path.

    Example: lifetally audit study.toml
    """
    from lifetally.cli.output import warn
    from lifetally.cli.progress import show_step
    from lifetally.errors import GateError
    from lifetally.pipeline.runner import Request, bring_up_to_date
    from lifetally.stages.names import Stage
    from lifetally.warehouse.folders import audit_folder

    opened = study_to_run(study, engine)
    try:
        bring_up_to_date(opened, Request(until=Stage.expose), show_step)
    except GateError as stop:
        warn(str(stop))
    print(audit_folder(opened) / "audit.html")

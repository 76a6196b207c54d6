"""`lifetally status`."""

from lifetally.cli.options import StudyPath, study_to_run


def status(study: StudyPath) -> None:
    """Say which steps are out of date, and why. It starts no engine and changes nothing.

    Example: lifetally status study.toml
    """
    import pandas as pd

    from lifetally.cli.output import print_table, say
    from lifetally.pipeline.context import Run
    from lifetally.pipeline.plan import Plan
    from lifetally.warehouse.runlog import last_entry

    run = Run(study_to_run(study, None))
    rows = list(Plan(run).status())
    print_table(pd.DataFrame(rows, columns=["step", "status", "why"]))
    if last := last_entry(run.study.warehouse):
        outcome = "still running, or killed" if last.outcome == "running" else last.outcome
        say(f"Last run: {last.started}, by {last.who}: {outcome}.")
    if all(state == "current" for _, state, _ in rows):
        say("Everything is up to date.")

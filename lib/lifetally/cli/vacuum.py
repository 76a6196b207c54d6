"""`lifetally vacuum`."""

from lifetally.cli.options import StudyPath


def vacuum(study: StudyPath) -> None:
    """Delete the tables' old files, which still hold the personal data of replaced extracts.

    The present tables and all results stay. Delta's time travel to earlier versions ends.

    Example: lifetally vacuum study.toml
    """
    from lifetally.cli.output import say
    from lifetally.study import load_study
    from lifetally.warehouse.upkeep import free_old_files

    say(f"Freed {free_old_files(load_study(study).warehouse) / 1e6:,.1f} MB.")

"""`lifetally trace`."""

import json
from typing import Annotated

import typer

from lifetally.cli.options import EngineOption, StudyPath, study_to_run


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
    from lifetally.cli.output import print_table
    from lifetally.cli.progress import show_step
    from lifetally.pipeline.runner import validated
    from lifetally.review import trace as tracing

    with validated(study_to_run(study, engine), show_step) as run:
        parts = vars(tracing.trace(run, policy_id))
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

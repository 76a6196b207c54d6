"""Write the reference pages that come from the code. Run it as `make docs`."""

import inspect
import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from typer.main import get_group

from lifetally.cli.app import app
from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.checked import CHECKED_COLUMNS
from lifetally.dictionary.factors import EXPOSURE_BY_FACTOR
from lifetally.dictionary.outside import EXPERIENCE
from lifetally.quality.suites import MAX_ROW_RULES, ROW_EXPECTATIONS, load_rules
from lifetally.study import Study
from lifetally.study.loading import sections_in

_COMMANDS = """# Commands

Data goes to standard output: as a table on a terminal, and as CSV in a pipe or a file. Progress and
warnings go to standard error. The exit status is 0 when done, 2 if the study or an input is wrong,
3 if the quality gate stopped the run, and 1 for anything else."""

_STUDY = """# The study file

`study.toml` needs only `files` under `[extracts]`. An unknown key is an error. Paths are relative
to the study's folder. `lifetally init` writes a first version."""

_TABLES = """# Result tables

Each table is a CSV file in `results/` and a sheet of `tables.xlsx`, and
`lifetally export STUDY NAME` prints it. In CSV, text that a spreadsheet would take for a formula
has an apostrophe before it."""

_RULES = f"""# Data rules

Each rule is an expectation in a Great Expectations suite. The package has three suites, and a
study's `expectations/rows.json`, `extracts.json` and `exposure.json` add to them:
[the auditor's page](../how-to/audit.md#add-a-rule) has an example. `meta.name` names a rule.
`{{"$PARAMETER": "max_age"}}` stands for a key of the study's `[limits]` or `[gate]`.

A rule on extracts or exposure may be any expectation. There may be {MAX_ROW_RULES} rules on rows,
of these kinds.

{chr(10).join(f"- `{kind}`" for kind in ROW_EXPECTATIONS)}

An empty value (a null) breaks the first kind, and passes the next four. In the last kind an empty
value is not greater than anything, nor equal to it, and `ignore_row_if` says which rows are judged:

| `ignore_row_if` | one value is empty | both are empty |
| --- | --- | --- |
| not given, or `either_value_is_missing` | passes | passes |
| `both_values_are_missing` | breaks the rule | passes |
| `neither` | breaks the rule | breaks the rule |

Great Expectations' own Spark engine passes all such rows, whatever `ignore_row_if` says.

A `row_condition` limits a rule to some rows. A comparison with an empty value never holds, not even
`!=` or `NOT_IN`: use `nullity` to choose those rows. The operators are `==`, `!=`, `<`, `<=`, `>`
and `>=`, and with a list, `IN` and `NOT_IN`. These forms may be joined by `and` or `or`:

```text
{{"type": "comparison", "column": {{"name": "sex"}}, "operator": "==", "parameter": "male"}}
{{"type": "nullity", "column": {{"name": "status_date"}}, "is_null": false}}
{{"type": "column_comparison", "column": {{...}}, "operator": "<", "other_column": {{...}}}}
{{"type": "and", "conditions": [{{...}}, {{...}}]}}
```"""


def pages() -> dict[Path, str]:
    parts = {"commands": _commands(), "study": _study(), "tables": _tables(), "rules": _rules()}
    note = "<!-- Written by `make docs`. Change the code, and not this page. -->"
    return {
        Path(__file__).parent / "reference" / f"{name}.md": "\n\n".join([*blocks, note]) + "\n"
        for name, blocks in parts.items()
    }


def _commands() -> Iterator[str]:
    yield _COMMANDS
    for name, command in get_group(app).commands.items():
        about, _, example = inspect.cleandoc(command.help or "").partition("Example:")
        yield from (f"## {name}", about.strip(), f"```console\n{' '.join(example.split())}\n```")
        yield _table(["argument", "default", "meaning"], map(_parameter, command.params))


def _parameter(parameter: Any) -> list[str]:
    names = [*parameter.opts, *parameter.secondary_opts]
    if parameter.param_type_name == "argument":
        names = [parameter.metavar or parameter.name.upper()]
    kind = parameter.type_descriptor.annotation
    choices = ", ".join(f"`{choice}`" for choice in getattr(kind, "__members__", ()))
    default = "" if parameter.default is None or parameter.default is False else parameter.default
    return [
        ", ".join(f"`{name}`" for name in names),
        "required" if parameter.required else str(default),
        (parameter.help or "") + (f" One of {choices}." if choices else ""),
    ]


def _study() -> Iterator[str]:
    yield _STUDY
    yield from _section(Study, "", {})


def _section(section: type[BaseModel], path: str, seen: dict[type, str]) -> Iterator[str]:
    rows, below = [], []
    for name, field in section.model_fields.items():
        if inner := next(sections_in(field.annotation), None):
            key = f"{path}.{name}".lstrip(".") + ".NAME" * isinstance(field.default, dict)
            below.append((key, inner, isinstance(field.default, tuple)))
        if field.description or not inner:
            unset = inner or field.default in (None, (), {})
            default = (
                "required" if field.is_required() else f"`{json.dumps(field.default, default=str)}`"
            )
            rows.append([f"`{name}`", "" if unset else default, field.description or ""])
    if rows:
        yield _table(["key", "default", "meaning"], rows)
    for key, inner, repeats in below:
        yield f"## [[{key}]]" if repeats else f"## [{key}]"
        if seen.setdefault(inner, key) == key:
            yield inspect.cleandoc(inner.__doc__ or "")
            yield from _section(inner, key, seen)
        else:
            yield f"As `[{seen[inner]}]`."


def _tables() -> Iterator[str]:
    yield _TABLES
    for spec in (*TABLES.values(), EXPOSURE_BY_FACTOR, EXPERIENCE):
        yield from (f"## {spec.name}", spec.about, _columns(spec.columns.items()))


def _rules() -> Iterator[str]:
    yield _RULES
    study = Study.model_validate({"extracts": {"files": "{year}/*"}}).at(Path(__file__))
    for suite, rules in load_rules(study).items():
        yield f"## {suite}"
        rows = ([f"`{rule.name}`", rule.on_failure, rule.description] for rule in rules)
        yield _table(["rule", "on failure", "expects"], rows)
        yield _columns(CHECKED_COLUMNS[suite].items())


def _columns(columns: Iterable[tuple[str, str]]) -> str:
    return _table(["column", "meaning"], ([f"`{name}`", meaning] for name, meaning in columns))


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")

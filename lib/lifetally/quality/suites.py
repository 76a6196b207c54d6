"""The rules, as read from Great Expectations suites: the package's own, then the study's."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from lifetally.dictionary.checked import CHECKED_COLUMNS, SuiteName
from lifetally.dictionary.verdicts import Verdict
from lifetally.errors import refuse
from lifetally.packaged import packaged
from lifetally.study import Study
from lifetally.terms import Sex, Status

CODES = {"sex": Sex, "status": Status}
MAX_ROW_RULES = 200
WITH_ITS_LIFE = "other_row_of_life"
"""The reason for which a sound row is quarantined, when its life has a faulty one."""

# What a rule on rows may expect, with the arguments that it needs and those that it may have.
ROW_EXPECTATIONS: dict[str, tuple[set[str], set[str]]] = {
    "expect_column_values_to_not_be_null": ({"column"}, set()),
    "expect_column_values_to_be_null": ({"column"}, set()),
    "expect_column_values_to_be_in_set": ({"column", "value_set"}, set()),
    "expect_column_values_to_not_be_in_set": ({"column", "value_set"}, set()),
    "expect_column_values_to_be_between": (
        {"column"},
        {"min_value", "max_value", "strict_min", "strict_max"},
    ),
    "expect_column_pair_values_a_to_be_greater_than_b": (
        {"column_A", "column_B"},
        {"or_equal", "ignore_row_if"},
    ),
}


@dataclass(frozen=True)
class Rule:
    """One expectation, with the study's settings in place of its parameters."""

    suite: SuiteName
    name: str
    description: str
    type: str
    kwargs: Mapping[str, Any]
    on_failure: Literal["quarantine", "warn", "stop"]
    source: str
    verdict: Verdict | None = None
    """What its failure makes of the life tables, if the run goes on."""
    description_fa: str = ""

    @property
    def own(self) -> bool:
        """Whether it is the study's, and not the package's."""
        return not self.source.startswith(str(packaged("expectations")))


def load_rules(study: Study) -> dict[SuiteName, list[Rule]]:
    """Every suite's rules. All their mistakes are refused at once."""
    problems: list[str] = []
    parameters = {**study.limits.model_dump(), **study.gate.model_dump()}
    parameters["earliest_birth_year"] = study.limits.earliest_birth_year or 0
    suites: dict[SuiteName, list[Rule]] = {}
    for suite in CHECKED_COLUMNS:
        rules: dict[str, Rule] = {}
        for path in (
            packaged("expectations") / f"{suite}.json",
            study.folder / "expectations" / f"{suite}.json",
        ):
            for rule in _read(path, suite, parameters, problems):
                if rule.name in rules:
                    problems.append(f"{rule.source}: another rule has this name. Rename it.")
                rules[rule.name] = _with_gate(rule, study)
        suites[suite] = list(rules.values())
    refuse([*problems, *_misplaced(study, suites)])
    return suites


def _with_gate(rule: Rule, study: Study) -> Rule:
    if rule.name in study.gate.stop_on:
        return replace(rule, on_failure="stop")
    return replace(rule, on_failure="warn") if rule.name in study.gate.warn_on else rule


def _misplaced(study: Study, suites: Mapping[SuiteName, list[Rule]]) -> Iterator[str]:
    gates = [rule.name for rule in (*suites["extracts"], *suites["exposure"])]
    for name in {*study.gate.stop_on, *study.gate.warn_on} - set(gates):
        yield f"{study.path}: [gate] names the check {name!r}. Use one of: {', '.join(gates)}."
    names = [f"{suite}.json" for suite in suites]
    for path in sorted(study.folder.glob("expectations/[!.]*")):
        # Notepad adds .txt, and Windows hides it.
        if path.name.lower().endswith((".json", ".json.txt")) and path.name not in names:
            yield f"{path}: no suite has this name. Use rows.json, extracts.json or exposure.json."
    if len(suites["rows"]) > MAX_ROW_RULES:
        yield f"expectations/rows.json: there may be {MAX_ROW_RULES} rules in all. Remove some."


def _read(
    path: Path, suite: SuiteName, parameters: Mapping[str, Any], problems: list[str]
) -> Iterator[Rule]:
    if not path.is_file():
        return
    try:
        entries = list(json.loads(path.read_bytes())["expectations"])
    except (ValueError, KeyError, TypeError) as error:
        problems.append(
            f"{path}: this is not a suite ({error}). Save it in UTF-8, as "
            '{"name": "...", "expectations": [...]}.'
        )
        return
    for number, entry in enumerate(entries, 1):
        source = f"{path}, expectation {number}"
        try:
            yield _rule(entry, suite, number, source, parameters)
        except ValueError as error:
            problems.append(f"{source}: {error}")
        except (LookupError, TypeError, AttributeError):
            problems.append(
                f'{source}: it is not in the form {{"type": "expect_...", "kwargs": {{...}}}}, or '
                "its row_condition is not a condition object. See docs/reference/rules.md."
            )


def _rule(
    entry: Mapping[str, Any], suite: SuiteName, n: int, source: str, parameters: Mapping[str, Any]
) -> Rule:
    kwargs = {key: _filled(value, parameters) for key, value in entry["kwargs"].items()}
    severity = entry.get("severity", "critical")
    if severity not in ("critical", "warning", "info"):
        raise ValueError(f'its severity is {severity!r}. Make it "critical" or "warning".')
    for key in ("column", "column_A", "column_B"):
        if key in kwargs:
            _check_column(kwargs[key], suite)
    if suite == "rows":
        _check_row_rule(entry["type"], kwargs)
    meta = entry.get("meta") or {}
    name, verdict = str(meta.get("name") or f"{suite}_rule_{n}"), meta.get("verdict")
    if verdict not in (None, "qualified", "unsound"):
        raise ValueError(f'its verdict is {verdict!r}. Make it "qualified" or "unsound".')
    if suite == "rows" and "," in name:
        raise ValueError("its name holds a comma. Remove it.")
    rejects: Literal["quarantine", "stop"] = "quarantine" if suite == "rows" else "stop"
    description = str(entry.get("description") or entry["type"])
    on_failure = rejects if severity == "critical" else "warn"
    kind, persian = str(entry["type"]), str(meta.get("description_fa") or description)
    return Rule(suite, name, description, kind, kwargs, on_failure, source, verdict, persian)


def _filled(value: Any, parameters: Mapping[str, Any]) -> Any:
    if not (isinstance(value, dict) and "$PARAMETER" in value):
        return value
    if value["$PARAMETER"] not in parameters:
        raise ValueError(f"{value} is no setting. Use one of: {', '.join(parameters)}.")
    return parameters[value["$PARAMETER"]]


def _check_column(name: str, suite: SuiteName) -> None:
    if name not in CHECKED_COLUMNS[suite]:
        known = ", ".join(CHECKED_COLUMNS[suite])
        raise ValueError(f"there is no column {name!r}. Use one of: {known}.")


def _check_row_rule(kind: str, kwargs: Mapping[str, Any]) -> None:
    if kind not in ROW_EXPECTATIONS:
        raise ValueError(f"{kind} cannot judge a row. Use one of: {', '.join(ROW_EXPECTATIONS)}.")
    needed, optional = ROW_EXPECTATIONS[kind]
    given = {key for key, value in kwargs.items() if value is not None} - {"row_condition"}
    if not needed <= given <= needed | optional:
        allowed = ", ".join([*sorted(needed), *sorted(optional), "row_condition"])
        raise ValueError(f"its kwargs are {', '.join(sorted(given))}. It takes: {allowed}.")
    if kwargs.get("ignore_row_if") not in (None, *_IGNORED_ROWS):
        raise ValueError(f"its ignore_row_if is unknown. Use one of: {', '.join(_IGNORED_ROWS)}.")
    bounds = [kwargs[key] for key in ("min_value", "max_value") if key in given]
    if "between" in kind and not bounds:
        raise ValueError("it has no bound. Add min_value or max_value.")
    for value in (*bounds, *kwargs.get("value_set", ())):
        stored_value(kwargs["column"], value)
    if "row_condition" in kwargs and kwargs["row_condition"] is not None:
        _check_condition(kwargs["row_condition"])


def _check_condition(condition: Mapping[str, Any]) -> None:
    if condition["type"] in ("and", "or"):
        for part in (condition["conditions"][0], *condition["conditions"]):
            _check_condition(part)
        return
    column = condition["column"]["name"]
    _check_column(column, "rows")
    if condition["type"] == "nullity":
        bool(condition["is_null"])
    elif condition["type"] == "comparison" and condition["operator"] in ("IN", "NOT_IN"):
        for value in condition["parameter"]:
            stored_value(column, value)
    elif condition["type"] == "comparison" and condition["operator"] in _COMPARISONS:
        stored_value(column, condition["parameter"])
    elif condition["type"] == "column_comparison" and condition["operator"] in _COMPARISONS:
        _check_column(condition["other_column"]["name"], "rows")
    else:
        raise ValueError("its row_condition is unknown. See docs/reference/rules.md for the forms.")


_IGNORED_ROWS = ("either_value_is_missing", "both_values_are_missing", "neither")
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")


def stored_value(column: str, value: object) -> float:
    """A rule's value as the rows hold it: sexes and statuses are stored as numbers."""
    if codes := CODES.get(column):
        if value not in codes.__members__:
            raise ValueError(f"{value!r} is no {column}. Use: {', '.join(codes.__members__)}.")
        return int(codes[str(value)])
    is_flag = column == "conflicting" or column.startswith("unreadable_")
    if is_flag and not isinstance(value, bool):
        raise ValueError(f"{column} is compared with {value!r}. Use true or false.")
    if not isinstance(value, int | float) or isinstance(value, bool) != is_flag:
        raise ValueError(f"{column} is compared with {value!r}. Use a number; a date is yyyymmdd.")
    return value

"""Reading `study.toml`, with all its mistakes named at once."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from lifetally.errors import InputError, refuse
from lifetally.study.model import Study


def load_study(path: Path) -> Study:
    """Read a study file, or the `study.toml` in a folder."""
    study, problems = salvage_study(path)
    refuse(problems)
    assert study is not None
    return study


def salvage_study(path: Path) -> tuple[Study | None, list[str]]:
    """A study's mistakes, and the study without the keys at fault if that can stand.

    What is left lets the caller look for mistakes in the extracts too, in the same pass.
    """
    path = path / "study.toml" if path.is_dir() else path
    settings = _read_toml(path)
    try:
        return Study.model_validate(settings).at(path), []
    except ValidationError as error:
        faults = error.errors()
    problems = [f"{path}: {_explain(fault)}" for fault in faults]
    at_fault = {fault["loc"][0] for fault in faults if fault["loc"]}
    if at_fault & {"calendar", "columns", "codes", "format", "layouts"}:
        return None, problems
    try:
        rest = {key: value for key, value in settings.items() if key not in at_fault}
        return Study.model_validate(rest).at(path), problems
    except ValidationError:
        return None, problems


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path}: cannot read the study file ({error.strerror}). Check the path, "
            "or write one with `lifetally init DIR`."
        ) from None
    utf16 = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if utf16 else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1256")
    try:
        return tomllib.loads("\n".join(text.splitlines()))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: this is not valid TOML: {error}. Write each setting as key = "value", '
            "in straight quotes, with / and not \\ in paths."
        ) from None


def _explain(fault: ErrorDetails) -> str:
    place = fault["loc"]
    # pydantic names the branch of a union in the place, as in `literal[False]`.
    keys = [str(part) for part in place if not any(mark in str(part) for mark in "[]")]
    key = ".".join(keys)
    if fault["type"] == "extra_forbidden":
        known = _keys_at(place[:-1])
        if close := difflib.get_close_matches(keys[-1], known, n=1):
            return f"`{key}` is not a setting. Did you mean `{close[0]}`?"
        return f"`{key}` is not a setting. Remove it, or use one of: {', '.join(known)}."
    if fault["type"] == "missing":
        if keys[0] == "extracts" and keys[-1] in ("extracts", "files"):
            return '`extracts.files` is missing. Under [extracts], add: files = "extracts/{year}/*"'
        return f"`{key}` is missing. Add it."
    cure = fault["msg"].removeprefix("Value error, ").replace("Input should be", "make it")
    cure = cure[0].upper() + cure[1:].rstrip(".") + "."
    if isinstance(fault["input"], dict):
        return f"[{key}]: {cure}" if key else cure
    return f"`{key}` is {fault['input']!r}. {cure}"


def _keys_at(place: Sequence[str | int]) -> list[str]:
    section: type[BaseModel] = Study
    for part in place:
        if field := section.model_fields.get(str(part)):
            section = next(sections_in(field.annotation), section)
    return [field.alias or name for name, field in section.model_fields.items()]


def sections_in(annotation: object) -> Iterator[type[BaseModel]]:
    """The sections that a field may hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)

"""Reading `study.toml`, with all its mistakes named at once."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from lifetally.errors import InputError, refuse
from lifetally.study.model import Study

_PLAIN_CURES = {
    "float_parsing": "Make it a plain number, such as 0.05 for 5%",
    "int_parsing": "Make it a whole number, with no unit or separator",
    "string_type": "Make it one piece of text, in quotes",
}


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


def with_settings(study: Study, section: str, settings: Mapping[str, object]) -> Study:
    """The study with other values for some keys of a section, which it need not have."""
    own = getattr(study, section)
    kind = next(sections_in(Study.model_fields[section].annotation))
    try:
        changed = kind.model_validate({**(own.model_dump() if own else {}), **settings})
    except ValidationError as error:
        faults = [fault.copy() for fault in error.errors()]
        for fault in faults:
            fault["loc"] = (section, *fault["loc"])
        raise InputError(*map(_explain, faults)) from None
    return study.model_copy(update={section: changed})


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
        cure = 'Write each setting as key = "value", in straight quotes, with / and not \\ in paths'
        if str(error).startswith(("Cannot declare", "Cannot overwrite")):
            cure = "That section or setting is further up too, so make the change there"
        raise InputError(f"{path}: this is not valid TOML: {error}. {cure}.") from None


def _explain(fault: ErrorDetails) -> str:
    place = fault["loc"]
    # pydantic names the branch of a union in the place, as in `literal[False]`.
    keys = [str(part) for part in place if not any(mark in str(part) for mark in "[]")]
    key = ".".join(keys)
    if fault["type"] == "extra_forbidden":
        return f"`{key}` is not a setting. {_cure_for_unknown(place)}"
    if fault["type"] in ("model_type", "dict_type") and keys[0] in ("factors", "amounts"):
        return f'`{key}` is {fault["input"]!r}. Under [{keys[0]}], write: name = "column header"'
    if fault["type"] == "model_type":
        known = ", ".join(_keys_at(place))
        return f"`{key}` is a section, and not {fault['input']!r}. Its settings are: {known}."
    if fault["type"] == "missing":
        if keys[0] == "extracts" and keys[-1] in ("extracts", "files"):
            return '`extracts.files` is missing. Under [extracts], add: files = "extracts/{year}/*"'
        return f"`{key}` is missing. Add it."
    cure = fault["msg"].removeprefix("Value error, ").replace("Input should be", "make it")
    cure = _PLAIN_CURES.get(fault["type"], cure)
    cure = cure[0].upper() + cure[1:].rstrip(".") + "."
    if isinstance(fault["input"], dict):
        return f"[{key}]: {cure}" if key else cure
    return f"`{key}` is {fault['input']!r}. {cure}"


def _cure_for_unknown(place: Sequence[str | int]) -> str:
    # A line added at the end of the file falls in the last section, whichever that is.
    name, known, top = str(place[-1]), _keys_at(place[:-1]), Study.model_fields
    sections = [key for key, field in top.items() if any(sections_in(field.annotation))]
    if name in top and name not in sections:
        return "Move it to the top of the file, above the first [section]."
    if homes := [f"[{key}]" for key in sections if key != "layouts" and name in _keys_at([key])]:
        return f"Move it under {' or '.join(homes)}."
    if close := difflib.get_close_matches(name, known, n=1):
        return f"Did you mean `{close[0]}`?"
    return f"Remove it, or use one of: {', '.join(known)}."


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

"""Graduated rates and life tables, stored exactly and with their covariance.

A later step loads them, and so need not fit them again. The file is NumPy's, with no pickle in it.
It is read only by the version that wrote it, since a new version makes every step out of date.
"""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np


def write_fitted(path: Path, fitted: Mapping[Any, object]) -> None:
    """Each key is a tuple of words. Each value is a dataclass of arrays and simple values."""
    arrays: dict[str, Any] = {}

    def plain(value: object) -> object:
        if isinstance(value, np.ndarray):
            arrays[name := str(len(arrays))] = value
            return {"array": name}
        if is_dataclass(value):
            own = {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.init}
            return {"class": [type(value).__module__, type(value).__name__], "fields": own}
        if isinstance(value, range):
            return {"range": [value.start, value.stop, value.step]}
        if isinstance(value, tuple):
            return [plain(part) for part in value]
        return value.item() if isinstance(value, np.generic) else value

    tree = json.dumps(plain(tuple(fitted.items()))).encode()
    np.savez(path, tree=tree, **arrays)


def read_fitted(path: Path) -> dict[Any, Any]:
    def built(value: Any) -> Any:
        match value:
            case {"array": name}:
                return arrays[name]
            case {"class": [module, name], "fields": own} if module.startswith("lifetally."):
                kind = getattr(import_module(module), name)
                assert isinstance(kind, type)
                assert is_dataclass(kind)
                return kind(**{key: built(part) for key, part in own.items()})
            case {"range": bounds}:
                return range(*bounds)
            case list():
                return tuple(map(built, value))
        return value

    with np.load(path) as arrays:
        return dict(built(json.loads(arrays["tree"].item())))

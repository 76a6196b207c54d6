"""Every name that a user's script may rely on.

`python tests/interface.py > tests/cases/stored/interface-VERSION.json` records those of a release.
"""

import inspect
import json
from importlib import import_module

from typer.main import get_group

from lifetally.cli.app import app
from lifetally.dictionary.catalogue import TABLES
from lifetally.study import Study
from lifetally.study.loading import sections_in

PACKAGES = ["", ".graduation", ".tables", ".pricing", ".simulation"]


def interface():
    """Each kind of thing, with each such thing and the names inside it."""
    return {
        "commands": dict(_commands()),
        "study": dict(_keys(Study, "study.toml")),
        "tables": {name: list(table.columns) for name, table in TABLES.items()},
        "python": dict(_python()),
    }


def _commands():
    for name, command in get_group(app).commands.items():
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        options = [each for each in command.params if each not in arguments]
        # A script gives an argument by its place, and never by its name.
        places = [f"argument {place + 1}" for place in range(len(arguments))]
        yield name, places + [flag for each in options for flag in each.opts + each.secondary_opts]
    yield "lifetally", [flag for option in get_group(app).params for flag in option.opts]


def _keys(section, path):
    yield path, [field.alias or name for name, field in section.model_fields.items()]
    for name, field in section.model_fields.items():
        if inner := next(sections_in(field.annotation), None):
            yield from _keys(inner, f"{path}.{name}")


def _python():
    for package in PACKAGES:
        module = import_module(f"lifetally{package}")
        yield module.__name__, list(module.__all__)
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield from _parameters(path, value)
            if inspect.isclass(value):
                names = {*dir(value), *getattr(value, "__dataclass_fields__", ())}
                names -= set(dir(Exception)) if issubclass(value, Exception) else set()
                public = sorted(name for name in names if not name.startswith("_"))
                yield path, public
                for attribute in public:
                    yield from _parameters(f"{path}.{attribute}", getattr(value, attribute, None))


def _parameters(path, value):
    """Each parameter by name and, if it can be given by its place, by that too."""
    if not (callable(value) and getattr(value, "__module__", "").startswith("lifetally")):
        return
    if inspect.isclass(value) and issubclass(value, Exception):
        value = value.__init__
    taken = [p for p in inspect.signature(value).parameters.values() if p.name != "self"]
    names = [p.name for p in taken if not p.name.startswith("_")]
    places = [f"{n + 1}: {p.name}" for n, p in enumerate(taken) if p.kind < p.VAR_POSITIONAL]
    yield f"{path}()", names + places


if __name__ == "__main__":
    kinds = (
        f' "{kind}": {{\n'
        + ",\n".join(f'  "{thing}": {json.dumps(names)}' for thing, names in things.items())
        + "\n }"
        for kind, things in interface().items()
    )
    print("{\n" + ",\n".join(kinds) + "\n}")

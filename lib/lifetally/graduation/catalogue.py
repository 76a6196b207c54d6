"""The methods by the names that a study and the command line give them."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from lifetally.errors import InputError, refuse
from lifetally.graduation import adaptive, laws, local, penalised, relational
from lifetally.graduation.method import Method

METHODS: dict[str, type[Method]] = {
    method.name: method
    for method in (
        adaptive.Adaptive,
        penalised.PSpline,
        penalised.WhittakerHenderson,
        laws.Gompertz,
        laws.Makeham,
        laws.Weibull,
        laws.GompertzMakeham,
        laws.Kannisto,
        laws.HeligmanPollard,
        laws.GompertzPieces,
        relational.Multiplier,
        relational.Linear,
        relational.Brass,
        relational.Credibility,
        local.Kernel,
        local.MovingAverage,
    )
}
_ALIASES = {"p-spline": "pspline", "whittaker-henderson": "whittaker", "wh": "whittaker"}


def default_for(settings: Mapping[str, object]) -> str:
    """The method to use if none is named: `adaptive`, unless a setting belongs to `pspline`."""
    shaped = any(settings.get(key) is not None for key in ("smoothing", "dimension", "monotone"))
    return "pspline" if shaped else "adaptive"


def settings_of(name: str) -> set[str]:
    """The settings that the method of this name takes."""
    method, fixed = _look_up(name)
    return {field.name for field in fields(method)} - set(fixed)


def method_named(name: str, **settings: Any) -> Method:
    """The method of this name. A setting of None is not given; one that it lacks is refused."""
    method, fixed = _look_up(name)
    given = {key: value for key, value in settings.items() if value is not None}
    taken = settings_of(name)
    problems = [
        f"The method {name} has no setting `{key}`. Remove it, or use one of: {_having(key)}."
        for key in given
        if key not in taken
    ]
    if "table" in taken and "table" not in given:
        problems.append(f"The method {name} needs a standard `table`. Name one.")
    refuse(problems)
    return method(**fixed, **given)


def _look_up(name: str) -> tuple[type[Method], dict[str, Any]]:
    key = re.sub(r"[\s_]+", "-", name.strip().lower())
    if orders := re.fullmatch(r"gm\W*(\d)\W+(\d)\W*", key):
        return laws.GompertzMakeham, {"r": int(orders[1]), "s": int(orders[2])}
    key = _ALIASES.get(key, key)
    if key in METHODS and key != "gm":
        return METHODS[key], {}
    names = [known if known != "gm" else "gm-R-S (such as gm-1-3)" for known in METHODS]
    close = difflib.get_close_matches(key, names, n=1)
    cure = f"Did you mean {close[0]}?" if close else f"Use one of: {', '.join(names)}."
    raise InputError(f"There is no method {name!r}. {cure}")


def _having(setting: str) -> str:
    return ", ".join(
        name for name, method in METHODS.items() if setting in {f.name for f in fields(method)}
    )

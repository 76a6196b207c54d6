"""Several methods on one table."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from lifetally.errors import InputError
from lifetally.graduation import poisson
from lifetally.graduation.arguments import in_words
from lifetally.graduation.experience import Counts, Experience
from lifetally.graduation.fit import graduate
from lifetally.graduation.method import Method
from lifetally.graduation.results import CannotFitError
from lifetally.rates import Floats

_FITTED = ["method", "deviance", "edf", "aic", "bic", "dispersion", "verdict", "tests_failed"]
_HELD_OUT = ["held_out_deviance", "held_out_ae", "held_out_shape_deviance"]


def compare(
    experience: Experience,
    methods: Iterable[Method] | Mapping[str, Method],
    *,
    hold_out: Iterable[int] = (),
) -> pd.DataFrame:
    """A row for each method, in the order given; a mapping's keys name the rows.

    The years of `hold_out` are kept from every fit, and then predicted: `held_out_deviance` is
    the error, and `held_out_shape_deviance` that left once the level is rescaled by `held_out_ae`.
    A method that the data cannot bear has the verdict `refused`, and its reason in `remarks`.
    """
    named = methods.items() if isinstance(methods, Mapping) else [(m.label, m) for m in methods]
    if not named:
        raise InputError("There are no `methods` to compare. Give at least one.")
    unseen = None
    if years := set(hold_out):
        if not years < set(experience.years):
            raise InputError(
                f"The years to hold out ({in_words(years)}) must be some, but not all, of the "
                f"table's years ({in_words(experience.years) or 'it has none'})."
            )
        unseen = experience.select(years=years).counts()
        experience = experience.select(years=set(experience.years) - years)
    rows: list[dict[str, object]] = []
    for label, method in named:
        try:
            fit = graduate(experience, method, extend_to=unseen.span if unseen else ())
        except CannotFitError as refusal:
            rows.append({"method": label, "verdict": "refused", "remarks": str(refusal)})
            continue
        errors = _errors(unseen.over(*fit.rates.ages[[0, -1]]), fit.rates.m) if unseen else {}
        rows.append({**fit.summary(), "method": label, **errors})
    return pd.DataFrame(rows, columns=[*_FITTED, *(_HELD_OUT if unseen else []), "remarks"])


def _errors(unseen: Counts, m: Floats) -> dict[str, float]:
    expected = unseen.exposure * m
    ae = float(np.sum(unseen.events) / expected.sum())
    whole, shape = (poisson.deviance(unseen.events, expected * level) for level in (1, ae))
    return dict(zip(_HELD_OUT, (whole, ae, shape), strict=True))

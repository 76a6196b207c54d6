"""The six models, as one family: η(x, t) = a(x) + Σ b(x)·k(t) + g(t − x)."""

from dataclasses import dataclass

import numpy as np

from lifetally.errors import InputError
from lifetally.rates import Floats


@dataclass(frozen=True)
class Model:
    """Which terms a model has.

    Its `indices` k have the shapes 1, z and z² − mean z² in centred age z, unless the shape is
    `free`. With a cohort term, g is held orthogonal to the first `cohort` powers of the cohort.
    """

    name: str
    title: str
    level: bool
    indices: int
    free: bool = False
    cohort: int = 0

    def shapes(self, ages: Floats) -> Floats:
        z = ages - ages.mean()
        return np.stack([np.ones_like(z), z, z**2 - np.mean(z**2)])[: self.indices]

    @property
    def cohort_drifts(self) -> bool:
        """Whether g is ARIMA(1,1,0) with drift. Otherwise it is AR(2) about a mean."""
        return self.cohort < 3


MODELS = {
    model.name: model
    for model in (
        Model("lc", "Lee-Carter", level=True, indices=1, free=True),
        Model("cbd", "Cairns-Blake-Dowd", level=False, indices=2),
        Model("apc", "Age-period-cohort", level=True, indices=1, cohort=2),
        Model("rh", "Renshaw-Haberman", level=True, indices=1, free=True, cohort=1),
        Model("m7", "M7", level=False, indices=3, cohort=3),
        Model("plat", "Plat", level=True, indices=2, cohort=3),
    )
}
_BY_TITLE = {model.title.lower(): model for model in MODELS.values()}


def find_model(name: str) -> Model | None:
    """The model with this short name or title."""
    written = "-".join(name.lower().replace("_", " ").split())
    return MODELS.get(written) or _BY_TITLE.get(written)


def model_named(name: str) -> Model:
    if (model := find_model(name)) is None:
        raise InputError(f"{name!r} is not a model. Use one of: {', '.join(MODELS)}.")
    return model

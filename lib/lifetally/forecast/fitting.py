"""Any of the models, by maximum likelihood."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import expit, gammaln, xlogy

from lifetally.errors import InputError
from lifetally.forecast.history import History
from lifetally.forecast.models import MODELS, Model, model_named
from lifetally.graduation import poisson
from lifetally.graduation.arguments import in_words
from lifetally.graduation.results import CannotFitError
from lifetally.graduation.threads import one_thread
from lifetally.rates import Bools, Floats, Ints

Link = Literal["log", "logit"]

_MOST_STEPS = 200
_QUICK_STEPS = 30
_PRIOR_DEATHS = 0.25


@dataclass(frozen=True, eq=False)
class Cohorts:
    """Years of birth in bands of `width`, numbered so that 0 is the first one that is fitted."""

    origin: float
    width: float

    def of(self, ages: Floats, years: Floats) -> Ints:
        return np.floor((years - ages - self.origin) / self.width + 0.5 + 1e-9).astype(np.int64)


@dataclass(frozen=True, eq=False, repr=False)
class ModelFit:
    """A model's parameters. `b` has a row for each index, by age, and `k` one by year.

    `used` marks the cells that were fitted.
    """

    history: History
    model: Model
    link: Link
    used: Bools
    cohorts: Cohorts
    a: Floats
    b: Floats
    k: Floats
    g: Floats

    @property
    def eta(self) -> Floats:
        """The fitted ln m, or logit q, by age and year."""
        cohort = self.g[self.cohort_of_cells.clip(0, len(self.g) - 1)] if len(self.g) else 0
        eta: Floats = self.a[:, None] + self.b.T @ self.k + cohort
        return eta

    @property
    def cohort_of_cells(self) -> Ints:
        return self.cohorts.of(self.history.middles[:, None], self.history.years)

    @property
    def exposure(self) -> Floats:
        """Central exposure for the log link, and initial for the logit."""
        deaths, central = self.history.deaths, self.history.exposure
        return central if self.link == "log" else np.maximum(central + deaths / 2, deaths)

    @property
    def expected(self) -> Floats:
        rate = np.exp(np.minimum(self.eta, 50)) if self.link == "log" else expit(self.eta)
        return np.asarray(self.exposure * rate)

    @property
    def parameters(self) -> int:
        """The free parameters: all, less the constraints."""
        return len(_constraints(self).T) - len(_constraints(self))

    @property
    def deviance(self) -> float:
        died, fitted = self.history.deaths[self.used], self.expected[self.used]
        lives = self.exposure[self.used]
        survivors = poisson.deviance(lives - died, lives - fitted) if self.link == "logit" else 0
        return poisson.deviance(died, fitted) + survivors

    @property
    def log_likelihood(self) -> float:
        deaths, fitted = self.history.deaths[self.used], self.expected[self.used]
        if self.link == "log":
            return float(np.sum(xlogy(deaths, fitted) - fitted - gammaln(deaths + 1)))
        lives = self.exposure[self.used]
        n, d, q = np.round(lives), np.round(deaths), fitted / lives
        ways = gammaln(n + 1) - gammaln(d + 1) - gammaln(n - d + 1)
        return float(np.sum(xlogy(deaths, q) + xlogy(lives - deaths, 1 - q) + ways))

    @property
    def aic(self) -> float:
        return 2 * (self.parameters - self.log_likelihood)

    @property
    def bic(self) -> float:
        return float(np.log(self.used.sum())) * self.parameters - 2 * self.log_likelihood

    def __repr__(self) -> str:
        return f"<{self.model.title} on {self.history}: {self.parameters} parameters>"


def fit(
    history: History, model: str = "lc", *, link: Link = "log", clip: int | None = None
) -> ModelFit:
    """Fit `lc`, `cbd`, `apc`, `rh`, `m7` or `plat`: ln m by Poisson, or logit q by binomial.

    The first and last `clip` cohorts are left out. By default a model with a cohort term leaves
    out three, or one with groups, since each is seen in so few cells; other models leave out none.
    """
    chosen = model_named(model)
    if link not in ("log", "logit"):
        raise InputError(f"The link is {link!r}. Use log or logit.")
    if link == "logit" and not history.counted:
        raise InputError("The logit link needs deaths and exposure. With rates alone, use log.")
    start = _start(_steadied(history), chosen, link, clip)
    with one_thread():
        if chosen.free and chosen.cohort:
            plain = _maximised(replace(start, model=MODELS["lc"], g=np.empty(0)))
            start = replace(plain, model=chosen, g=start.g)
        best = _maximised(start)
    total = best.b.sum() if chosen.free else 1
    return replace(best, history=history, b=best.b / total, k=best.k * total)


def _steadied(history: History) -> History:
    """The history, with a prior at each age that has a cell with no deaths.

    Without one, a parameter's best value can be infinite. Each cell of such an age gains a quarter
    of a death, and the exposure that gives it at the age's usual rate times the year's level.
    """
    deaths, exposure = history.deaths, history.exposure
    usual = np.maximum(deaths.sum(axis=1), 0.5) / (exposure.sum(axis=1) + 0.5)
    rates = np.outer(usual, (deaths.sum(axis=0) + 0.5) / (usual @ exposure + 0.5))
    thin = ((deaths == 0) & (exposure > 0)).any(axis=1, keepdims=True)
    prior = _PRIOR_DEATHS * (thin & (exposure > 0))
    return replace(history, deaths=deaths + prior, exposure=exposure + prior / rates)


def _start(history: History, model: Model, link: Link, clip: int | None) -> ModelFit:
    """Each age's level with each year's, which meets every constraint."""
    ages, years = history.middles, history.years
    width = max(float(np.median(history.widths)), history.step)
    if clip is None:
        clip = (3 if width == 1 else 1) if model.cohort else 0
    cohorts = Cohorts(years[0] - ages[-1] + clip * width, width)
    cohort = cohorts.of(ages[:, None], years)
    count = int(cohort.max()) + 1 - clip
    used = (history.exposure > 0) & (cohort >= 0) & (cohort < count)
    least = 5 if model.cohort else model.indices + 1
    if len(ages) < least or len(years) < 4 or (model.cohort and count < 6):
        raise CannotFitError(
            f"{model.title} cannot be fitted to {history}: they are too few. "
            "Give more ages and years, or use `lc`."
        )
    if model.level and not used.any(axis=1).all():
        raise CannotFitError(
            f"{model.title} cannot be fitted: there is too little exposure at age "
            f"{in_words(history.ages[~used.any(axis=1)])}. Choose a range of ages without it."
        )
    deaths, exposure = history.deaths * used, history.exposure * used
    a = np.log((deaths.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 0.5))
    b, k = model.shapes(ages), np.zeros((model.indices, len(years)))
    k[0] = np.log((deaths.sum(axis=0) + 0.5) / (np.exp(a) @ exposure + 0.5))
    k[0] -= k[0].mean()
    if not model.level:
        weights = np.sqrt(deaths.sum(axis=1) + 0.5)
        k += np.linalg.lstsq((b * weights).T, a * weights)[0][:, None]
    g = np.zeros(count if model.cohort else 0)
    return ModelFit(history, model, link, used, cohorts, a * model.level, b, k, g)


def _maximised(now: ModelFit) -> ModelFit:
    """Fisher scoring within the constraints, halving any step that does harm."""
    misfit = now.deviance
    for count in range(_MOST_STEPS):
        step, gain = _step(now)
        for halvings in range(30):
            trial = _moved(now, step / 2**halvings)
            if (tried := trial.deviance) <= misfit:
                now, misfit = trial, tried
                break
        # Thin data can leave a long, nearly flat ridge, along which the fitted rates barely move.
        if gain < (1e-5 if count < _QUICK_STEPS else 1e-2) + 1e-8 * misfit:
            return now
    raise CannotFitError(
        f"{now.model.title} does not converge on {now.history}. Use another model, or other ages."
    )


def _sizes(now: ModelFit) -> list[int]:
    """How many of a, b, k and g are fitted. The parameters stand in that order."""
    return [len(now.a) * now.model.level, len(now.a) * now.model.free, now.k.size, len(now.g)]


def _moved(now: ModelFit, step: Floats) -> ModelFit:
    a, b, k, g = np.split(step, np.cumsum(_sizes(now))[:-1])
    return replace(
        now,
        a=now.a + a if a.size else now.a,
        b=now.b + b if b.size else now.b,
        k=now.k + k.reshape(now.k.shape),
        g=now.g + g,
    )


def _constraints(now: ModelFit) -> Floats:
    """Rows that a step must be orthogonal to."""
    _, first_b, first_k, first_g, size = np.cumsum([0, *_sizes(now)])
    years, cohort = now.k.shape[1], np.linspace(-1, 1, len(now.g))
    parts = [(first_b, now.b[0])] * now.model.free
    if now.model.level:
        parts += [(first_k + at * years, np.ones(years)) for at in range(len(now.k))]
    parts += [(first_g, cohort**power) for power in range(now.model.cohort)]
    rows = np.zeros((len(parts), size))
    for row, (first, values) in zip(rows, parts, strict=True):
        row[first : first + len(values)] = values
    return rows


def _step(now: ModelFit) -> tuple[Floats, float]:
    """The scoring step, and the fall in deviance that it promises."""
    _, first_b, first_k, first_g, size = np.cumsum([0, *_sizes(now)])
    age, year = np.nonzero(now.used)
    ones = np.ones(len(age))
    # Each cell depends on a few parameters: these are their places, and its slopes in them.
    terms = [(first_k + at * now.k.shape[1] + year, b[age]) for at, b in enumerate(now.b)]
    terms += [(age, ones)] * now.model.level + [(first_b + age, now.k[0, year])] * now.model.free
    terms += [(first_g + now.cohort_of_cells[now.used], ones)] * bool(now.model.cohort)
    places, slopes = (np.array(part) for part in zip(*terms, strict=True))
    fitted = now.expected[now.used]
    excess = now.history.deaths[now.used] - fitted
    weights = fitted * (1 - fitted / now.exposure[now.used] * (now.link == "logit"))
    score = np.bincount(places.ravel(), (slopes * excess).ravel(), size)
    pairs, products = places[:, None] * size + places, slopes[:, None] * slopes * weights
    information = np.bincount(pairs.ravel(), products.ravel(), size**2).reshape(size, size)
    scale = 1 / np.sqrt(np.diag(information) + 1e-6)
    held = _constraints(now) * scale
    held /= np.linalg.norm(held, axis=1, keepdims=True)
    scaled = information * scale * scale[:, None] + 1e-11 * np.eye(size)
    system = np.block([[scaled, held.T], [held, np.zeros((len(held), len(held)))]])
    step = np.linalg.solve(system, np.append(score * scale, np.zeros(len(held))))[:size] * scale
    return step, float(step @ score)

"""How often the default graduation's 95% bands hold simulated rates, and its breaks are false.

python -m benchmarks.bands [--trials 200]
"""

import argparse
from collections.abc import Callable
from itertools import product

import numpy as np
import pandas as pd

from lifetally.graduation import Experience, graduate
from lifetally.rates import Floats


def _gompertz(x: Floats) -> Floats:
    return np.asarray(6e-5 * 1.09**x)


def _makeham(x: Floats) -> Floats:
    return np.asarray(6e-4 + 3e-5 * 1.1**x)


def _hump_and_wave(x: Floats) -> Floats:
    return 7e-4 * np.exp(-(((x - 23) / 8) ** 2)) + _gompertz(x) * np.exp(0.12 * np.sin(x / 7))


def _from_birth(x: Floats) -> Floats:
    """Heligman and Pollard's three terms."""
    hump = 7e-4 * np.exp(-10 * np.log(x / 21) ** 2)
    return np.asarray(6e-4 ** ((x - 0.49) ** 0.1) + hump + 5e-5 * 1.1**x)


def _disability(x: Floats) -> Floats:
    return 1e-4 + 4e-3 * np.exp(-(((x - 57) / 13) ** 2))


# Each is smooth, so any break is false. The numbers are the first and last age.
SHAPES: dict[str, tuple[Callable[[Floats], Floats], int, int]] = {
    "Gompertz": (_gompertz, 20, 80),
    "Makeham": (_makeham, 20, 80),
    "hump and wave": (_hump_and_wave, 20, 80),
    "from birth": (_from_birth, 0, 95),
    "disability": (_disability, 20, 70),
}


def trial(shape: str, exits: int, dispersion: float, trials: int) -> dict[str, float]:
    """The share of ages covered, and of fits with a break, with so many exits expected."""
    force, first, last = SHAPES[shape]
    ages, rng = np.arange(first, last + 1), np.random.default_rng(exits)
    m, exposure = force(ages.astype(np.float64) + 0.5), np.exp(-(((ages - 35) / 35) ** 2))
    exposure *= exits / (exposure @ m)
    covered, broken = [], []
    for _ in range(trials):
        mean = exposure * m
        if dispersion > 1:
            mean = rng.gamma(mean / (dispersion - 1), dispersion - 1)
        fit = graduate(Experience.from_arrays(ages, rng.poisson(mean), exposure))
        lower, upper = fit.band()
        covered.append(np.mean((lower <= -np.expm1(-m)) & (-np.expm1(-m) <= upper)))
        broken.append(bool(fit.curve.breaks))
    return {"covered": float(np.mean(covered)), "false_breaks": float(np.mean(broken))}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.bands", description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    trials = parser.parse_args().trials
    cases = product(SHAPES, (500, 10_000, 200_000), (1, 3))
    table = pd.DataFrame({case: trial(*case, trials) for case in cases}).T
    print(table.rename_axis(["shape", "exits", "dispersion"]).round(3).to_string())


if __name__ == "__main__":
    main()

"""Seconds to graduate one series and one surface of simulated deaths, smoothing search included.

The peer is the P-spline written plainly: dense matrices, a grid of λ and a cold start at each.
"""

from collections.abc import Callable
from statistics import median
from time import perf_counter

import numpy as np

from lifetally.graduation import (
    Experience,
    PSpline,
    WhittakerHenderson,
    graduate,
    graduate_surface,
)
from lifetally.rates import Floats

AGES, YEARS = np.arange(100), np.arange(1971, 2021)


def measure() -> dict[str, float]:
    ages, years = (grid.ravel() for grid in np.meshgrid(AGES, YEARS, indexing="ij"))
    exposure = 3e5 * np.exp(-((ages / 80) ** 6))
    hump = 6e-4 * np.exp(-(((ages - 22) / 7) ** 2))
    rate = 4e-3 * np.exp(-ages / 2) + hump + 5e-5 * np.exp(0.095 * ages)
    age_of_gains = 0.01 + 0.01 * np.cos(ages / 30)
    rate *= np.exp(-age_of_gains * (years - 1971) + 0.03 * np.sin(years / 5))
    deaths = np.random.default_rng(7).poisson(exposure * rate).astype(float)
    surface = Experience.from_arrays(ages, deaths, exposure, years=years)
    series, last = surface.select(year=2020), years == 2020
    broken = Experience.from_arrays(AGES, deaths[last], exposure[last] / (1 + (AGES > 60) / 2))
    return {
        "series_default": _seconds(lambda: graduate(series).to_frame(), 21),
        "series_with_break": _seconds(lambda: graduate(broken).to_frame(), 21),
        "series": _seconds(lambda: graduate(series, PSpline()).to_frame(), 21),
        "series_whittaker": _seconds(lambda: graduate(series, WhittakerHenderson()).to_frame(), 21),
        "series_plain_peer": _seconds(lambda: _plain_series(deaths[last], exposure[last]), 5),
        "surface": _seconds(lambda: graduate_surface(surface).to_frame(), 3),
        "surface_whittaker": _seconds(
            lambda: graduate_surface(surface, WhittakerHenderson()).to_frame(), 1
        ),
        "surface_plain_peer": _seconds(lambda: _plain_surface(deaths, exposure), 1),
    }


def _seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return median(times)


def _plain_series(deaths: Floats, exposure: Floats) -> float:
    basis, penalty = _margin(len(AGES))
    return min(
        _plain_reml(basis, 10**p * penalty, deaths, exposure) for p in np.arange(-2, 8, 0.25)
    )


def _plain_surface(deaths: Floats, exposure: Floats) -> float:
    """Only 9 pairs of λ, far coarser than the search that it is compared with."""
    (by_age, rough_age), (by_year, rough_year) = _margin(len(AGES)), _margin(len(YEARS))
    basis = np.asarray(np.kron(by_age, by_year), dtype=float)
    along_age = np.kron(rough_age, np.eye(len(rough_year)))
    along_year = np.kron(np.eye(len(rough_age)), rough_year)
    grid = [(a, y) for a in (1, 1e2, 1e4) for y in (1, 1e2, 1e4)]
    return min(
        _plain_reml(basis, a * along_age + y * along_year, deaths, exposure) for a, y in grid
    )


def _margin(size: int) -> tuple[Floats, Floats]:
    basis = PSpline().columns(np.arange(size), 0, size - 1)
    differences = np.diff(np.eye(basis.shape[1]), 2, axis=0)
    return basis, differences.T @ differences


def _plain_reml(basis: Floats, penalty: Floats, deaths: Floats, exposure: Floats) -> float:
    log_m, change = np.log((deaths + 0.5) / exposure), np.inf
    while change > 1e-6:
        expected = exposure * np.exp(log_m)
        hessian = (basis.T * expected) @ basis + penalty
        a = np.linalg.solve(hessian, (expected * log_m + deaths - expected) @ basis)
        change, log_m = np.abs(basis @ a - log_m).max(), basis @ a
    stiffness = np.linalg.eigvalsh(penalty)
    determinants = np.linalg.slogdet(hessian)[1] - np.log(stiffness[stiffness > 1e-8]).sum()
    return float(2 * (expected - deaths * log_m).sum() + a @ penalty @ a + determinants)


if __name__ == "__main__":
    for name, seconds in measure().items():
        print(f"{name:20} {seconds:8.3f} s")

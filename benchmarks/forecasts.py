"""Seconds to fit the six models of mortality to the men of England and Wales, 55 to 89.

The data are the tests' public data. Without them, simulated deaths of the same size are fitted,
and their figures have other names.
"""

import os
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from lifetally.forecast import History, fit, forecast

MODELS = ("lc", "cbd", "apc", "rh", "m7", "plat")
_BESIDE = Path(__file__).parents[2] / "shared"


def measure() -> dict[str, float]:
    path = Path(
        os.environ.get("LIFETALLY_TEST_DATA", _BESIDE), "public/ew_male_deaths_exposures.csv"
    )
    frame, prefix = (pd.read_csv(path), "") if path.is_file() else (_simulated(), "simulated_")
    history, seconds = History.from_frame(frame).within(range(55, 90)), {}
    for model in MODELS:
        start = perf_counter()
        fit(history, model, link="logit", clip=3)
        seconds[model] = perf_counter() - start
    seconds["six_models"], start = sum(seconds.values()), perf_counter()
    forecast(history).to_frame()
    seconds["with_back_test"] = perf_counter() - start
    return {prefix + name: figure for name, figure in seconds.items()}


def _simulated() -> pd.DataFrame:
    year, age = (grid.ravel() for grid in np.mgrid[1961:2012, 55:90])
    exposure = 3e5 * np.exp(-((age / 80) ** 6))
    fall = (0.025 - 0.0004 * (age - 55)) * (year - 1961) * (year - 1900) / 110
    rate = 6e-5 * np.exp(0.095 * age - fall + 0.05 * np.sin((year - age) / 8))
    deaths = np.random.default_rng(7).poisson(exposure * rate)
    return pd.DataFrame({"year": year, "age": age, "deaths": deaths, "exposure": exposure})


if __name__ == "__main__":
    for name, seconds in measure().items():
        print(f"{name:26} {seconds:8.3f} s")

"""Simulated cells with known, confounded effects."""

import numpy as np
import pandas as pd

RISKS = {"pay": {"1": 1.4, "2": 1.0, "3": 0.7}, "trade": {"mine": 1.5, "office": 1.0, "shop": 1.1}}


def force(ages, sex):
    return 0.0005 + np.where(sex == "male", 4e-5, 1e-5) * np.exp(
        np.where(sex == "male", 0.09, 0.103) * (ages + 0.5)
    )


def cube(seed, size=300.0):
    """Pay rises with age, miners are poor men, and the amount is 1, 2 or 6 by pay, inflated."""
    parts = {"year": [1400, 1401], "sex": ["male", "female"], "age": range(40, 90)}
    parts |= {name: list(levels) for name, levels in RISKS.items()}
    cells = pd.MultiIndex.from_product(parts.values(), names=parts).to_frame(index=False)
    band, mine = cells["pay"].astype(int) - 2, cells["trade"] == "mine"
    years = size * np.exp(band * (cells["age"] - 60) / 40 - 0.3 * band**2 - mine * (band + 1))
    years *= np.where(mine & (cells["sex"] == "female"), 0.1, 1) * np.exp(-cells["age"] / 40)
    years *= np.where(cells["trade"] == "office", 1.5, 1)
    m = force(cells["age"], cells["sex"])
    for name, levels in RISKS.items():
        m = m * cells[name].map(levels)
    events = np.random.default_rng(seed).poisson(years * m)
    amount = np.array([1, 2, 6])[band + 1] * 1e7 * 1.5 ** (cells["year"] - 1400)
    return cells.assign(
        m=m,
        events=events,
        central_exposure=years,
        pension_events=amount * events,
        pension_exposure=amount * years,
        pension_square_exposure=amount**2 * years,
    )

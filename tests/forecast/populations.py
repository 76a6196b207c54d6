"""Simulated populations whose true rates follow Lee and Carter's model."""

import numpy as np
import pandas as pd


def population(seed=0, years=range(1980, 2010), ages=range(60, 80), lives=1e5, shock=0.015):
    """ln m = −10 + 0.09·x + k(t), where k falls by 0.02 a year with normal shocks."""
    rng = np.random.default_rng(seed)
    k = np.cumsum(-0.02 + shock * rng.standard_normal(len(years)))
    frame = pd.DataFrame({"year": years, "k": k}).merge(pd.DataFrame({"age": ages}), how="cross")
    frame["true"] = np.exp(-10 + 0.09 * frame["age"] + frame.pop("k"))
    return frame.assign(exposure=lives, deaths=rng.poisson(lives * frame["true"]))

"""A finished study's results against the simulation's truth."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.simulation import true_force

_COUNTS = ["rows_read", "rows_merged", "rows_quarantined", "rows_used"]


def ledger_errors(study: Path) -> int:
    """How many of the ledger's counts differ from the truth, for the files that are in place."""
    found, true = (
        pd.read_csv(study / part / "ledger.csv", index_col="file")[_COUNTS]
        for part in ("results", "truth")
    )
    found.index = found.index.str.removeprefix("s3://lake/")
    true = true[[(study / file).exists() for file in true.index]]
    return int(found.sub(true).ne(0).to_numpy().sum())


def exposure_digest(study: Path) -> str:
    """The same for two runs if they count the same days and exits in every cell."""
    cell = ["year", "sex", "age", "state", "decrement"]
    table = pd.read_csv(study / "results/exposure.csv")[[*cell, "events", "days"]]
    return hashlib.sha256(table.sort_values(cell).to_csv(index=False).encode()).hexdigest()


def true_totals(study: Path, years: range) -> dict[str, float]:
    """The days lived and the deaths, in all states, whether or not they were reported."""
    cells = pd.read_csv(study / "truth/experience.csv")
    deaths = cells[(cells["decrement"] == "death") & cells["year"].isin(years)]
    return {"days": int(deaths["days"].sum()), "deaths": int(deaths["events"].sum())}


def recovery(study: Path) -> dict[str, float]:
    """How near the graduated rates of death and disability are to the true ones.

    Over ages with 5 or more exits expected. `worst_level` is the furthest that the exits expected
    of any series lie from those of its true force, in Poisson standard errors; `rate_error` is the
    mean of |graduated / true − 1|, weighted by exits; `within_band` is the share of ages whose
    true rate lies in the 95% band. The simulated study is on the calendar basis, where the rate
    of age x estimates the force at x.
    """
    rates = pd.read_csv(study / "results/graduated_rates.csv")
    rates = rates[
        rates["decrement"].isin(["death", "disability"])
        & (rates["state"] != "all")
        & (rates["sex"] != "all")
        & (rates["expected"] >= 5)
    ]
    series = [
        ages.assign(force=true_force(str(state), str(decrement), str(sex), ages["age"]))
        for (state, decrement, sex), ages in rates.groupby(["state", "decrement", "sex"])
    ]
    if not series:
        return {}
    levels = []
    for ages in series:
        true_exits = (ages["exposure"] * ages["force"]).sum()
        levels.append(abs(ages["expected"].sum() - true_exits) / np.sqrt(true_exits))
    rates = pd.concat(series)
    errors = (rates["m"] / rates["force"] - 1).abs()
    true_q = 1 - np.exp(-rates["force"])
    return {
        "worst_level": float(max(levels)),
        "rate_error": float(np.average(errors, weights=rates["expected"])),
        "within_band": float(((rates["lower"] <= true_q) & (true_q <= rates["upper"])).mean()),
    }

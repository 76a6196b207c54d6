"""Known truths to test against: a law in closed form, and simulated careers."""

import numpy as np
import pandas as pd

from lifetally.tables import LifeTable

B, K = 3e-5, 0.095


def force(age):
    return B * np.exp(K * np.asarray(age, dtype=float))


def survival(age, years):
    return np.exp(-(force(np.add(age, years)) - force(age)) / K)


def expectancy(age):
    step = 0.01
    return survival(age, np.arange(step / 2, 140, step)).sum() * step


def gompertz(first=0, last=120):
    ages = np.arange(first, last + 1)
    return LifeTable.from_q(ages, np.append(1 - survival(ages[:-1], 1), 1))


def ages_at_death(random, count):
    return np.log1p(K * random.exponential(size=count) / B) / K


MOVES = {
    ("active", "inactive"): 0.12,
    ("active", "disabled"): 0.03,
    ("active", "retired"): 0.02,
    ("active", "dead"): 0.01,
    ("inactive", "active"): 0.30,
    ("inactive", "dead"): 0.02,
    ("disabled", "active"): 0.10,
    ("disabled", "dead"): 0.05,
    ("retired", "dead"): 0.04,
}
_STATUS = {"inactive": "withdrawn", "disabled": "disabled", "retired": "retired", "dead": "dead"}


def careers(count, seed, until=1400):
    """Spells of lives who enter at 25 and move at the forces of MOVES; and their states at 35."""
    random, rows, at_35 = np.random.default_rng(seed), [], []
    ways = {a: [(b, m) for (x, b), m in MOVES.items() if x == a] for a, _ in MOVES}
    for life in range(count):
        born = 1350 + 10 * random.random()
        state, now, held = "active", born + 25, None
        while state != "dead":
            wait, target = min((random.exponential(1 / m), b) for b, m in ways[state])
            if now <= born + 35 < now + wait:
                held = state
            if now + wait >= until:
                if state == "active":
                    rows.append((life, born, now, "active", np.nan))
                break
            if state == "active" or target == "dead":
                entered = now if state == "active" else now + wait
                rows.append((life, born, entered, _STATUS[target], now + wait))
            elif state == "disabled":
                rows.append((life, born, np.nan, "closed", now + wait))
            state, now = target, now + wait
        at_35.append(held or "dead")
    return pd.DataFrame(rows, columns=["life", "born", "entered", "status", "ended"]), at_35

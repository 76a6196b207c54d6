"""Meshkani's life table of Tehran's men, 1369-1371: abridged, fitted and complete.

    python examples/tehran.py

The printed rates are used, since four of the printed populations disagree with them. Infants who
die live 0.13 of their year, and all others half their group.
"""

from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from lifetally.tables import AbridgedTable, expand, fit_law
from lifetally.tables.expansion import Method

DATA = Path(__file__).parent / "data"
COLUMNS = ["age", "qx", "lx", "dx", "Lx", "Tx", "ex", "mx"]
DECIMALS = {"qx": 5, "lx": 0, "dx": 0, "Lx": 0, "Tx": 0, "ex": 3, "mx": 5}
# Each piece's ages, and the Gompertz slope that the paper prints for it.
PIECES = {(33, 64): 0.0965, (64, 85): 0.079}


def main() -> None:
    men = pd.read_csv(DATA / "tehran_men_1369_1371.csv")
    ax = np.where(men["age"] == 0, 0.13, np.nan)
    table = AbridgedTable.from_m(men["age"], men["m_per_1000"] / 1000, ax=ax, separation="midpoint")
    print(table.to_frame()[COLUMNS].round(DECIMALS).to_string(index=False))
    print(f"\nAbridged e(0) = {table.ex[0]:.3f} (printed 65.167)\n")

    for (start, stop), printed in PIECES.items():
        gompertz, weibull = (fit_law(table, law, start, stop) for law in ("gompertz", "weibull"))
        print(
            f"Ages {start}-{stop}: Gompertz slope {gompertz.slope:.4f} (printed {printed}), "
            f"R² {gompertz.r_squared:.4f}; Weibull power {weibull.slope:.3f}, "
            f"R² {weibull.r_squared:.4f}"
        )

    print("\nComplete e(0) by each method (printed 65.32):")
    for method in get_args(Method):
        complete = expand(table, method, pieces=[start for start, _ in PIECES], degree=3)
        print(f"  {method:<12}{complete.ex[0]:.3f}")
    print("\nThe complete table, by the penalised composite link model:")
    print(expand(table).to_frame()[COLUMNS].round(DECIMALS).to_string(index=False))


if __name__ == "__main__":
    main()

"""The cohort table of the Iranian oil industry's pension fund (1395), and its tests.

    python examples/oil_fund.py

The life table is rebuilt from the printed survivors, and the graduation is tested on the printed
actual and expected deaths. The paper's own totals, χ² = 18.9975 and deviations of −2.555, do not
follow from its rows.
"""

from pathlib import Path

import pandas as pd

from lifetally.graduation import assess
from lifetally.tables import LifeTable, compare, standard_table

DATA = Path(__file__).parent / "data"


def main() -> None:
    printed = pd.read_csv(DATA / "oil_fund_life_table.csv")
    table = LifeTable.from_l(printed["age"], printed["lx"], name="Oil fund")
    frame = table.to_frame()[["age", "qx", "lx", "dx", "Lx", "Tx", "ex"]]
    frame["printed_ex"] = printed["ex"]
    print(frame.round(5).round({"Tx": 1, "ex": 3}).to_string(index=False))
    print(f"\ne(20) = {table.expectancy(20):.2f}, e(60) = {table.expectancy(60):.2f}")
    print(f"Largest gap from the printed e: {(frame['ex'] - printed['ex']).abs().max():.4f}")

    against = compare(table, standard_table("TD 88-90")).to_frame().set_index("age")
    print(f"At 60, its members outlive TD 88-90 by {against['difference'][60]:.2f} years.\n")

    deaths = pd.read_csv(DATA / "oil_fund_graduation_test.csv")
    battery = assess(deaths["age"], deaths["actual"], deaths["expected"], pool=False)
    cells = battery.by_age()
    print(f"χ² = {cells['z_squared'].sum():.3f}, deviations = {cells['deviation'].sum():+.3f}")
    print(battery.to_frame().to_string(index=False, na_rep="", max_colwidth=60))


if __name__ == "__main__":
    main()

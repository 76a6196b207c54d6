"""Whether 95% limits hold the truth when the old ages are cut off and must be extrapolated.

    python -m benchmarks.cuts DEATHS_AND_EXPOSURE.csv

The file has `year`, `age`, `deaths` and `exposure`. Each year is cut at an age, graduated by the
default method and closed as a study would close it. The truth is the table of that year's own
crude rates at all ages. The price is a whole-life annuity at 60, at 3% interest.
"""

import argparse
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.graduation import Experience, graduate
from lifetally.pricing import Annuity, Interest
from lifetally.pricing.comparison import premium_limits
from lifetally.tables import LifeTable
from lifetally.tables.closing import closure_ages, first_that_fits
from lifetally.user_tables.closing import closure_named
from lifetally.user_tables.load import load_table

CLOSURES = ("kannisto", "coale-kisker", "denuit-goderniaux", "standard")
_FIRST_AGE, _AGE = 20, 60
_ANNUITY, _INTEREST = Annuity(age=_AGE), Interest.parse("3%")


def trials(
    table: pd.DataFrame, cut: int, share: float = 1.0, closure: str = "kannisto"
) -> pd.DataFrame:
    """For each year, whether the limits of e(60) and of the price held, and how wide e's were.

    `share` of the lives are sampled at random.
    """
    return pd.DataFrame(_trials(table[table["age"] >= _FIRST_AGE], cut, share, closure))


def _trials(
    table: pd.DataFrame, cut: int, share: float, closure: str
) -> Iterator[dict[str, float]]:
    rng, standard = np.random.default_rng(cut), load_table("TD 88-90")
    for _, rows in table.groupby("year"):
        truth = LifeTable.from_m(rows["age"], rows["deaths"] / rows["exposure"], open_ended=True)
        seen = rows[rows["age"] <= cut]
        deaths = rng.binomial(seen["deaths"].round().astype(int), share)
        rates = graduate(
            Experience.from_arrays(seen["age"], deaths, seen["exposure"] * share)
        ).rates
        ages = closure_ages(rates)
        closures = {name: closure_named(name, standard, "male", *ages) for name in CLOSURES}
        _, made, _ = first_that_fits(rates, closures, closure, "The cut table")
        assert made is not None
        limits, (prices,) = made.ex_limits(), premium_limits([_ANNUITY], made, _INTEREST)
        assert limits is not None
        assert prices is not None
        low, high = (limit[made.position(_AGE)] for limit in limits)
        alive = truth.lx[truth.position(_AGE) :]
        price = alive / alive[0] @ 1.03 ** -np.arange(len(alive))
        yield {
            "e_held": low <= truth.expectancy(_AGE) <= high,
            "price_held": prices[0] <= price <= prices[1],
            "e_width": high - low,
        }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cuts", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--closure", choices=CLOSURES, default=CLOSURES[0])
    options = parser.parse_args()
    table = pd.read_csv(options.file)
    means = {
        (share, cut): trials(table, cut, share, options.closure).mean()
        for share, cut in product((1, 0.02), (60, 70, 80, 100))
    }
    print(pd.DataFrame(means).T.rename_axis(["share", "cut"]).round(2).to_string())


if __name__ == "__main__":
    main()

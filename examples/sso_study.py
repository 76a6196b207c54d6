"""The SSO study of 1390-1393 again, from its published figures.

    python examples/sso_study.py

The years 1390-1392 are pooled and graduated, as the study did. Our rates and the published ones
are then judged by Poisson deviance on those years, and on 1393, which neither fit saw. Exits of
1393 were under-reported, so there each set of rates is first rescaled to the year's total.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.graduation import (
    Experience,
    Fit,
    PSpline,
    Standard,
    actual_to_expected,
    graduate,
)
from lifetally.graduation.poisson import deviance
from lifetally.rates import Floats
from lifetally.user_tables.load import load_table

DATA = Path(__file__).parent / "data"
FITTED, UNSEEN = range(1390, 1393), 1393
EVENTS = {"death": "deaths", "disability": "disabilities"}
# Men's rates jump from age 60 to 61, as most retire. The women's table ends at 60.
BREAKS = {"male": [61], "female": [], "all": [61]}


def experience_of(decrement: str, sex: str) -> Experience:
    """The study counted age as year − year of birth, and published initial exposure."""
    table = pd.read_csv(DATA / "sso_experience_1390_1393.csv")
    events, exposure = EVENTS[decrement], f"{decrement}_exposure"
    return Experience.from_frame(table, events, exposure, initial=True, centre=0).select(sex=sex)


def published_q(decrement: str, sex: str) -> Floats:
    table = pd.read_csv(DATA / "sso_graduated_1390_1392.csv")
    return np.asarray(table[table["sex"] == sex][f"{decrement}_per_1000"] / 1000)


def fits() -> Iterator[tuple[str, str, Fit]]:
    for decrement in EVENTS:
        for sex, breaks in BREAKS.items():
            pooled = experience_of(decrement, sex).select(years=FITTED)
            yield decrement, sex, graduate(pooled, PSpline(breaks=breaks))


def misfit(experience: Experience, q: Floats, *, rescale: bool) -> float:
    counts = experience.counts()
    expected = counts.initial_exposure * q
    if rescale:
        expected *= counts.events.sum() / expected.sum()
    return deviance(counts.events, expected)


def contest() -> pd.DataFrame:
    """The deviance of the published graduation and of ours. Lower is better."""
    rows = []
    for decrement, sex, fit in fits():
        experience = experience_of(decrement, sex)
        row = {"decrement": decrement, "sex": sex, "edf": fit.edf, "tests": fit.tests().verdict}
        for period, years in (("fitted", FITTED), ("1393", UNSEEN)):
            for author, q in (("published", published_q(decrement, sex)), ("ours", fit.rates.q)):
                chosen = experience.select(years=years)
                row[f"{author}_{period}"] = misfit(chosen, q, rescale=years == UNSEEN)
        rows.append(row)
    return pd.DataFrame(rows)


def rates_per_1000(standard: Standard) -> pd.DataFrame:
    """Crude, published and graduated rates at some ages, beside the standard table's."""
    parts = []
    for decrement, sex, fit in fits():
        rates = fit.to_frame().set_index("age")[["crude", "graduated", "lower", "upper"]]
        rates.insert(1, "published", published_q(decrement, sex))
        if decrement == "death":
            rates["TD 88-90"] = -np.expm1(-standard.m(fit.rates.ages, fit.rates.centre))
        shown = 1000 * rates[rates.index.isin([20, 30, 40, 50, 60, 61, 70])]
        parts.append(shown.reset_index().assign(decrement=decrement, sex=sex))
    return pd.concat(parts).set_index(["decrement", "sex", "age"])


def against_standard(standard: Standard) -> pd.DataFrame:
    """Deaths over those expected on the standard table, by ten-year bands."""
    bands = {
        sex: actual_to_expected(experience_of("death", sex).select(years=FITTED), standard, band=10)
        for sex in BREAKS
    }
    return pd.concat(bands, names=["sex", "band"]).droplevel("band")


def by_year() -> pd.DataFrame:
    """Each year's deaths over those expected on the pooled rates. The fall is late reporting."""
    deaths = experience_of("death", "all")
    fit = graduate(deaths.select(years=FITTED), PSpline(breaks=BREAKS["all"]))
    return actual_to_expected(deaths, fit.rates, "year").set_index("year")


def main() -> None:
    table = load_table("TD88-90")
    standard = Standard(table.ages, table.qx, "TD 88-90")
    sections = {
        "Rates per 1,000, 1390-1392 pooled": rates_per_1000(standard),
        "Deaths against TD 88-90": against_standard(standard),
        "Deaths of men and women by year, against the pooled rates": by_year(),
        "Deviance (lower is better)": contest().set_index(["decrement", "sex"]),
    }
    for title, frame in sections.items():
        print(title, frame.round(3).to_string(na_rep=""), "", sep="\n")


if __name__ == "__main__":
    main()

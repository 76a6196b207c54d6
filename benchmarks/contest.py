"""The default graduation against R's mgcv, by the deviance of data that neither fit has seen.

    python -m benchmarks.contest CASES.csv
    python -m benchmarks.contest NEW.csv --draw ENGLAND_AND_WALES.csv --first-year 1965

A file of cases has, for each `case`, `year` and `age`: `deaths` and `exposure` to fit,
`unseen_deaths` and `unseen_exposure` to predict, whether to `rescale` the level to the unseen
total, and the log rates of mgcv's two fits. `--draw` makes such a file, and needs R with mgcv.
"""

import argparse
import subprocess
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.graduation import Experience, Method, PSpline, graduate
from lifetally.graduation.poisson import deviance

_HERE = Path(__file__).parent
_SSO = _HERE.parent / "examples/data/sso_experience_1390_1393.csv"
_PEERS = ["mgcv_reml_log_m", "mgcv_adaptive_log_m"]
# The share of England and Wales's men that is fitted, and their ages.
_SAMPLES = (
    *((share, first, 100) for share in (0.005, 0.05) for first in (0, 20)),
    (0.5, 0, 100),
    (0.001, 20, 100),
    (0.02, 20, 70),
    (0.02, 55, 100),
)


def ratios(cases: pd.DataFrame, method: Method | None = None) -> "pd.Series[float]":
    """Each case's unseen deviance, averaged over its years, over that of the better mgcv fit."""
    scores = []
    for (case, _), rows in cases.groupby(["case", "year"], sort=False):
        fit = graduate(
            Experience.from_frame(rows[["age", "deaths", "exposure"]], "deaths", "exposure"), method
        )
        curves = rows[_PEERS].assign(ours=fit.curve.log_m)
        scores.append({"case": case, **{name: _score(rows, curves[name]) for name in curves}})
    means = pd.DataFrame(scores).groupby("case", sort=False).mean()
    return means["ours"] / means[_PEERS].min(axis=1)


def _score(rows: pd.DataFrame, log_m: "pd.Series[float]") -> float:
    actual = rows["unseen_deaths"].to_numpy(float)
    expected = rows["unseen_exposure"].to_numpy() * np.exp(log_m.to_numpy())
    if rows["rescale"].any():
        expected *= actual.sum() / expected.sum()
    return deviance(actual, expected)


def draw(england: pd.DataFrame, first_year: int) -> pd.DataFrame:
    """Cases from every tenth year, and from samples of SSO's figures. The year is the seed."""
    rng = np.random.default_rng(first_year)
    return pd.concat([*_of_england(england, first_year, rng), *_of_sso(rng)])


def _of_england(
    table: pd.DataFrame, first_year: int, rng: np.random.Generator
) -> Iterator[pd.DataFrame]:
    for year in range(first_year, table["year"].max(), 10):
        rows, following = (table[table["year"] == held] for held in (year, year + 1))
        for share, first, last in _SAMPLES:
            sample = _sample(rows[rows["age"].between(first, last)], share, rng)
            yield sample.assign(case=f"EW share {share}, ages {first}-{last}")
        unseen = {f"unseen_{name}": following[name].to_numpy() for name in ("deaths", "exposure")}
        yield rows.assign(**unseen, rescale=1, case="EW next year")


def _of_sso(rng: np.random.Generator) -> Iterator[pd.DataFrame]:
    for (_, sex), rows in pd.read_csv(_SSO).groupby(["year", "sex"]):
        for exits, decrement in (("deaths", "death"), ("disabilities", "disability")):
            central = rows[f"{decrement}_exposure"] - rows[exits] / 2
            series = rows[["year", "age"]].assign(deaths=rows[exits], exposure=central)
            for share in {"male": (0.05, 0.5), "female": (0.5,)}.get(str(sex), ()):
                yield _sample(series, share, rng).assign(case=f"SSO share {share}, {exits} {sex}")


def _sample(rows: pd.DataFrame, share: float, rng: np.random.Generator) -> pd.DataFrame:
    """A random share of the lives is fitted, and the others are unseen."""
    deaths = rng.binomial(rows["deaths"].round().astype(int), share)
    return rows.assign(
        deaths=deaths,
        exposure=rows["exposure"] * share,
        unseen_deaths=rows["deaths"].round() - deaths,
        unseen_exposure=rows["exposure"] * (1 - share),
        rescale=0,
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.contest", description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("--draw", type=Path, help="deaths and exposure by year and age, 0-100")
    parser.add_argument("--first-year", type=int, default=1965)
    options = parser.parse_args()
    if options.draw:
        draw(pd.read_csv(options.draw), options.first_year).to_csv(options.cases, index=False)
        subprocess.run(["Rscript", _HERE / "peers/mgcv_fits.R", options.cases], check=True)
    cases = pd.read_csv(options.cases)
    table = pd.DataFrame({"default": ratios(cases), "pspline": ratios(cases, PSpline())})
    overall = {"geometric mean": np.exp(np.log(table).mean()), "worst": table.max()}
    print(pd.concat([table, pd.DataFrame(overall).T]).round(3).to_string())


if __name__ == "__main__":
    main()

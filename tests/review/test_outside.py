"""The release for outside readers."""

import json
import random
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import null_space
from tests.studies import copy_study

from lifetally.review.small_cells import experience

YEARS, LEAST = (1400, 1401, 1402), 5


def fund(seed):
    """A row for each life and year, in a fund that is thin at both ends and at age 50."""
    chance, rows = random.Random(seed), []
    for life in range(chance.choice([12, 150, 900])):
        age = round(chance.gauss(45, 9))
        for year in YEARS if age not in (49, 50) or chance.random() < 0.1 else ():
            exit_ = chance.choices([None, "death", "withdrawal"], [20, age / 25, 90 / age])[0]
            rows.append((life, year, age + year - YEARS[0], exit_, chance.random() if exit_ else 1))
            if exit_:
                break
    lives = pd.DataFrame(rows, columns=["life", "year", "age", "exit", "central_exposure"])
    return lives.assign(sex="female", state="active")


def published(lives):
    keys = ["year", "sex", "age", "state"]
    exposure = pd.concat(
        lives.assign(decrement=name, events=lives["exit"] == name)
        .groupby([*keys, "decrement"], as_index=False)[["events", "central_exposure"]]
        .sum()
        for name in ("death", "withdrawal")
    )
    return experience(exposure, lives.groupby(keys).size().reset_index(name="lives"), LEAST)


@pytest.mark.parametrize("seed", range(12))
def test_no_cell_is_small_and_no_sum_or_difference_of_cells_isolates_a_small_group(seed):
    lives = fund(seed)
    cells = published(lives).fillna({"first_age": -1, "last_age": 999})
    ages = np.unique(lives["age"])
    within = [(ages >= c.first_age) & (ages <= c.last_age) for c in cells.itertuples()]
    for cell, inside in zip(cells.itertuples(), within, strict=True):
        own = lives[lives["age"].isin(ages[inside])]
        assert (cell.lives, cell.events) == (len(own), (own["exit"] == cell.decrement).sum())
        assert cell.central_exposure == pytest.approx(own["central_exposure"].sum(), abs=0.5)
        assert cell.events >= LEAST
    exits = {
        name: count for name, count in Counter(lives["exit"].dropna()).items() if count >= LEAST
    }
    stayed = lives[lives["exit"].isna()]
    if stayed.groupby("year").size().max() >= LEAST:
        assert cells.groupby("decrement")["events"].sum().to_dict() == exits
    # A run of ages can be worked out exactly if it is at right angles to all that the cells hide.
    hidden = null_space(np.array([*within, np.zeros(len(ages))], float))
    running = np.vstack([np.zeros(hidden.shape[1]), hidden.cumsum(axis=0)])
    known = np.triu(np.abs(running[:, None] - running).sum(axis=2) < 1e-9, 1)
    assert known.sum() >= len(cells) / 2
    for first, end in zip(*np.nonzero(known), strict=True):
        assert stayed["life"][stayed["age"].between(ages[first], ages[end - 1])].nunique() >= LEAST


@pytest.mark.slow
def test_the_demo_is_published_with_one_table_of_counts_and_nothing_of_its_files(
    cli, demo, tmp_path
):
    study = copy_study(demo, tmp_path / "demo")
    for options, cause in [
        (["--min-lives=20"], "Add --outside"),
        (["--outside", "--min-lives=1"], "3 or more"),
    ]:
        assert cause in cli("publish", study, *options).err
    assert not (study / "releases").exists()
    folder = study / "outside" / "1393"
    assert cli("publish", study, "--outside", "--min-lives=20").out.strip() == str(folder)
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    counts = tables.pop("experience")
    assert counts["events"].min() >= 20
    assert (counts["lives"] - counts["events"]).min() >= 20
    inside = pd.read_csv(study / "results" / "exposure.csv")
    series = ["sex", "state", "decrement"]
    totals = inside.groupby(series)["events"].sum()
    assert counts.groupby(series)["events"].sum().to_dict() == totals[totals >= 20].to_dict()
    for name, rows in tables.items():
        assert not {"events", "exposure", "lives", "crude", "expected", "credibility"} & set(
            rows
        ), name
    quoted = pd.read_csv(study / "results" / "life_expectancy.csv")["ex"]
    assert tables["life_expectancy"]["ex"].tolist() == pytest.approx(quoted.tolist(), abs=0.005)
    fitted = pd.read_csv(study / "results" / "graduations.csv").set_index(series)["events"]
    assert fitted[fitted.index.isin(tables["graduated_rates"].set_index(series).index)].min() >= 20

    others = {path.name for path in folder.iterdir() if path.suffix != ".csv"}
    assert others == {"README.txt", "manifest.json"}
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["inputs"], manifest["published_by"]) == ({}, "")
    assert cli("verify", study, folder, "--recompute").status == 0
    assert cli("publish", study, "--outside", "--min-lives=20").status == 0
    assert "could subtract" in cli("publish", study, "--outside").err
    assert "Give each reader only one" in cli("publish", study, "--outside", "--name=again").err

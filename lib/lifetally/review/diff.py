"""Diff: what moved between two sets of results."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from lifetally.dictionary.provenance import Provenance
from lifetally.errors import InputError
from lifetally.study import Study
from lifetally.warehouse.folders import COMPARED, read_csv
from lifetally.warehouse.releases import MANIFEST, all_releases, last_release, read_manifest

_KEYS = ["measure", "year", "state", "decrement", "sex", "age"]


def find_results(study: Study, name: str | None) -> Path:
    """A release, a run, `results`, `previous` or a folder. By default, the last release."""
    runs = sorted(path for path in study.warehouse.glob("runs/[0-9]*") if path.is_dir())
    named = {path.name: path for path in (*runs, *all_releases(study.releases))}
    named |= {"results": study.results} | ({"previous": runs[-2]} if len(runs) > 1 else {})
    found = last_release(study.releases) or named.get("previous")
    if name is not None:
        found = named.get(name, Path(name))
    if found is None:
        raise InputError(f"{study.folder} has no release or earlier run to compare. Publish one.")
    if (found / MANIFEST).exists():
        read_manifest(found)
    if not all((found / needed).is_file() for needed in COMPARED):
        raise InputError(f"{found} holds no results. Name a folder, or one of: {', '.join(named)}.")
    return found


def moved(before: Path, after: Path) -> pd.DataFrame:
    """Each figure that differs. One that only one side has is empty on the other."""
    both = pd.merge(_figures(before, "before"), _figures(after, "after"), "outer", on=_KEYS)
    both = both[~np.isclose(both["before"], both["after"], rtol=1e-9, atol=0)]
    change = both["after"] - both["before"]
    per_cent = 100 * change / both["before"].where(both["before"] != 0)
    return both.assign(change=change, per_cent=per_cent).sort_values(_KEYS)


def cautions(before: Path, after: Path) -> Iterator[str]:
    """Settings that differ, so that a change is not put down to the data alone."""
    then, now = (Provenance.read(folder).settings for folder in (before, after))
    if keys := [f"`{key}`" for key in now if key != "name" and then.get(key) != now[key]]:
        yield f"the two were made with different settings: {', '.join(keys)}."


def _figures(folder: Path, side: str) -> pd.DataFrame:
    exposure = read_csv(folder, "exposure")
    years = exposure[exposure["decrement"] == "death"].groupby(["year", "state", "sex"])
    exits = exposure.groupby(["year", "state", "decrement", "sex"])
    measures = {
        "exits": (exits["events"].sum().reset_index(), "events"),
        "exposure": (years["central_exposure"].sum().reset_index(), "central_exposure"),
        "life_expectancy": (read_csv(folder, "life_expectancy"), "ex"),
        "rate": (read_csv(folder, "graduated_rates"), "graduated"),
    }
    rows = [
        {**row, "measure": measure, side: row[column]}
        for measure, (frame, column) in measures.items()
        for row in frame.to_dict("records")
    ]
    types = {"year": "Int64", "age": "Int64", "state": "string", "decrement": "string"}
    return pd.DataFrame(rows, columns=[*_KEYS, side]).astype({**types, side: "float64"})

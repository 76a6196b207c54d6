"""What is measured. Each job runs alone, and gives its figures by name."""

import json
import os
import shutil
import statistics
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import pandas as pd

from benchmarks import accuracy
from benchmarks.peers.census import GREGORIAN_LESS_PERSIAN
from benchmarks.store import Store
from benchmarks.studies import FIFTH_YEAR, RECIPES, YEARS, Studies
from benchmarks.timing import timed
from lifetally.report.scripts import vega_bundle
from lifetally.simulation.factors import valuation_text

Figures = dict[str, Any]
Job = Callable[[Studies], Figures]

LOW_MEMORY = "1GB"
_LIFETALLY = (sys.executable, "-m", "lifetally")
_HERE = Path(__file__).parent


def _duckdb(studies: Studies) -> Figures:
    study = studies.get("national")
    _warm(study.glob("extracts/**/*.csv"))
    return _peer(studies, "duckdb_floor", study)


def _actxps(studies: Studies) -> Figures:
    studies.get("national")
    _warm([studies.census()])
    years = (year + GREGORIAN_LESS_PERSIAN for year in (YEARS[0], YEARS[-1]))
    return _peer(studies, "actxps_study", studies.census(), *years)


def _peer(studies: Studies, script: str, *arguments: object) -> Figures:
    log = studies.folder / "logs" / script
    figures = timed([sys.executable, _HERE / "peers" / f"{script}.py", *arguments], log)
    answer = json.loads(log.with_suffix(".out").read_text().splitlines()[-1])
    true = accuracy.true_totals(studies.get("national"), YEARS)
    days = answer["days"] if "days" in answer else answer["years"] * 365.25
    return {**figures, "share_of_true_days": days / true["days"]}


def _embedded(studies: Studies) -> Figures:
    study = studies.get("national")
    _clear(study)
    # Its warehouse stays, for the fifth year.
    return {**_run(study, "embedded"), **accuracy.recovery(study)}


def _fifth_year(studies: Studies) -> Figures:
    study = studies.get("national")
    if not (study / "results").exists():
        _run(study, "before-fifth-year")
    (study / "fifth-year").rename(study / "extracts" / str(FIFTH_YEAR))
    try:
        return _run(study, "fifth-year")
    finally:
        _clear(studies.get("national"))


def _spark(studies: Studies) -> Figures:
    # Fetching the jars, the first time, is no part of a run.
    timed([*_LIFETALLY, "jars"], studies.folder / "logs/jars")
    return _from_nothing(studies.get("national"), "spark", "--engine", "spark")


def _low_memory(studies: Studies) -> Figures:
    study = studies.get("national")
    settings = (study / "study.toml").read_text() + f'\n[engine]\nmemory = "{LOW_MEMORY}"\n'
    (study / "low-memory.toml").write_text(settings)
    return _from_nothing(study, "low-memory", file="low-memory.toml")


def _valuation(studies: Studies) -> Figures:
    """The study with factors, valued too. Its two steps are set against the rest of its run."""
    study = studies.get("factors")
    settings = (study / "study.toml").read_text() + valuation_text(studies.lives, YEARS)
    (study / "valued.toml").write_text(settings)
    figures = _from_nothing(study, "valuation", file="valued.toml")
    steps = json.loads((studies.folder / "logs/valuation.json").read_bytes())["steps"]
    valuing = sum(step["seconds"] for step in steps if step["step"] in ("members", "value"))
    return {**figures, "valuing": valuing, "the_rest": figures["seconds"] - valuing}


def _store(studies: Studies) -> Figures:
    """One year, with its extracts and tables on a MinIO that shares this machine's cores."""
    if not (program := shutil.which("minio")):
        return {"not_run": "`minio` is not on the PATH. conda-forge has it as minio-server."}
    study = studies.get("one-year")
    settings = (study / "study.toml").read_text().replace('"extracts/', '"s3://lake/extracts/')
    (study / "store.toml").write_text(f'{settings}\n[storage]\nwarehouse = "s3://lake/tables"\n')
    with tempfile.TemporaryDirectory(dir=studies.folder) as folder:
        store = Store(Path(program), Path(folder))
        try:
            store.start()
            store.upload(study / "extracts", "lake/extracts")
            with patch.dict(os.environ, store.variables):
                return _from_nothing(study, "store", file="store.toml")
        finally:
            store.stop()


def _whole_run(name: str) -> Job:
    def job(studies: Studies) -> Figures:
        study = studies.get(name)
        days = accuracy.true_totals(study, RECIPES[name].years)["days"]
        return {**_from_nothing(study, name), "life_years": days / 365.25}

    return job


def _from_nothing(study: Path, name: str, *options: str, file: str = "study.toml") -> Figures:
    _clear(study)
    try:
        return _run(study, name, *options, file=file)
    finally:
        _clear(study)


def _run(study: Path, name: str, *options: str, file: str = "study.toml") -> Figures:
    _warm(study.glob("extracts/**/*.csv"))
    # Like the jars, the script of the charts is made once on a machine.
    vega_bundle()
    log = study.parent / "logs" / name
    figures = timed([*_LIFETALLY, "run", study / file, *options], log)
    entry = shutil.copy(max(study.glob("warehouse/runs/*.json")), log.with_suffix(".json"))
    stages: dict[str, float] = defaultdict(float)
    for step in json.loads(Path(entry).read_bytes())["steps"]:
        stages[step["stage"]] += step["seconds"]
    return {
        **figures,
        "stages": stages,
        "rows": int(pd.read_csv(study / "results/ledger.csv")["rows_read"].sum()),
        "ledger_errors": accuracy.ledger_errors(study),
        "exposure": accuracy.exposure_digest(study),
    }


def _clear(study: Path) -> None:
    for part in ("warehouse", "results"):
        shutil.rmtree(study / part, ignore_errors=True)


def _warm(files: Iterable[Path]) -> None:
    """Read the input once, so that no tool pays for a cold disk on behalf of the others."""
    for path in files:
        with path.open("rb") as file:
            while file.read(1 << 24):
                pass


def _demo(studies: Studies) -> Figures:
    folder = studies.folder / "demo"
    shutil.rmtree(folder, ignore_errors=True)
    vega_bundle()
    return timed([*_LIFETALLY, "demo", folder], studies.folder / "logs/demo")


def _commands(studies: Studies) -> Figures:
    """The median of five calls of each quick command."""
    experience = pd.read_csv(_HERE.parent / "examples/data/sso_experience_1390_1393.csv")
    series = studies.folder / "series.csv"
    experience.query("year == 1392 and sex == 'male'").to_csv(series, index=False)
    columns = ["--events", "deaths", "--exposure", "death_exposure", "--initial"]
    policy = ["term", "--table", "td-88-90", "--age", "40", "--term", "10"]
    commands = {
        "help": ["--help"],
        "price": ["price", *policy, "--interest", "16%:2,13%:2,10%", "--json"],
        "graduate": ["graduate", str(series), *columns],
    }
    logs = studies.folder / "logs"
    return {
        name: statistics.median(
            timed([*_LIFETALLY, *arguments], logs / name)["seconds"] for _ in range(5)
        )
        for name, arguments in commands.items()
    }


def _library(module: str) -> Job:
    return lambda studies: dict(import_module(f"benchmarks.{module}").measure())


# The fifth year follows the embedded run, whose warehouse it continues.
JOBS: dict[str, Job] = {
    "duckdb": _duckdb,
    "embedded": _embedded,
    "fifth-year": _fifth_year,
    "actxps": _actxps,
    "spark": _spark,
    "low-memory": _low_memory,
    **{name: _whole_run(name) for name in RECIPES if name != "national"},
    "valuation": _valuation,
    "store": _store,
    "placeholder": lambda studies: _from_nothing(studies.with_placeholder(), "placeholder"),
    "demo": _demo,
    "commands": _commands,
    "fits": _library("fits"),
    "forecasts": _library("forecasts"),
    "portfolio": _library("portfolio"),
}

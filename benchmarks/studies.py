"""The simulated studies, each written once and kept."""

import shutil
import sys
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path

from benchmarks.peers.census import write_census
from lifetally.simulation import simulate

SEED = 1
YEARS = range(1390, 1394)
FIFTH_YEAR = YEARS.stop
PLACEHOLDER_FILE = f"extracts/{YEARS[0]}/active_placeholder.csv"


@dataclass(frozen=True)
class Recipe:
    """How to simulate a study. `lives` is its size when the national one has 12 million a year."""

    lives: int
    years: range = YEARS[:1]
    form: str = "utf-8"
    history: bool = False
    moves: bool = False
    factors: bool = False


NATIONAL_LIVES = 12_000_000
RECIPES = {
    "national": Recipe(NATIONAL_LIVES, range(YEARS.start, FIFTH_YEAR + 1)),
    "moves": Recipe(NATIONAL_LIVES, YEARS, moves=True),
    "factors": Recipe(NATIONAL_LIVES, YEARS, factors=True),
    "tenth": Recipe(NATIONAL_LIVES // 10, YEARS),
    "large-year": Recipe(50_000_000),
    "one-year": Recipe(NATIONAL_LIVES),
    "windows-1256": Recipe(NATIONAL_LIVES, form="windows-1256"),
    "utf-16": Recipe(NATIONAL_LIVES, form="utf-16"),
    "history": Recipe(5_000_000, range(YEARS.stop - 30, YEARS.stop), history=True),
    "short-history": Recipe(5_000_000, range(YEARS.stop - 3, YEARS.stop), history=True),
}


@dataclass(frozen=True)
class Studies:
    """The studies of one size, side by side in a folder."""

    folder: Path
    lives: int

    def scaled(self, count: int) -> int:
        return count * self.lives // NATIONAL_LIVES

    def get(self, name: str) -> Path:
        """A study's folder. The national study's fifth year waits outside its extracts."""
        study, recipe = self.folder / name, RECIPES[name]
        if not (study / "study.toml").exists():
            print(f"Simulating {name}", file=sys.stderr)
            options = asdict(recipe)
            simulate(study, self.scaled(options.pop("lives")), SEED, **options)
        if (fifth := study / "extracts" / str(FIFTH_YEAR)).exists():
            fifth.rename(study / "fifth-year")
        return study

    def census(self) -> Path:
        """The national study's lives, for actxps."""
        path = self.folder / "census.parquet"
        if not path.exists():
            write_census(path, self.lives, SEED, YEARS)
        return path

    def with_placeholder(self) -> Path:
        """One year, and a further million rows that all have one ID."""
        study, source = self.folder / "placeholder", self.get("one-year")
        if (study / "study.toml").exists():
            return study
        for part in ("extracts", "truth"):
            shutil.copytree(source / part, study / part, dirs_exist_ok=True)
        rows = self.scaled(1_000_000)
        active = (study / PLACEHOLDER_FILE).with_name("active.csv")
        with active.open("rb") as lines, (study / PLACEHOLDER_FILE).open("wb") as out:
            out.write(next(lines))
            # Not 0, which the reader could set aside as empty before any row is grouped.
            out.writelines(b"1234567890" + line[line.find(b",") :] for line in islice(lines, rows))
        with (study / "truth/ledger.csv").open("a") as ledger:
            ledger.write(f"{YEARS[0]},{PLACEHOLDER_FILE},{rows},0,{rows},0\n")
        # They are 8% of the rows, so the usual gate would stop the run before its end.
        settings = (source / "study.toml").read_text() + "\n[gate]\nmax_quarantined = 0.2\n"
        (study / "study.toml").write_text(settings)
        return study

    def prepare(self) -> None:
        for name in RECIPES:
            self.get(name)
        self.census()
        self.with_placeholder()

"""Writing a simulated study, one block of lives at a time."""

import shutil
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from lifetally.calendars import PERSIAN
from lifetally.dictionary.spec import to_csv
from lifetally.errors import InputError, refuse
from lifetally.rates import Ints
from lifetally.simulation import factors as traits
from lifetally.simulation import habits, truth
from lifetally.simulation.days import EARLIEST_BIRTH_YEAR
from lifetally.simulation.defects import (
    DEFECTIVE_LIVES,
    DEFECTS,
    SOUND,
    Planted,
    plant,
    plant_among_moves,
)
from lifetally.simulation.folder import STUDY, staged
from lifetally.simulation.forms import FORMS, Typesetter
from lifetally.simulation.lives import block_sizes, draw_lives, reported_at_once
from lifetally.simulation.moves import with_moves
from lifetally.simulation.rows import (
    COLUMNS,
    FILES,
    FILES_WITH_MOVES,
    closed_rows,
    files_of,
    listed,
    rows_of,
)

MIN_LIVES, MAX_LIVES = 100, 500_000_000
# After 1414, a birth before 1295 would break the limit of 120 years as well.
YEARS = range(1360, 1415)

_BYTES_A_ROW = 52
_HISTORY = "extracts/history.csv"
_DEFECTIVE_ROWS = "truth/defective_rows.csv"
_STUDY = """\
# A simulated fund, shaped like Iran's Social Security Organization. Nobody in it is real.
# truth/ holds the rates that made it, and the defects that were planted.
name = "Simulated SSO"
simulated = true        # the reports say so
calendar = "persian"    # Solar Hijri dates
age_basis = "calendar"  # year less year of birth, as SSO reckons age; or "birthday" or "policy"

[extracts]
{extracts}

[report]
name_fa = "تأمین اجتماعی شبیه‌سازی‌شده"

[limits]
earliest_birth_year = {earliest}  # an earlier birth is taken for a mistake, and quarantined
"""


@dataclass(frozen=True)
class Simulated:
    """What was written: the study file, the rows of all extracts, and those that bear a defect."""

    study: Path
    rows: int
    defective_rows: int


def simulate(
    folder: Path | str,
    lives: int,
    seed: int,
    *,
    years: range = range(1390, 1394),
    defects: bool = True,
    form: str = "utf-8",
    history: bool = False,
    moves: bool = False,
    factors: bool = False,
    valuation: bool = False,
    habit: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Simulated:
    """Write `study.toml`, `extracts/` and `truth/` for a fund of about `lives` lives a year.

    The lives depend only on `lives`, `seed` and the first of the `years`. So further years leave
    the earlier files as they were, and `defects` and `form` (`utf-8`, `windows-1256`, `utf-16`)
    change only how the same lives are listed. With `history`, one file covers all the years and
    holds about `lives` lives in all. With `moves`, leavers return, the disabled recover and
    pension cases close. With `factors`, region, trade and pay change mortality by known ratios.
    With `valuation` too, the study values the fund under invented rules.
    `habit` names a way in which a real register would deliver the same lives, such as
    `late_dropped`. Then no defect is planted, and the truth is only of the lives themselves.
    `progress` is given the share done, from 0 to 1.
    """
    folder = Path(folder)
    refuse(_mistakes(lives, seed, years, form))
    if moves and factors:
        raise InputError("`moves` and `factors` cannot be simulated together. Choose one.")
    if valuation and not factors:
        raise InputError("`valuation` needs the pay and pensions that `factors` adds. Give both.")
    refuse(habits.mistakes(habit, years, history or moves))
    refuse(_lack_of_space(folder, lives * (1 if history else len(years)) * (1 + factors), form))
    periods = [years] if history else [range(year, year + 1) for year in years]
    periods = periods[-1:] if habit == "one_extract" else periods
    kinds = habits.files(habit, FILES_WITH_MOVES if moves else FILES)
    blocks = block_sizes(lives, len(periods[0]))
    tables: dict[str, list[truth.Record]] = {"ledger": [], "defects": [], "experience": []}

    study = _study_text(years, history) + traits.STUDY * factors
    with staged(folder, study + traits.valuation_text(lives, years) * valuation) as scratch:
        writer = _Writer(scratch, form, years[-1], traits.HEADERS * factors)
        written = 0
        for block, members in enumerate(blocks):
            fund = draw_lives(seed, block, members, years)
            fund = traits.with_factors(seed, block, fund, years) if factors else fund
            fund = with_moves(seed, block, fund, years, YEARS[-1]) if moves else fund
            fund = reported_at_once(fund) if history else fund
            fund = habits.living(habit, seed, block, fund, years)
            tables["experience"] += truth.experience(fund, years)
            fund = habits.recorded(habit, fund, years)
            for done, period in enumerate(periods, start=1):
                year, present = period[-1], listed(fund, period)
                random = np.random.default_rng([seed, block, 2, year])
                share = DEFECTIVE_LIVES if defects else 0
                if moves:
                    closed = closed_rows(fund, period)
                    planted = plant_among_moves(random, present, closed, year, share)
                elif habit:
                    present = habits.in_extract(habit, present, year, years)
                    rows = habits.as_delivered(habit, present, rows_of(present, year), year)
                    planted = plant(random, present, rows, year, 0)
                else:
                    planted = plant(random, present, rows_of(present, year), year, share)
                names = [_HISTORY] if history else [f"extracts/{year}/{name}" for name in kinds]
                files = np.minimum(files_of(planted.right, kinds), len(names) - 1)
                more = traits.cells_of(present, planted.right, year, FORMS[form]) if factors else []
                writer.append(planted, files, names, year, more)
                written += len(files)
                if not habit:
                    tables["ledger"] += truth.ledger(planted, files, names, year)
                    tables["defects"] += truth.defects(planted, files, names, year)
                if progress:
                    progress((block + done / len(periods)) / len(blocks))
        frames = {
            "forces": truth.forces(moves),
            "lags": truth.lags(history),
            "ledger": _total(tables["ledger"], ["extract", "file"]),
            "defects": _total(tables["defects"], ["extract", "file", "kind", "action"]),
            "experience": _total(tables["experience"], ["year", "sex", "state", "decrement"]),
        }
        if moves:
            frames["closures"] = truth.closures()
        if factors:
            frames["relative_risks"] = traits.true_risks()
        defective = frames["defects"]["rows"].sum()
        if habit:
            frames = {n: f for n, f in frames.items() if n not in ("lags", "ledger", "defects")}
            frames["experience"] = frames["experience"].filter(regex="^(?!.*_reported)")
        for name, frame in frames.items():
            (scratch / "truth" / f"{name}.csv").write_bytes(to_csv(frame).encode())
    return Simulated(folder / STUDY, written, int(defective))


class _Writer:
    """Appends blocks to the extracts, and lists their defective rows with the right values."""

    def __init__(self, folder: Path, form: str, last_year: int, more: tuple[str, ...]) -> None:
        self._folder = folder
        self._plain = Typesetter.of(FORMS["utf-8"], last_year, ())
        self._chosen = Typesetter.of(FORMS[form], last_year, more)
        self._rows: Counter[str] = Counter()
        self._write(
            _DEFECTIVE_ROWS, ",".join(["extract,file,line,kind", *COLUMNS]).encode() + b"\n"
        )

    def append(
        self,
        planted: Planted,
        files: Ints,
        names: Sequence[str],
        extract: int,
        more: Sequence[pa.Array],
    ) -> None:
        for file, name in enumerate(names):
            if name not in self._rows:
                self._write(name, self._chosen.header)
            here = np.flatnonzero(files == file)
            cells = [column.take(here) for column in more]
            self._write(name, self._chosen.lines(planted.written.take(here), more=cells))
            positions = np.flatnonzero(planted.kind[here] != SOUND)
            # The header is line 1.
            lines, bad = self._rows[name] + 2 + positions, here[positions]
            places = [
                f"{extract},{name},{line},{DEFECTS[kind].name},".encode()
                for line, kind in zip(lines.tolist(), planted.kind[bad].tolist(), strict=True)
            ]
            listing = self._plain.lines(planted.right[bad], pa.array(places, pa.binary()))
            self._write(_DEFECTIVE_ROWS, listing)
            self._rows[name] += len(here)

    def _write(self, name: str, content: bytes | memoryview) -> None:
        (self._folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (self._folder / name).open("ab") as file:
            file.write(content)


def _total(records: list[truth.Record], keys: list[str]) -> pd.DataFrame:
    if not records:
        return pd.DataFrame(columns=[*keys, "rows"])
    return pd.DataFrame(records).groupby(keys, as_index=False).sum()


def _study_text(years: range, history: bool) -> str:
    extracts = 'files = "extracts/{year}/*"  # a new year is a new folder'
    if history:
        first, last = PERSIAN.year(years[0]).first, PERSIAN.year(years[-1]).last
        covers = f'["{PERSIAN.format(first)}", "{PERSIAN.format(last)}"]'
        extracts = f'files = "{_HISTORY}"\ncovers = {covers}  # the first and last day in it'
    return _STUDY.format(extracts=extracts, earliest=EARLIEST_BIRTH_YEAR)


def _mistakes(lives: object, seed: object, years: object, form: object) -> Iterator[str]:
    if not (isinstance(lives, Integral) and MIN_LIVES <= int(lives) <= MAX_LIVES):
        yield f"`lives` is {lives!r}. Give a whole number from {MIN_LIVES} to {MAX_LIVES:,}."
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**32):
        yield f"`seed` is {seed!r}. Give a whole number from 0 to {2**32 - 1}."
    span = f"Give consecutive Solar Hijri years, earliest first, within {YEARS[0]}-{YEARS[-1]}."
    if not (isinstance(years, range) and years.step == 1):
        yield f"`years` is {years!r}. {span}"
    elif not YEARS.start <= years.start < years.stop <= YEARS.stop:
        yield f"`years` is {years.start}-{years.stop - 1}. {span}"
    if form not in FORMS:
        yield f"`form` is {form!r}. Use one of: {', '.join(FORMS)}."


def _lack_of_space(folder: Path, rows: int, form: str) -> Iterator[str]:
    needed = rows * _BYTES_A_ROW * len(FORMS[form].encode(["0"])[0])
    path = folder.absolute()
    free = shutil.disk_usage(next(each for each in (path, *path.parents) if each.exists())).free
    if needed > free:
        yield (
            f"{folder}: the extracts need about {needed / 1e9:,.1f} GB, and its disk has "
            f"{free / 1e9:,.1f} GB free. Ask for fewer `lives`, or choose another disk."
        )

"""Making small studies, running them, and reading what they give."""

import io
import shutil

import pandas as pd

from lifetally import open_study
from lifetally.hashes import hash_folder
from lifetally.study import load_study
from lifetally.warehouse import delta, schemas
from lifetally.warehouse.export import newest_table

HEADER = "policy_id,sex,birth_date,entry_date,status,status_date"
YEARLY = '[extracts]\nfiles = "extracts/{year}/*"\n'
OPEN_GATE = "[gate]\nmax_quarantined = 1\nmax_deaths_lost = 1\n"
KEYS = ["year", "sex", "age", "state", "decrement"]


def write_study(folder, files, settings=YEARLY, header=HEADER):
    """`files` maps a path under extracts/ to its lines."""
    for name, lines in files.items():
        path = folder / "extracts" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("\n".join([header, *lines]) + "\n", encoding="utf-8")
    (folder / "study.toml").write_text(settings, encoding="utf-8")
    return folder


def copy_study(source, folder, **replacements):
    """A writable copy, with these top-level settings changed."""
    shutil.copytree(source, folder, copy_function=shutil.copyfile, dirs_exist_ok=True)
    for path in (folder, *folder.rglob("*/")):
        path.chmod(0o755)
    set_settings(folder, **replacements)
    return folder


def set_settings(folder, **settings):
    path = folder / "study.toml"
    lines = path.read_text(encoding="utf-8").splitlines()
    kept = [line for line in lines if line.split(" = ")[0] not in settings]
    changed = [f'{key} = "{value}"' for key, value in settings.items()]
    path.write_text("\n".join([*changed, *kept]) + "\n", encoding="utf-8")


def add_settings(folder, text):
    with (folder / "study.toml").open("a", encoding="utf-8") as file:
        file.write(f"\n{text}\n")


def run(folder, until="expose", engine=None, **request):
    """Run a study, and return the names of the steps that were done."""
    return open_study(folder, engine=engine).run(until, **request).done


def table(folder, name):
    return pd.read_csv(io.StringIO(newest_table(load_study(folder), name).csv))


def assert_same_exposure(found, expected):
    """Counts are equal, and years agree to the nine decimals of the expected files."""
    found, expected = (frame.set_index(KEYS).sort_index() for frame in (found, expected))
    assert list(found.index) == list(expected.index)
    counts, years = ["events", "days"], ["central_exposure", "initial_exposure"]
    pd.testing.assert_frame_equal(found[counts], expected[counts], check_exact=True)
    pd.testing.assert_frame_equal(found[years], expected[years], rtol=0, atol=1e-9)


def stored(folder):
    """All that a warehouse holds: each Delta table's rows in any order, and each stage's tables."""
    held = hash_folder(folder / "warehouse" / "stages")
    for delta_table in schemas.TABLES:
        rows = delta.read(folder / "warehouse", delta_table)[delta_table.schema.names]
        held[delta_table.name] = sorted(rows.to_csv(index=False).splitlines())
    return held

"""A release for outside readers: the tables of a release, without its small cells."""

from pathlib import Path

from lifetally.calendars import CALENDARS
from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.outside import EXPERIENCE
from lifetally.dictionary.provenance import Provenance
from lifetally.dictionary.spec import to_csv
from lifetally.errors import InputError, refuse
from lifetally.report.folder import Results
from lifetally.review.small_cells import DIGITS, outside_tables
from lifetally.study import Study
from lifetally.warehouse.lock import locked
from lifetally.warehouse.releases import Manifest, alterations, freeze, read_manifest

MIN_LIVES = 10
_FEWEST = 3


def least_lives(outside: bool, asked: int | None) -> int | None:
    """The fewest lives in a cell, or None if no form for outside readers is wanted."""
    if asked is None:
        return MIN_LIVES if outside else None
    if not outside:
        raise InputError("--min-lives is for a release for outside readers. Add --outside.")
    if asked < _FEWEST:
        raise InputError(f"--min-lives is {asked}, which hides nobody. Use {_FEWEST} or more.")
    return asked


def publish_outside(study: Study, release: Path, least: int) -> Path:
    """Write `outside/NAME`, with a manifest that names no file, setting or person."""
    folder = study.folder / "outside" / release.name
    with locked(study.warehouse):
        refuse(alterations(release))
        inside = read_manifest(release)
        manifest = Manifest(
            published_at=inside.published_at,
            published_by="",
            provenance=inside.provenance.model_copy(update={"settings": {}}),
            inputs={},
            min_lives=least,
        )
        if folder.exists():
            return _made_before(folder, manifest)
        tables = outside_tables(Results(release), least)
        files = {f"{name}.csv": to_csv(rows).encode() for name, rows in tables.items()}
        columns = {name: list(rows.columns) for name, rows in tables.items()}
        files["README.txt"] = _about(inside.provenance, release.name, least, columns).encode()
        freeze(files, folder, manifest)
    return folder


def _made_before(folder: Path, manifest: Manifest) -> Path:
    before = read_manifest(folder)
    if (before.provenance, before.min_lives) != (manifest.provenance, manifest.min_lives):
        raise InputError(
            f"{folder} was made from run {before.provenance.run} with --min-lives "
            f"{before.min_lives}. A reader of two forms could subtract one from the other. If "
            "nobody outside has that one, delete it and publish again."
        )
    refuse(alterations(folder))
    return folder


def _about(provenance: Provenance, name: str, least: int, tables: dict[str, list[str]]) -> str:
    calendar = CALENDARS[provenance.calendar]
    lines = [
        f"{provenance.name}: release {name}, for outside readers",
        *["The data are simulated."] * provenance.simulated,
        f"From {calendar.format(provenance.first_date)} to {calendar.format(provenance.last_date)} "
        f"({provenance.calendar} calendar). Age basis: {provenance.age_basis}.",
        "",
        f"Every cell has at least {least} exits, and at least {least} lives that did not leave.",
        "Ages are put together to reach that. A group that is still too small is left out.",
        f"Fitted figures have {DIGITS} significant digits.",
    ]
    for table, columns in tables.items():
        spec = TABLES.get(table, EXPERIENCE)
        lines += [
            "",
            f"{table}.csv",
            *(f"  {column}: {spec.columns[column]}" for column in columns),
        ]
    return "\n".join(lines).replace("`", "") + "\n"

"""Releases: results frozen under a name, with a manifest of what they are and came from."""

import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel

from lifetally.dictionary.provenance import Provenance
from lifetally.errors import InputError
from lifetally.hashes import hash_folder
from lifetally.warehouse.atomic import replacing_folder

FORMAT = 1
MANIFEST = "manifest.json"


class Approval(BaseModel, frozen=True):
    by: str
    at: str


class Acceptance(BaseModel, frozen=True):
    """A finding that someone has read, and with which the results are published all the same."""

    finding: str
    reason: str
    by: str


class Manifest(BaseModel, frozen=True):
    format: int = FORMAT
    published_at: str
    published_by: str
    approval: Approval | None = None
    accepted: list[Acceptance] = []
    provenance: Provenance
    inputs: dict[str, str]
    """The hash of each file that the study read, by its path from the study's folder."""
    min_lives: int | None = None
    """In a release for outside readers, the fewest lives in a cell."""
    files: dict[str, str] = {}
    """The hash of each file of the release."""


def freeze(files: Mapping[str, Path | bytes], release: Path, manifest: Manifest) -> None:
    """Write a new release of these files, under these names, whole or not at all."""
    if not re.fullmatch(r"\w[\w.-]{0,79}", release.name):
        raise InputError(
            f"{release.name!r} cannot name a release. Use letters, digits, dots and dashes."
        )
    if release.exists():
        raise InputError(f"{release} exists, and a release is never changed. Give a new --name.")
    with replacing_folder(release) as draft:
        for name, content in files.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            if isinstance(content, bytes):
                (draft / name).write_bytes(content)
            else:
                shutil.copyfile(content, draft / name)
        listed = manifest.model_copy(update={"files": hash_folder(draft)})
        (draft / MANIFEST).write_text(listed.model_dump_json(indent=1), encoding="utf-8")
    for path in release.rglob("*"):
        if path.is_file():
            path.chmod(path.stat().st_mode & ~0o222)


def read_manifest(release: Path) -> Manifest:
    path = release / MANIFEST
    try:
        stored = json.loads(path.read_bytes())
        found = stored["format"]
        if found <= FORMAT:
            return Manifest.model_validate(stored)
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        raise InputError(f"{path} is missing or damaged. Restore it from a backup.") from None
    raise InputError(
        f"{release} has format {found}, and this lifetally reads up to format {FORMAT}. "
        "It was left untouched. Upgrade lifetally."
    )


def all_releases(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.is_dir())


def last_release(folder: Path) -> Path | None:
    """The one published last. `verify`, and not every run, complains of one that cannot be read."""
    dated = []
    for release in all_releases(folder):
        with suppress(InputError):
            dated.append((read_manifest(release).published_at, release))
    return max(dated)[1] if dated else None


def alterations(release: Path) -> Iterator[str]:
    """How a release differs from its manifest."""
    listed, found = read_manifest(release).files, hash_folder(release)
    del found[MANIFEST]
    for name in sorted(listed.keys() | found.keys()):
        if name not in listed:
            yield f"{release / name} is not in the manifest. Remove it."
        elif listed[name] != found.get(name):
            change = "has been changed" if name in found else "is missing"
            yield f"{release / name} {change}. Restore it from a backup."

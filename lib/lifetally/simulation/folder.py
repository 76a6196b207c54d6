"""The study's folder: a simulation replaces only what an earlier one wrote."""

import hashlib
import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lifetally.errors import InputError

STUDY = "study.toml"
_MANIFEST = "truth/manifest.json"
_CURE = "Choose an empty folder, or move it away."


@contextmanager
def staged(folder: Path, study: str) -> Iterator[Path]:
    """A scratch folder whose files take their place only if they are all written.

    An earlier simulation's study file that has since been edited is kept, provided that it began
    as the one which would be written now.
    """
    earlier = _read_manifest(folder)
    keep_study = _check(folder, earlier, hashlib.sha256(study.encode()).hexdigest())
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".simulating-", dir=folder) as name:
        scratch = Path(name)
        (scratch / STUDY).write_bytes(study.encode())
        yield scratch
        manifest = {name: _hash(scratch / name) for name in _files(scratch)}
        (scratch / _MANIFEST).write_text(json.dumps(manifest, indent=1))
        for name in _files(folder):
            if name != STUDY:
                (folder / name).unlink()
                # An empty year's folder would look like a missing extract.
                with suppress(OSError):
                    (folder / name).parent.rmdir()
        for name in [_MANIFEST, *manifest]:
            if not (name == STUDY and keep_study):
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (scratch / name).replace(folder / name)


def _check(folder: Path, earlier: dict[str, str], study_hash: str) -> bool:
    """Refuse a folder in which anything would be lost; say whether to keep its study file."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and the study needs a folder. {_CURE}")
    keep_study = False
    for name in _files(folder):
        if name not in earlier:
            raise InputError(f"{folder / name} is not from a simulation, and is kept. {_CURE}")
        if _hash(folder / name) == earlier[name]:
            continue
        if name != STUDY or earlier[name] != study_hash:
            raise InputError(f"{folder / name} has changed since it was simulated. {_CURE}")
        keep_study = True
    return keep_study


def _files(folder: Path) -> list[str]:
    """The study file, the extracts and the truth, without the manifest or hidden files."""
    paths = [folder / STUDY]
    for part in ("extracts", "truth"):
        paths += [folder / part, *sorted((folder / part).rglob("[!.]*"))]
    # A link to a folder is not searched, so it counts as a file that no simulation wrote.
    names = [p.relative_to(folder).as_posix() for p in paths if p.is_file() or p.is_symlink()]
    return [name for name in names if name != _MANIFEST]


def _read_manifest(folder: Path) -> dict[str, str]:
    path = folder / _MANIFEST
    if not path.is_file():
        return {}
    with suppress(ValueError):
        if isinstance(manifest := json.loads(path.read_bytes()), dict) and STUDY in manifest:
            return manifest
    raise InputError(f"{path} is not from a simulation, and is kept. {_CURE}")


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()

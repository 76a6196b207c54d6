"""Verify: a release is worked out again from its extracts, apart from the study's warehouse."""

import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from lifetally.dictionary.catalogue import TABLES
from lifetally.dictionary.spec import from_csv
from lifetally.errors import refuse
from lifetally.extracts.discovery import find_extracts
from lifetally.hashes import sha256
from lifetally.pipeline.plan import tables_read
from lifetally.pipeline.runner import Progress, Request, bring_up_to_date
from lifetally.places import Place, tidy_away
from lifetally.review import corrected
from lifetally.stages.names import Stage
from lifetally.study import Study
from lifetally.version import __version__
from lifetally.warehouse.export import newest_table
from lifetally.warehouse.lock import locked
from lifetally.warehouse.releases import Manifest, read_manifest

# Counts must be equal. Fitted figures may move in their last digits with the numerical libraries.
_TOLERANCE = 1e-6


class Recomputed(NamedTuple):
    problems: list[str]
    slight: str = ""
    """What corrected rules have changed, if that is too little to be a problem."""


def recompute(study: Study, release: Path, progress: Progress) -> Recomputed:
    """How a release's tables differ from those that its own settings and inputs now give."""
    manifest, scratch = read_manifest(release), study.warehouse / "scratch"
    # A cluster's workers may see nothing but the store.
    store = study.store and study.store / "scratch" / uuid.uuid4().hex
    with locked(study.warehouse):
        shutil.rmtree(scratch, ignore_errors=True)
        try:
            twin = _as_published(study, release, manifest, scratch, store)
            bring_up_to_date(twin, Request(until=Stage.value), progress)
            return _judged(release, twin, manifest.provenance.versions["lifetally"])
        finally:
            tidy_away(scratch)
            if store:
                tidy_away(store)


def _as_published(
    study: Study, release: Path, manifest: Manifest, scratch: Path, store: Place | None
) -> Study:
    """A study that sees the release's inputs alone, and none that came later."""
    # Deep enough that a path which climbs out of the study's folder stays inside the scratch one.
    depth = max(Path(os.path.normpath(name)).parts.count("..") for name in manifest.inputs)
    folder = scratch.joinpath(*["study"] * (depth + 1))
    folder.mkdir(parents=True)
    copies = {sha256(path): path for path in release.glob("inputs/*")}
    problems = []
    for name, expected in manifest.inputs.items():
        source = copies.get(expected, study.locate(name))
        link = Path(os.path.normpath(folder / name))
        if not (source.is_file() and sha256(source) == expected):
            problems.append(
                f"{source} is missing, or is not the file that release {release.name} was made "
                "from. Put the original back to recompute it."
            )
        elif isinstance(source, Path) and link.is_relative_to(scratch):
            _link(link, source)
    refuse(problems)
    settings = manifest.provenance.settings
    extracts = {**settings["extracts"]}
    extracts["files"] = study.name_of(study.locate(extracts["files"]))
    jars = study.engine.jars and str(study.folder / Path(study.engine.jars).expanduser())
    engine = study.engine.model_copy(update={"jars": jars})
    storage = {"warehouse": str(store)} if store else {}
    twin = Study.model_validate(
        {**settings, "extracts": extracts, "engine": engine, "storage": storage}
    )
    twin = twin.at(folder / "study.toml").as_in(manifest.provenance.versions["lifetally"])
    # Extracts on a store or another drive are read where they are, among those that came later.
    later = [name for name in _extracts_of(twin) if name not in manifest.inputs]
    own = [f"{study.store}/*"] * bool(study.store)
    ignored = twin.extracts.model_copy(update={"ignore": (*twin.extracts.ignore, *own, *later)})
    twin = twin.model_copy(update={"extracts": ignored})
    # A table named by its full path is read where it is, and not from the release's copy.
    refuse(
        f"{path} is not the file that release {release.name} was made from. Put the original "
        f"back to recompute it: {release / 'inputs'} has a copy."
        for path in dict.fromkeys(tables_read(twin))
        if sha256(path) not in copies
    )
    return twin


def _link(link: Path, source: Path) -> None:
    link.parent.mkdir(parents=True, exist_ok=True)
    try:
        link.symlink_to(source.absolute())
    except OSError:  # Windows lets few accounts make links
        shutil.copyfile(source, link)


def _extracts_of(study: Study) -> list[str]:
    return [study.name_of(path) for extract in find_extracts(study) for path in extract.files]


def _judged(release: Path, twin: Study, made_by: str) -> Recomputed:
    differing = dict(_differences(release, twin))
    rules = list(corrected.corrected_rules(twin)) if differing and twin.as_in_0_1 else []
    explained = [name for name in differing if rules and name not in corrected.BEFORE_THE_RULES]
    version = "" if made_by == __version__ else f" It was made by lifetally {made_by}."
    cure = "Do not rely on it: publish a new release."
    problems = [
        f"{release / name}.csv differs from its recomputation in {', '.join(columns)}.{version} "
        + cure
        for name, columns in differing.items()
        if name not in explained
    ]
    if not explained:
        return Recomputed(problems)
    said = [f"{release} now gives other figures, in {len(explained)} tables.{version}", *rules]
    said += filter(None, [corrected.expectancies_moved(release, twin)])
    if corrected.largest_move(release, twin) > corrected.SLIGHT:
        return Recomputed([*problems, "\n".join([*said, cure])])
    stands = f"No life expectancy, premium or total exposure moves by over {corrected.SLIGHT:.1%}."
    return Recomputed(problems, "\n".join([*said, stands]))


def _differences(release: Path, twin: Study) -> Iterator[tuple[str, list[str]]]:
    """Each table that differs, with the columns that do."""
    for path in sorted(release.glob("*.csv")):
        if path.stem not in TABLES or path.stem in ("warnings", "not_read", "liability_change"):
            continue
        then, now = from_csv(path), newest_table(twin, path.stem).frame()
        if path.stem == "checks":
            # A later version may have more checks, and describe the same one in other words.
            now = now[now["check"].isin(then["check"])].reset_index(drop=True)
            then = then.drop(columns="description")
        if columns := [str(name) for name in then if not _same(then[name], now.get(name))]:
            yield path.stem, columns


def _same(then: "pd.Series[float]", now: "pd.Series[float] | None") -> bool:
    if now is None or len(now) != len(then):
        return False
    if "f" in (then.dtype.kind, now.dtype.kind) and "O" not in (then.dtype.kind, now.dtype.kind):
        return bool(np.allclose(then, now, rtol=_TOLERANCE, atol=1e-12, equal_nan=True))
    return then.equals(now)

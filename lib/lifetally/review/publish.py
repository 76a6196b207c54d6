"""Publish: the present results become a release."""

from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from lifetally.dictionary.provenance import Provenance
from lifetally.errors import InputError
from lifetally.hashes import sha256
from lifetally.pipeline.plan import Plan, tables_read
from lifetally.report.folder import Results
from lifetally.review import sign_off
from lifetally.stages.context import Run
from lifetally.study import Study
from lifetally.warehouse.folders import made_files
from lifetally.warehouse.lock import locked
from lifetally.warehouse.releases import Approval, Manifest, freeze, last_release, read_manifest
from lifetally.warehouse.runlog import who


def publish(
    study: Study,
    name: str | None,
    approved_run: str | None,
    approval: Approval | None = None,
    accept: Mapping[str, str] | None = None,
) -> Path:
    """Freeze the results, if they are up to date. Results are never published twice.

    `accept` has a reason for each finding that is accepted.
    """
    with locked(study.warehouse):
        run = Run(study)
        provenance = _of_current_results(run, approved_run)
        last = last_release(study.releases)
        if last and name in (None, last.name) and read_manifest(last).provenance == provenance:
            return last
        results, signer = Results(study.results), approval.by if approval else who()
        accepted = sign_off.accepted(results.table("findings"), accept or {}, signer)
        # Rules and tables hold no personal data, so the release keeps its own copies.
        own = [*study.folder.glob("expectations/*.json")]
        own += tables_read(study)
        read = [*own, *(study.folder / "corrections" / kept for kept in run.corrections.rounds)]
        manifest = Manifest(
            published_at=datetime.now(UTC).isoformat(timespec="microseconds"),
            published_by=who(),
            approval=approval,
            accepted=accepted,
            provenance=provenance,
            inputs=run.sha256s | {study.name_of(path): sha256(path) for path in read},
        )
        kept = {f"inputs/{sha256(path)[:12]}-{path.name}": path for path in own}
        release = study.releases / (name or _next_name(study, provenance.extracts[-1]))
        if name and release.name != name:
            raise InputError(f"--name {name!r} is a path. Use letters, digits, dots and dashes.")
        if name in ("results", "previous"):
            raise InputError(f"--name {name} means something else to `diff`. Choose another.")
        note = {sign_off.NOTE: sign_off.note(study, results, manifest).encode()}
        files = {**made_files(study.results), **kept, "study.toml": study.path}
        freeze({**files, **note}, release, manifest)
        return release


def approval_of(by: str | None, at: str | None) -> Approval | None:
    """Who approved a release, and when: by default, now."""
    if not (by and by.strip()):
        if by is not None or at is not None:
            raise InputError("The approval has no name. Give the approver's with --approved-by.")
        return None
    try:
        moment = datetime.fromisoformat(at) if at else datetime.now(UTC)
        if not 2000 <= moment.year <= datetime.now(UTC).year + 1:
            raise ValueError(at)
    except ValueError:
        raise InputError(
            f"--approved-at is {at!r}. Write a Gregorian time, such as 2025-04-20T09:30+03:30."
        ) from None
    return Approval(by=by.strip(), at=moment.astimezone(UTC).isoformat(timespec="seconds"))


def _of_current_results(run: Run, approved_run: str | None) -> Provenance:
    results = run.study.results
    for step, state, why in Plan(run).status():
        if state != "current":
            raise InputError(
                f"{results} is not up to date (step `{step}`: {why}). Run the study, read its "
                "report, and then publish."
            )
    provenance = Provenance.read(results)
    if approved_run not in (None, provenance.run):
        raise InputError(
            f"{results} is of run {provenance.run}, and not of {approved_run}. Have the present "
            "results approved."
        )
    return provenance


def _next_name(study: Study, year: int) -> str:
    names = (f"{year}" if n == 1 else f"{year}-{n}" for n in count(1))
    return next(name for name in names if not (study.releases / name).exists())

"""How both pages say where they came from: the run, its messages, versions and settings."""

import datetime
import json
from collections.abc import Iterator, Mapping

import pandas as pd

from lifetally.report.document import CODE, PROSE, TEXT, Block, Fold, Table, Words
from lifetally.report.folder import Results
from lifetally.report.language import say


def made_on(results: Results) -> datetime.date:
    return datetime.datetime.fromisoformat(results.provenance.made_at).date()


def origin(results: Results) -> list[Block]:
    provenance = results.provenance
    said = results.table("warnings")
    settings = pd.DataFrame(_flat(provenance.settings), columns=["setting", "value"])
    versions = pd.DataFrame(provenance.versions.items(), columns=["software", "version"])
    return [
        say("origin.run", run=provenance.run, made=made_on(results)),
        Table("warnings", say("table.warnings"), said, {"stage": Words("stage"), "message": PROSE}),
        Fold(
            say("origin.settings_and_versions"),
            [
                Table(
                    "settings",
                    say("origin.settings"),
                    settings,
                    dict.fromkeys(settings.columns, CODE),
                ),
                Table(
                    "versions",
                    say("origin.versions"),
                    versions,
                    dict.fromkeys(versions.columns, TEXT),
                ),
            ],
            printed=True,
        ),
    ]


def _flat(settings: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Each setting that has a value, under its dotted key."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value not in (None, []):
            yield prefix + key, json.dumps(value, ensure_ascii=False)

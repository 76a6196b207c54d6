"""Measure lifetally and its peers on simulated studies, and print the figures as Markdown.

Figures are saved after each job, in FOLDER/LIVES/figures.json. The tables show all that is saved
there, so a job that is run alone is set against the last figures of its peers.
"""

import argparse
import json
import os
import platform
import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import psutil

from benchmarks.jobs import JOBS
from benchmarks.studies import NATIONAL_LIVES, Studies
from benchmarks.targets import report

# With fewer, the placeholder's ID would be on too few rows to be taken for one.
_FEWEST_LIVES = 20_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status 1 means that a job failed; a target that is missed shows only in the table."""
    options = _parse(arguments)
    studies = Studies(options.folder.absolute() / str(options.lives), options.lives)
    studies.folder.mkdir(parents=True, exist_ok=True)
    if options.prepare:
        studies.prepare()
        return 0
    path = studies.folder / "figures.json"
    saved = json.loads(path.read_bytes()) if path.exists() else {}
    chosen = [name for name in JOBS if options.only is None or name in options.only]
    for name in chosen:
        print(f"Measuring {name}", file=sys.stderr)
        try:
            figures = JOBS[name](studies)
        except Exception as error:  # one job's failure must not cost the others their turn
            figures = {"failed": f"{type(error).__name__}: {error}"}
            print(f"  {figures['failed']}", file=sys.stderr)
        saved[name] = {**figures, "measured_at": f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"}
        path.write_text(json.dumps(saved, indent=1))
    print(
        f"{options.lives:,} simulated lives a year; {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 1e9:.0f} GB, {platform.system()} {platform.machine()}, "
        f"Python {platform.python_version()}.\n"
    )
    print(report({name: saved[name] for name in JOBS if name in saved}))
    return int(any("failed" in saved[name] for name in chosen))


def _parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--lives",
        type=int,
        default=NATIONAL_LIVES,
        help="lives a year; every study is scaled with it (default: %(default)s)",
    )
    parser.add_argument(
        "--only",
        nargs="*",
        choices=JOBS,
        metavar="JOB",
        help=f"some of {', '.join(JOBS)}; or none, to print the saved figures",
    )
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path("build/bench"),
        help="keeps the studies, about 16 GB at full size (default: %(default)s)",
    )
    parser.add_argument("--prepare", action="store_true", help="only simulate the studies")
    options = parser.parse_args(arguments)
    if options.lives < _FEWEST_LIVES:
        parser.error(f"--lives must be at least {_FEWEST_LIVES}")
    return options


if __name__ == "__main__":
    sys.exit(main())

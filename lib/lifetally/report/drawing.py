"""Drawing many charts on another core. It takes a process, since vl-convert holds the GIL."""

import json
import subprocess
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from lifetally.report.saving import Spec, rendered


@contextmanager
def drawing(specs: Mapping[Path, Spec]) -> Iterator[None]:
    """Draw these charts while the block runs, and then write each to its SVG file."""
    command, given = [sys.executable, "-P", "-m", __name__], json.dumps([*specs.values()])
    with ThreadPoolExecutor(1) as pool:
        drawn = pool.submit(subprocess.run, command, input=given, capture_output=True, text=True)
        yield
    if drawn.result().returncode:
        raise RuntimeError(f"The charts could not be drawn.\n{drawn.result().stderr}")
    for path, picture in zip(specs, json.loads(drawn.result().stdout), strict=True):
        path.write_bytes(picture.encode())


if __name__ == "__main__":
    pictures = [rendered(spec, ".svg").decode() for spec in json.load(sys.stdin)]
    json.dump(pictures, sys.stdout)

"""Gather all that lifetally needs on a server with no internet: `python tools/bundle.py FOLDER`.

Run it with the Python in which lifetally is installed, on the server's kind of system.
"""

import argparse
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path

from lifetally.engine.jars import find_java
from lifetally.errors import LifetallyError
from lifetally.hashes import sha256

ROOT = Path(__file__).parent.parent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="a new folder for the bundle")
    parser.add_argument("--airflow", action="store_true", help="add Airflow's packages")
    parser.add_argument("--no-jars", action="store_true", help="leave out what only Spark needs")
    parser.add_argument("--repository", help="a Maven mirror for the jars")
    options = parser.parse_args()
    folder = options.folder.absolute()
    if folder.exists() and (folder.is_file() or any(folder.iterdir())):
        parser.error(f"{folder} is not an empty folder. Name a new one.")

    if not options.no_jars:
        try:
            find_java()
        except LifetallyError:
            parser.error("Java is needed to fetch Spark's jars. Install it, or give --no-jars.")
        mirror = ["--repository", options.repository] if options.repository else []
        _run("lifetally", "jars", str(folder / "jars"), "--s3", *mirror)
    project = ".[airflow]" if options.airflow else "."
    wheels = folder / "wheels"
    _run("pip", "wheel", "--quiet", "-c", "constraints.txt", "--wheel-dir", str(wheels), project)
    (folder / "requirements.txt").write_text(_requirements(wheels), encoding="utf-8")
    print(f"Copy {folder} to the server. There: pip install -r {folder.name}/requirements.txt")


def _run(*command: str) -> None:
    if status := subprocess.run([sys.executable, "-m", *command], cwd=ROOT).returncode:
        sys.exit(status)


def _requirements(wheels: Path) -> str:
    """With these lines pip asks no index, and refuses a wheel that has changed on the way."""
    lines = [
        f"# For Python {platform.python_version()} on {sysconfig.get_platform()}.",
        "--no-index",
        f"--find-links {wheels.name}",
    ]
    for wheel in sorted(wheels.glob("*.whl")):
        name, version, *_ = wheel.name.split("-")
        lines.append(f"{name}=={version} --hash=sha256:{sha256(wheel)}")
    return "\n".join([*lines, ""])


if __name__ == "__main__":
    main()

"""The two jars that give Apache Spark its Delta tables: fetched once, checked, and kept."""

import os
import shutil
import subprocess
import tempfile
from importlib.resources import files
from pathlib import Path
from xml.sax.saxutils import quoteattr

from lifetally.errors import LifetallyError
from lifetally.hashes import sha256
from lifetally.packaged import cache_folder
from lifetally.study import Study

_VERSION = "4.4.1"
_SHA256 = {
    "delta-spark_4.2_2.13": "2b1d2cd411bf0bbced64b96fe621f8ffce7bb6e394c8064ab783fc6edce449be",
    "delta-storage": "f585818d646cb3625b305270ec24f3e6f0b6ea63ed9bac1ae8f340f8faaeae8f",
}


def default_folder() -> Path:
    return cache_folder() / "jars"


def find_java() -> str:
    home = os.environ.get("JAVA_HOME")
    if java := shutil.which("java", path=str(Path(home, "bin")) if home else None):
        return java
    raise LifetallyError(
        "The Spark engine needs Java 17 or later, and there is none "
        f"{f'in JAVA_HOME ({home})' if home else 'on the PATH'}. Install it (on Debian: apt "
        "install openjdk-17-jre-headless), or use --engine embedded, which needs none."
    )


def jars_of(study: Study) -> list[Path]:
    folder = study.folder / Path(study.engine.jars or default_folder()).expanduser()
    return delta_jars(folder, study.engine.repository)


def delta_jars(folder: Path, repository: str | None = None) -> list[Path]:
    """The jars in a folder, fetched from Maven Central or a mirror if they are not there."""
    jars = []
    for artifact, expected in _SHA256.items():
        jar = folder / f"{artifact}-{_VERSION}.jar"
        if not jar.exists():
            _fetch(artifact, jar, repository)
        elif sha256(jar) != expected:
            raise LifetallyError(f"{jar} is not the published jar. Remove it, and fetch it again.")
        jars.append(jar)
    return jars


def _fetch(artifact: str, jar: Path, repository: str | None) -> None:
    """Fetch with the Ivy that Spark ships, which follows Java's own proxy and trust settings."""
    ivy = next(Path(str(files("pyspark")), "jars").glob("ivy-*.jar"))
    root = f"root={quoteattr(repository)}" if repository else ""
    jar.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=jar.parent.absolute()) as scratch:
        Path(scratch, "ivy.xml").write_text(
            f'<ivysettings><settings defaultResolver="maven"/>'
            f"<caches defaultCacheDir={quoteattr(scratch)}/>"
            f'<resolvers><ibiblio name="maven" m2compatible="true" usepoms="false" {root}/>'
            f"</resolvers></ivysettings>",
            encoding="utf-8",
        )
        command = [
            find_java(),
            "-jar",
            str(ivy),
            "-settings",
            "ivy.xml",
            "-retrieve",
            "[artifact].[ext]",
        ]
        command += ["-dependency", "io.delta", artifact, _VERSION]
        subprocess.run(command, cwd=scratch, capture_output=True, check=False)
        found = Path(scratch, f"{artifact}.jar")
        if not found.exists() or sha256(found) != _SHA256[artifact]:
            raise LifetallyError(
                f"{jar} is missing, and {repository or 'Maven Central'} did not give the "
                "published jar. On a machine with internet run `lifetally jars DIR`, copy that "
                'folder here, and set jars = "DIR" under [engine]; or name a Maven mirror there, '
                'as repository = "...".'
            )
        found.replace(jar)

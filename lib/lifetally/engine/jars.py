"""The jars that give Apache Spark its Delta tables, and S3: fetched once, checked, and kept."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

from lifetally.errors import LifetallyError
from lifetally.hashes import sha256
from lifetally.packaged import cache_folder
from lifetally.study import Study


class _Jar(NamedTuple):
    group: str
    artifact: str
    version: str
    sha256: str

    @property
    def name(self) -> str:
        return f"{self.artifact}-{self.version}.jar"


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
    return spark_jars(folder, study.engine.repository, s3=study.store is not None)


def spark_jars(folder: Path, repository: str | None = None, *, s3: bool = False) -> list[Path]:
    """The jars in a folder, fetched from Maven Central or a mirror if they are not there."""
    lines = files("lifetally.engine").joinpath("jars.txt").read_text("utf-8").splitlines()
    listed = [_Jar(*line.split()) for line in lines if not line.startswith("#")]
    wanted = [jar for jar in listed if s3 or jar.group == "io.delta"]
    for jar in wanted:
        if (path := folder / jar.name).exists() and sha256(path) != jar.sha256:
            raise LifetallyError(f"{path} is not the published jar. Remove it, and fetch it again.")
    if missing := [jar for jar in wanted if not (folder / jar.name).exists()]:
        _fetch(missing, folder, repository)
    return [folder / jar.name for jar in wanted]


def _fetch(jars: Sequence[_Jar], folder: Path, repository: str | None) -> None:
    """Fetch with the Ivy that Spark ships, which follows Java's own proxy and trust settings."""
    ivy = next(Path(str(files("pyspark")), "jars").glob("ivy-*.jar"))
    root = f"root={quoteattr(repository)}" if repository else ""
    needs = (f'<dependency org="{j.group}" name="{j.artifact}" rev="{j.version}"/>' for j in jars)
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.absolute()) as scratch:
        Path(scratch, "settings.xml").write_text(
            f'<ivysettings><settings defaultResolver="maven"/>'
            f"<caches defaultCacheDir={quoteattr(scratch)}/>"
            f'<resolvers><ibiblio name="maven" m2compatible="true" usepoms="false" {root}/>'
            f"</resolvers></ivysettings>",
            encoding="utf-8",
        )
        Path(scratch, "ivy.xml").write_text(
            '<ivy-module version="2.0"><info organisation="lifetally" module="jars"/>'
            f"<dependencies>{''.join(needs)}</dependencies></ivy-module>",
            encoding="utf-8",
        )
        command = [find_java(), "-jar", str(ivy), "-settings", "settings.xml", "-ivy", "ivy.xml"]
        command += ["-retrieve", "[artifact]-[revision].[ext]"]
        subprocess.run(command, cwd=scratch, capture_output=True, check=False)
        for jar in jars:
            found = Path(scratch, jar.name)
            if not found.exists() or sha256(found) != jar.sha256:
                option = " --s3" * any(one.group != "io.delta" for one in jars)
                raise LifetallyError(
                    f"{folder / jar.name} is missing, and {repository or 'Maven Central'} did not "
                    "give the published jar. On a machine with internet run `lifetally jars "
                    f'DIR{option}`, copy that folder here, and set jars = "DIR" under [engine]; or '
                    'name a Maven mirror there, as repository = "...".'
                )
            found.replace(folder / jar.name)

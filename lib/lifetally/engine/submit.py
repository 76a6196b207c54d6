"""What Apache Spark must be told before its JVM starts, and the `spark-submit` that tells it."""

import os
import sys
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from lifetally.engine.jars import find_java, jars_of
from lifetally.packaged import packaged
from lifetally.study import Study


def launch_settings(study: Study) -> dict[str, str | int | float | bool]:
    """The driver's memory, the study's own settings, and the Delta jars beside any of its own."""
    find_java()
    engine = study.engine
    jars = [jar.as_uri() for jar in jars_of(study)]
    if own := engine.spark.get("spark.jars"):
        jars.append(str(own))
    return {
        "spark.driver.memory": f"{engine.megabytes + 1024}m",
        # The rules on rows compile to one long method, which Java would otherwise interpret.
        "spark.driver.defaultJavaOptions": "-XX:-DontCompileHugeMethods",
        "spark.executor.defaultJavaOptions": "-XX:-DontCompileHugeMethods",
        **engine.spark,
        **({"spark.master": engine.master} if engine.master else {}),
        "spark.jars": ",".join(jars),
    }


def as_text(settings: Mapping[str, object]) -> list[tuple[str, str]]:
    return [
        (key, str(value).lower() if isinstance(value, bool) else str(value))
        for key, value in settings.items()
    ]


def submit_command(study: Study, stage: str) -> list[str]:
    """The `spark-submit` of a stage's job on a study. Options of `lifetally run` may follow."""
    pyspark = find_spec("pyspark")
    assert pyspark is not None
    home = Path(os.environ.get("SPARK_HOME") or Path(str(pyspark.origin)).parent)
    settings = {
        "spark.pyspark.driver.python": sys.executable,
        "spark.pyspark.python": os.environ.get("PYSPARK_PYTHON", sys.executable),
        **launch_settings(study),
    }
    options = [word for pair in as_text(settings) for word in ("--conf", "=".join(pair))]
    job = packaged("jobs") / f"{stage}.py"
    return [str(home / "bin" / "spark-submit"), *options, str(job), str(study.path)]

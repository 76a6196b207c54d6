#!/usr/bin/env bash
# Install lifetally, Airflow, the DAGs and Spark's jars into a folder: all that the image adds
# to Python and Java. It needs no Docker.
set -euo pipefail
prefix=$(realpath --canonicalize-missing "${1:?usage: install.sh FOLDER}")
cd "$(dirname "$0")/.."

"${PYTHON:-python3}" -m venv "$prefix"
"$prefix/bin/pip" install --quiet --no-cache-dir uv==0.13.15
"$prefix/bin/uv" pip install --quiet --compile-bytecode --python "$prefix/bin/python" \
    --constraint constraints.txt --requirement docker/requirements.txt ".[airflow]"
cp --recursive dags "$prefix/"
install --mode 755 docker/entrypoint.sh "$prefix/bin/entrypoint"
"$prefix/bin/lifetally" jars "$prefix/cache/lifetally/jars" --s3
chmod --recursive a+rX "$prefix/dags" "$prefix/cache"

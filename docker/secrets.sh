#!/usr/bin/env bash
# Write new random secrets for compose.yaml into .env, beside it or in the folder given.
set -euo pipefail
umask 077
file=${1:-$(dirname "$0")}/.env
if [[ -e $file ]]; then
    echo "$file exists, and the database was made with its password. It was left as it is." >&2
    exit 1
fi
for name in AIRFLOW_PASSWORD AIRFLOW_API_KEY AIRFLOW_FERNET_KEY AIRFLOW_JWT_SECRET \
    POSTGRES_PASSWORD SPARK_SECRET; do
    bytes=48
    [[ $name == AIRFLOW_FERNET_KEY ]] && bytes=32
    echo "$name=$(head -c "$bytes" /dev/urandom | base64 | tr '+/' '_-')"
done >"$file"
echo "Wrote $file. Sign in to Airflow as admin, with its AIRFLOW_PASSWORD."

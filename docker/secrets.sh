#!/usr/bin/env bash
# Add the random secrets that compose.yaml lacks to .env, beside it or in the folder given.
set -euo pipefail
umask 077
file=${1:-$(dirname "$0")}/.env
touch "$file"
added=0
for name in AIRFLOW_PASSWORD AIRFLOW_API_KEY AIRFLOW_FERNET_KEY AIRFLOW_JWT_SECRET \
    POSTGRES_PASSWORD SPARK_SECRET STORE_KEY STORE_SECRET; do
    grep --quiet "^$name=" "$file" && continue
    bytes=48
    [[ $name == AIRFLOW_FERNET_KEY ]] && bytes=32
    [[ $name == STORE_KEY ]] && bytes=15
    # The file's last line may have no end.
    [[ $(tail -c 1 "$file") ]] && echo >>"$file"
    echo "$name=$(head -c "$bytes" /dev/urandom | base64 | tr '+/' '_-')" >>"$file"
    added=1
done
if ((!added)); then
    echo "$file has all its secrets, and the services were made with them. It was left as it is." >&2
    exit 1
fi
echo "Wrote $file. Sign in to Airflow as admin, with its AIRFLOW_PASSWORD."

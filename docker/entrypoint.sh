#!/usr/bin/env bash
# Run `spark-master`, `spark-worker` or any command, with the secrets of the environment written
# to private files: on a command line, other accounts could read them.
set -euo pipefail
umask 077
prefix=${LIFETALLY_PREFIX:-$(dirname "$(dirname "$(realpath "$0")")")}
private=$(mktemp --directory)
export PATH=$prefix/bin:$PATH XDG_CACHE_HOME=${XDG_CACHE_HOME:-$prefix/cache}
export AIRFLOW__CORE__DAGS_FOLDER=$prefix/dags AIRFLOW__CORE__PLUGINS_FOLDER=$prefix/dags/plugins

if [[ ${AIRFLOW_PASSWORD:-} ]]; then
    export AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE=$private/passwords.json
    python -c 'import json, os; print(json.dumps({"admin": os.environ["AIRFLOW_PASSWORD"]}))' \
        >"$private/passwords.json"
fi

if [[ ${SPARK_MASTER_HOST:-} || ${1:-} == spark-* ]]; then
    master=spark://${SPARK_MASTER_HOST:?is not set}:${SPARK_MASTER_PORT:-7077}
    : "${SPARK_SECRET:?is not set, and Spark is not started without authentication}"
    printf '%s\n' >"$private/spark-defaults.conf" \
        "spark.master $master" \
        "spark.authenticate true" \
        "spark.authenticate.secret $SPARK_SECRET" \
        "spark.network.crypto.enabled true" \
        "spark.network.crypto.authEngineVersion 2" \
        "spark.io.encryption.enabled true" \
        "spark.master.rest.enabled false" \
        "spark.ui.killEnabled false"
    SPARK_HOME=$(find_spark_home.py)
    # A container's name may be one that Spark refuses in an address.
    SPARK_LOCAL_HOSTNAME=${SPARK_LOCAL_HOSTNAME:-$(hostname --ip-address | cut -d ' ' -f 1)}
    export SPARK_HOME SPARK_LOCAL_HOSTNAME SPARK_CONF_DIR=$private
fi

case ${1:-} in
spark-master)
    exec "$SPARK_HOME/bin/spark-class" org.apache.spark.deploy.master.Master \
        --host "$SPARK_MASTER_HOST" "${@:2}"
    ;;
spark-worker)
    exec "$SPARK_HOME/bin/spark-class" org.apache.spark.deploy.worker.Worker \
        --work-dir "$private/work" "${@:2}" "$master"
    ;;
*) exec "$@" ;;
esac

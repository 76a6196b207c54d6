# Airflow, PostgreSQL, a store and a Spark cluster on one machine. Run docker/secrets.sh first.
name: lifetally

x-confined: &confined
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  init: true
  restart: unless-stopped

x-lifetally: &lifetally
  <<: *confined
  image: lifetally:local
  pull_policy: never

x-patient: &patient
  interval: 30s
  timeout: 30s
  start_period: 2m

x-spark-environment: &spark-environment
  SPARK_MASTER_HOST: spark-master
  SPARK_SECRET: ${SPARK_SECRET:?run docker/secrets.sh}

x-airflow-environment: &airflow-environment
  AIRFLOW__API__BASE_URL: http://127.0.0.1:8080
  AIRFLOW__API__SECRET_KEY: ${AIRFLOW_API_KEY:?run docker/secrets.sh}
  AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_JWT_SECRET:?run docker/secrets.sh}
  AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
  AIRFLOW__CORE__FERNET_KEY: ${AIRFLOW_FERNET_KEY:?run docker/secrets.sh}
  AIRFLOW__CORE__LOAD_EXAMPLES: "False"
  AIRFLOW__CORE__PARALLELISM: "3"
  AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg2://airflow:${POSTGRES_PASSWORD:?run docker/secrets.sh}@postgres/airflow
  LIFETALLY_APPROVAL: ${LIFETALLY_APPROVAL:-on}
  LIFETALLY_NOTIFY: ${LIFETALLY_NOTIFY:-}
  LIFETALLY_QUIET_MINUTES: ${LIFETALLY_QUIET_MINUTES:-60}
  LIFETALLY_STUDY: ${LIFETALLY_STUDY:-/studies/main}

x-airflow: &airflow
  <<: *lifetally
  environment: *airflow-environment
  volumes: ["airflow:/airflow"]
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  postgres:
    <<: *confined
    image: postgres:17.5-bookworm
    user: postgres
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run docker/secrets.sh}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]
      interval: 5s
      retries: 20

  migrate:
    <<: *airflow
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [airflow, db, migrate]
    restart: "no"
    # A new volume takes its owner, and here its bucket, from the first image that mounts it.
    volumes: ["airflow:/airflow", "store:/store"]
    depends_on:
      postgres:
        condition: service_healthy

  store:
    <<: *confined
    image: quay.io/minio/minio:RELEASE.2025-01-20T14-49-07Z
    user: "10001:10001"
    command: [server, /store]
    environment:
      HOME: /tmp
      MINIO_BROWSER: "off"
      MINIO_CALLHOME_ENABLE: "off"
      MINIO_UPDATE: "off"
      MINIO_ROOT_USER: ${STORE_KEY:?run docker/secrets.sh}
      MINIO_ROOT_PASSWORD: ${STORE_SECRET:?run docker/secrets.sh}
    volumes: ["store:/store"]
    ports: ["127.0.0.1:9000:9000"]
    depends_on:
      migrate:
        condition: service_completed_successfully
    healthcheck:
      <<: *patient
      test: [CMD, mc, ready, local]

  api-server:
    <<: *airflow
    command: [airflow, api-server]
    environment:
      <<: *airflow-environment
      AIRFLOW_PASSWORD: ${AIRFLOW_PASSWORD:?run docker/secrets.sh}
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *patient
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/api/v2/monitor/health')"]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *patient
      test: [CMD, /opt/lifetally/bin/airflow, jobs, check, --job-type, DagProcessorJob, --local]

  # The tasks run here, and so does Spark's driver.
  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    environment:
      <<: [*airflow-environment, *spark-environment]
      AIRFLOW_CONN_SMTP_DEFAULT:  # as .env has it, if at all
      AWS_ACCESS_KEY_ID: ${STORE_KEY:?run docker/secrets.sh}
      AWS_SECRET_ACCESS_KEY: ${STORE_SECRET:?run docker/secrets.sh}
      AWS_EC2_METADATA_DISABLED: "true"
      AWS_ENDPOINT_URL: http://store:9000
    volumes: ["airflow:/airflow", "studies:/studies"]
    depends_on:
      store:
        condition: service_healthy
    healthcheck:
      <<: *patient
      test: [CMD, /opt/lifetally/bin/airflow, jobs, check, --job-type, SchedulerJob, --local]

  spark-master:
    <<: *lifetally
    command: [spark-master]
    environment: *spark-environment
    ports: ["127.0.0.1:8081:8080"]
    healthcheck:
      <<: *patient
      test: [CMD, bash, -c, ": </dev/tcp/spark-master/7077"]

  spark-worker:
    <<: *lifetally
    command: [spark-worker]
    environment:
      <<: *spark-environment
      SPARK_WORKER_CORES: ${SPARK_WORKER_CORES:-2}
      SPARK_WORKER_MEMORY: ${SPARK_WORKER_MEMORY:-4g}
    volumes: ["studies:/studies"]
    depends_on:
      spark-master:
        condition: service_healthy
    healthcheck:
      <<: *patient
      test: [CMD, pgrep, --full, deploy.worker.Worker]
    deploy:
      replicas: 2

volumes:
  airflow:
  postgres:
  store:
  studies:

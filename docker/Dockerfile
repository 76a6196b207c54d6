# One image for Airflow, the Spark master and the workers, so that all have the same versions.
FROM python:3.11.13-slim-bookworm

# Debian withdraws a package's version at each security update, so a pin would stop the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends openjdk-17-jre-headless procps \
    && rm -rf /var/lib/apt/lists/*

RUN --mount=type=bind,target=/source UV_NO_CACHE=1 bash /source/docker/install.sh /opt/lifetally \
    && useradd --uid 10001 --user-group --create-home lifetally \
    && install --directory --owner lifetally --group lifetally --mode 700 /studies /airflow \
        /store /store/lake

ENV AIRFLOW_HOME=/airflow
USER 10001:10001
WORKDIR /studies
ENTRYPOINT ["/opt/lifetally/bin/entrypoint"]
CMD ["lifetally", "--help"]

"""What the image and the compose file promise, as far as that can be seen with no Docker."""

import base64
import os
import re
import subprocess
import sys
import tomllib

import pytest
import yaml
from tests.conftest import ROOT

DOCKER = ROOT / "docker"


@pytest.fixture(scope="module")
def services():
    return yaml.safe_load((DOCKER / "compose.yaml").read_text())["services"]


def test_published_ports_are_on_loopback(services):
    ports = [port for service in services.values() for port in service.get("ports", [])]
    assert ports
    assert all(port.startswith("127.0.0.1:") for port in ports)
    assert not any("network_mode" in service for service in services.values())


def test_no_service_is_root(services):
    user = re.findall(r"^USER (\d+)", (DOCKER / "Dockerfile").read_text(), re.MULTILINE)[-1]
    for service in services.values():
        default = user if service["image"].startswith("lifetally") else "root"
        assert service.get("user", default) not in ("0", "root")
        assert service["cap_drop"] == ["ALL"]


def test_each_lasting_service_has_a_health_check(services):
    lasting = [service for service in services.values() if service["restart"] != "no"]
    assert services["store"] in lasting
    assert all(service["healthcheck"]["test"] for service in lasting)


def test_secrets_that_an_older_file_lacks_are_added(tmp_path):
    (tmp_path / ".env").write_text("POSTGRES_PASSWORD=kept")
    subprocess.run([DOCKER / "secrets.sh", tmp_path], check=True, capture_output=True)
    lines = (tmp_path / ".env").read_text().split()
    assert [line for line in lines if "POSTGRES" in line] == ["POSTGRES_PASSWORD=kept"]
    assert any(line.startswith("STORE_KEY=") for line in lines)


def test_what_is_fetched_is_pinned(services):
    images = re.findall(r"^FROM (\S+)", (DOCKER / "Dockerfile").read_text(), re.MULTILINE)
    images += [one["image"] for one in services.values() if one.get("pull_policy") != "never"]
    assert all(re.search(r":(\d+\.\d+|RELEASE\.\d{4}-)", image) for image in images)
    for pins in (ROOT / "constraints.txt", DOCKER / "requirements.txt"):
        lines = [line for line in pins.read_text().splitlines() if not line.startswith("#")]
        assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]*)?", line) for line in lines)


def test_every_dependency_has_a_pin():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needed = [*project["dependencies"], *project["optional-dependencies"]["airflow"]]
    pinned = {line.split("==")[0] for line in (ROOT / "constraints.txt").read_text().splitlines()}
    assert {re.match(r"[\w.-]+", need)[0].lower() for need in needed} <= pinned


def test_every_secret_is_required_and_is_made_at_random_once(services, tmp_path):
    required = set()
    for service in services.values():
        for name, value in service["environment"].items():
            if value is not None and re.search("PASSWORD|SECRET|KEY|CONN", name):
                required.add(re.search(r"\$\{(\w+):\?", value)[1])

    made = []
    for folder in (tmp_path / "one", tmp_path / "other"):
        folder.mkdir()
        subprocess.run([DOCKER / "secrets.sh", folder], check=True, capture_output=True)
        assert subprocess.run([DOCKER / "secrets.sh", folder], capture_output=True).returncode == 1
        assert (folder / ".env").stat().st_mode & 0o777 == 0o600
        made.append(dict(line.split("=", 1) for line in (folder / ".env").read_text().split()))
    assert set(made[0]) == required
    assert len({*made[0].values(), *made[1].values()}) == 2 * len(required)
    assert len(base64.urlsafe_b64decode(made[0]["AIRFLOW_FERNET_KEY"])) == 32


def test_the_driver_and_the_workers_see_the_studies_at_one_path(services):
    assert set(services["spark-worker"]["volumes"]) < set(services["scheduler"]["volumes"])


def test_spark_is_not_started_without_a_secret(tmp_path):
    environment = {
        "PATH": os.environ["PATH"],
        "TMPDIR": str(tmp_path),
        "LIFETALLY_PREFIX": sys.prefix,
        "SPARK_MASTER_HOST": "127.0.0.1",
    }
    command = [DOCKER / "entrypoint.sh", "spark-master", "--help"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert "SPARK_SECRET: is not set" in done.stderr


def test_the_build_context_has_all_that_the_wheel_needs_and_no_secret():
    rules = [r for r in (ROOT / ".dockerignore").read_text().splitlines() if r[0] != "#"]
    allowed = [rule[1:] for rule in rules if rule.startswith("!")]
    assert rules[0] == "*"
    assert all((ROOT / path).exists() for path in allowed)
    assert not any("docker/.env".startswith(path) for path in allowed)
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    wheel = settings["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = [*wheel["packages"], *wheel["force-include"], settings["project"]["readme"]]
    assert {path.split("/")[0] for path in needed} <= set(allowed)

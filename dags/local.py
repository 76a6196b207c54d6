"""Start Airflow on loopback with these DAGs, until Ctrl-C. This is `make airflow`, not a DAG.

`airflow standalone` is not used, since it serves the tasks' logs on every interface.
"""

import argparse
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import suppress
from pathlib import Path

import psutil

DAGS = Path(__file__).resolve().parent
SERVICES = (["api-server"], ["dag-processor"], ["scheduler", "--skip-serve-logs"])
AIRFLOW = [sys.executable, "-m", "airflow"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", type=Path, help="by default, a small simulated one")
    parser.add_argument("--port", type=int, default=8080)
    parser.add_argument("--home", type=Path, default=DAGS.parent / ".airflow")
    options = parser.parse_args()
    home, port = options.home.absolute(), options.port
    if options.study and not options.study.exists():
        sys.exit(f"{options.study} does not exist. Name a study, or none for a simulated one.")
    _refuse_if_taken(port)
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    password = _password(home / "passwords.json")
    study = options.study.absolute() if options.study else _simulated(home / "study")
    settings = _settings(home, port, study, scheduled=bool(options.study))

    for ending in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(ending, signal.default_int_handler)
    print("Starting Airflow", flush=True)
    try:
        for command in (["db", "migrate"], ["dags", "reserialize"]):
            if _start(command, home, settings).wait():
                sys.exit(f"`airflow {' '.join(command)}` failed: see {home / command[0]}.log")
        services = {command[0]: _start(command, home, settings) for command in SERVICES}
        ready = False
        while not (ended := [name for name, one in services.items() if one.poll() is not None]):
            if not ready and (ready := _is_ready(port)):
                print(f"Ready at http://127.0.0.1:{port}/dags for {study}")
                print(f"Sign in as admin, with the password {password}")
                print("Trigger lifetally_refresh. Ctrl-C stops Airflow.", flush=True)
            time.sleep(1)
        sys.exit(f"Airflow's {ended[0]} stopped: see {home / ended[0]}.log")
    except KeyboardInterrupt:
        print("Stopping Airflow")
    finally:
        _end_descendants()


def _settings(home: Path, port: int, study: Path, scheduled: bool) -> dict[str, str]:
    return {
        "LIFETALLY_QUIET_MINUTES": "60" if scheduled else "0",
        **os.environ,
        "LIFETALLY_STUDY": str(study),
        "AIRFLOW_HOME": str(home),
        "AIRFLOW__API__HOST": "127.0.0.1",
        "AIRFLOW__API__PORT": str(port),
        "AIRFLOW__API__BASE_URL": f"http://127.0.0.1:{port}",
        "AIRFLOW__CORE__DAGS_FOLDER": str(DAGS),
        "AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION": "False",
        "AIRFLOW__CORE__LOAD_EXAMPLES": "False",
        "AIRFLOW__CORE__PARALLELISM": "2",
        "AIRFLOW__CORE__PLUGINS_FOLDER": str(DAGS / "plugins"),
        "AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE": str(home / "passwords.json"),
        # The simulated study will get no new year, so a scheduled run would wait in vain.
        "AIRFLOW__SCHEDULER__USE_JOB_SCHEDULE": str(scheduled),
        "no_proxy": ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy")])),
    }


def _refuse_if_taken(port: int) -> None:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except (OSError, OverflowError):
        sys.exit(f'Port {port} is not free. Choose another: make airflow ARGS="--port 8081"')


def _password(path: Path) -> str:
    if not path.exists():
        path.touch(mode=0o600)
        path.write_text(json.dumps({"admin": secrets.token_urlsafe(12)}), encoding="utf-8")
    return str(json.loads(path.read_bytes())["admin"])


def _simulated(folder: Path) -> Path:
    if not (folder / "study.toml").exists():
        print("Simulating a small insurer", flush=True)
        command = [sys.executable, "-m", "lifetally", "simulate", str(folder), "--lives", "50000"]
        if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
            sys.exit(done.stderr)
    return folder


def _start(command: list[str], home: Path, settings: dict[str, str]) -> subprocess.Popen[bytes]:
    """In a session of its own, so that Ctrl-C leaves the whole tree for `_end_descendants`."""
    with (home / f"{command[0]}.log").open("wb") as log:
        return subprocess.Popen(
            [*AIRFLOW, *command], env=settings, stdout=log, stderr=log, start_new_session=True
        )


def _is_ready(port: int) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://127.0.0.1:{port}/api/v2/monitor/health", timeout=5) as reply:
            health = json.load(reply)
    except OSError:
        return False
    return all(health[part]["status"] == "healthy" for part in ("scheduler", "dag_processor"))


def _end_descendants() -> None:
    running = psutil.Process().children(recursive=True)
    for ending in (signal.SIGTERM, signal.SIGKILL):
        for process in running:
            with suppress(psutil.NoSuchProcess):
                process.send_signal(ending)
        _, running = psutil.wait_procs(running, timeout=10)


if __name__ == "__main__":
    main()

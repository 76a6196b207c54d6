"""Runs DAGs for real, with `dag.test()`, in a process that keeps Airflow apart from pytest.

It reads a request from each line of its input, and answers on the descriptor that it is given.
"""

import json
import os
import sys
import threading
import time
from pathlib import Path

from airflow.dag_processing.dagbag import BundleDagBag
from airflow.models.hitl import HITLDetail
from airflow.models.taskinstance import TaskInstance
from airflow.models.trigger import handle_event_submit
from airflow.models.xcom import XComModel
from airflow.sdk import timezone
from airflow.triggers.base import TriggerEvent
from airflow.utils.db import initdb
from airflow.utils.session import create_session
from sqlalchemy import select


def respond(answer, asked, ended):
    """Do as the web page does when the actuary clicks."""
    while not ended.is_set():
        time.sleep(0.5)
        with create_session() as session:
            waiting = select(TaskInstance).where(TaskInstance.state == "awaiting_input")
            if task := session.scalar(waiting):
                detail = session.scalar(select(HITLDetail).where(HITLDetail.ti_id == task.id))
                asked.append(detail.body)
                detail.responded_by = {"id": "7", "name": "the actuary"}
                detail.responded_at = timezone.utcnow()
                choice, _, reason = answer.partition(": ")
                detail.chosen_options = [choice]
                detail.params_input = dict.fromkeys(detail.params, reason or None)
                event = TriggerEvent(detail.as_resume_event_payload())
                handle_event_submit(event, task_instance=task, session=session)


def drive(dag, parameters, answer):
    asked, ended = [], threading.Event()
    actuary = threading.Thread(target=respond, args=(answer, asked, ended))
    actuary.start()
    try:
        run = dag.test(run_conf=parameters)
    finally:
        ended.set()
        actuary.join()
    with create_session() as session:
        tasks = {
            " ".join(filter(None, [task.task_id, task._rendered_map_index])): task
            for task in run.get_task_instances(session=session)
        }
        shared = session.scalars(select(XComModel.value).where(XComModel.run_id == run.run_id))
        return {
            "state": run.state,
            "states": {name: task.state for name, task in tasks.items()},
            "tries": {name: task.try_number for name, task in tasks.items()},
            "asked": asked,
            "xcom": json.dumps(list(shared)),
        }


def fetch(address):
    """A page of the web server, as a stranger and as someone who has signed in."""
    from airflow.api_fastapi.app import create_app, get_auth_manager
    from airflow.api_fastapi.auth.managers.simple.user import SimpleAuthManagerUser
    from fastapi.testclient import TestClient

    browser = TestClient(create_app("core"))
    stranger = browser.get(address)
    reader = SimpleAuthManagerUser(username="the actuary", role="viewer")
    token = get_auth_manager().generate_jwt(reader)
    browser.cookies.set("_token", token)
    page = browser.get(address)
    return {"statuses": [stranger.status_code, page.status_code], "text": page.text}


def parse():
    """Done anew for each run, as by a worker: a run leaves its parameters in the DAG."""
    folder = Path(os.environ["AIRFLOW__CORE__DAGS_FOLDER"])
    return BundleDagBag(dag_folder=folder, bundle_path=folder, bundle_name="dags-folder")


def main():
    initdb()
    bag = parse()
    parsed = {
        "dags": sorted(bag.dags),
        "files": sorted(Path(stat.file).name for stat in bag.dagbag_stats),
        "runs_at_once": {name: dag.max_active_runs for name, dag in bag.dags.items()},
        "errors": bag.import_errors,
        "modules": sorted(sys.modules),
    }
    with os.fdopen(int(sys.argv[1]), "w") as replies:
        print(json.dumps(parsed), file=replies, flush=True)
        for line in sys.stdin:
            name, *rest = json.loads(line)
            reply = drive(parse().dags[name], *rest) if rest else fetch(name)
            sys.stdout.flush()
            print(json.dumps(reply), file=replies, flush=True)


if __name__ == "__main__":
    main()

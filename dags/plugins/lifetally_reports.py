"""An Airflow plugin that shows the approver the report, behind Airflow's own sign-in.

It serves the copies that `summarise` makes, so the web server never sees a study's folder.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from airflow.configuration import AIRFLOW_HOME
from airflow.plugins_manager import AirflowPlugin

if TYPE_CHECKING:
    from fastapi import FastAPI

# The page's scripts run, but apart from Airflow's pages and the reader's session.
_HEADERS = {"Content-Security-Policy": "sandbox allow-scripts allow-downloads allow-modals"}


def _application() -> "FastAPI":
    from airflow.api_fastapi.core_api.security import requires_access_dag
    from fastapi import Depends, FastAPI, HTTPException
    from fastapi.responses import FileResponse

    application = FastAPI(openapi_url=None)

    @application.get("/{dag_id}/{run}", dependencies=[Depends(requires_access_dag("GET"))])
    def report(dag_id: str, run: str) -> FileResponse:
        page = Path(AIRFLOW_HOME, "lifetally-reports", dag_id, f"{run}.html")
        if not (re.fullmatch(r"\w+/\w[\w.]*", f"{dag_id}/{run}") and page.is_file()):
            raise HTTPException(404, "There is no copy of this report. Open it in the study.")
        return FileResponse(page, headers=_HEADERS)

    return application


class Reports(AirflowPlugin):
    name = "lifetally_reports"

    @property
    def fastapi_apps(self) -> list[Any]:  # type: ignore[override]
        """Built only when asked for, since every task's process loads the plugins too."""
        return [{"name": self.name, "url_prefix": "/lifetally-reports", "app": _application()}]

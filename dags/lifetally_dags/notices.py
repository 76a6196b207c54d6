"""Mail to the people in `LIFETALLY_NOTIFY`, through Airflow's SMTP notifier.

Users' text is given to the templates as a value, and escaped. It is never part of one.
"""

import os
from contextlib import suppress
from copy import copy

from airflow.providers.smtp.notifications.smtp import SmtpNotifier
from airflow.sdk import BaseNotifier, Context

_RUN = "<p>Study: {{ params.study | e }}</p>"


class _Mail(SmtpNotifier):
    def __call__(self, context: Context) -> None:
        """A mail server that is down must not fail an approval. The notifier logs the fault."""
        with suppress(Exception):
            # A notifier fills in its templates for good, and all the tasks share this one.
            SmtpNotifier.__call__(copy(self), context)


def of_failure() -> list[BaseNotifier]:
    """Sent when a task has failed for good, as at the quality gate."""
    return _mail(
        "lifetally: {{ ti.task_id }} failed",
        f'{_RUN}<pre>{{{{ exception | default("") | e }}}}</pre>'
        '<p><a href="{{ ti.log_url | e }}">The task in Airflow</a></p>',
    )


def of_approval() -> list[BaseNotifier]:
    return _mail(
        "lifetally: results wait for approval",
        f"{_RUN}<p>The results are ready. Nothing is published until they are approved.</p>"
        '<p><a href="{{ task.generate_link_to_ui_from_context(context={"task": task, '
        '"task_instance": ti}, base_url=ti.log_url) | e }}">Read them, and answer</a></p>',
    )


def _mail(subject: str, body: str) -> list[BaseNotifier]:
    addresses = os.environ.get("LIFETALLY_NOTIFY", "").replace(",", " ").split()
    return [_Mail(to=addresses, subject=subject, html_content=body)] if addresses else []

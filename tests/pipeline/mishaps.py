"""Runs that end badly. Each is meant for a process of its own."""

import itertools
import os
import resource
import signal
import sys
import threading
import traceback

from tests.studies import run

from lifetally.cli import main
from lifetally.warehouse import delta


def kill_this_process():
    os.kill(os.getpid(), signal.SIGKILL)


def die(study, renames, delay):
    """SIGKILL at the run's nth rename, which commits something, or `delay` seconds after."""
    counter = itertools.count(1)

    def watch(event, _):
        if event == "os.rename" and next(counter) == renames:
            if not delay:
                kill_this_process()
            timer = threading.Timer(delay, kill_this_process)
            timer.daemon = True
            timer.start()

    sys.addaudithook(watch)
    run(study, "report")


def die_after_writing_records(study):
    adopt = delta.adopt

    def adopt_and_die(*arguments):
        adopt(*arguments)
        kill_this_process()

    delta.adopt = adopt_and_die
    run(study, "report")


def run_out_of_space(study, limit):
    """No file may grow past the limit, so writes fail part of the way, as on a full disk."""
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))
    try:
        main(["run", str(study)])
    except Exception:
        traceback.print_exc()
        os._exit(70)  # a traceback, where there should have been a message

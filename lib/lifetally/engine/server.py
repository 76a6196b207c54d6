"""The embedded engine's own process: it starts Sail for each run that its parent asks for.

Each request is a line of JSON on standard input, and each answer is one on standard output. The
process ends the moment that its input does, so it cannot outlive its parent.
"""

import gc
import json
import os
import shutil
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, NoReturn

from lifetally.engine import isolation

# Sail runs tasks in this process. It imports what they need while the parent is still busy.
_FOR_TASKS = ("pyspark.worker", "pyspark.sql.connect.types", "lifetally.stages.ingest")
_IDLE_SECONDS = 60


def main(private: Path) -> None:
    """Serve until the parent ends, or asks for nothing for a minute."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)
    can_hide = isolation.prepare()
    # No library may read the requests, or print among the answers.
    asked, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb", buffering=0)
    _point_at(os.devnull, 0, 1)
    requests: SimpleQueue[dict[str, Any]] = SimpleQueue()

    def end() -> NoReturn:
        shutil.rmtree(private, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        with suppress(OSError, ValueError):
            for line in asked:
                requests.put(json.loads(line))
        end()

    def answer(address: str | None) -> None:
        answers.write(json.dumps(address).encode() + b"\n")

    Thread(target=listen, daemon=True).start()
    for module in _FOR_TASKS:
        with suppress(Exception):  # the task that needs it will say what is wrong
            import_module(module)
    with suppress(Empty):
        while request := requests.get(timeout=_IDLE_SECONDS):
            _point_at(request["log"], 1, 2)
            os.environ.clear()
            os.environ.update(request["environment"])
            sys.path[:] = request["path"]
            with ExitStack() as serving:
                allowed = can_hide or request["allow_open_port"]
                door = private / "door" if can_hide else None
                answer(serving.enter_context(_sail(door)) if allowed else None)
                requests.get()
            _point_at(os.devnull, 1, 2)
            answer(None)
    end()


@contextmanager
def _sail(door: Path | None) -> Iterator[str]:
    """Start Sail behind a door, or else on an open port, and give its gRPC address."""
    from pysail.spark import SparkConnectServer

    # Its working threads start here, and so are in the machine's network.
    server = SparkConnectServer("127.0.0.1")

    def listen() -> int:
        server.start()
        assert server.listening_address is not None
        return int(server.listening_address[1])

    if door is None:
        yield f"127.0.0.1:{listen()}"
    else:
        with isolation.hidden(listen, door):
            yield f"unix:{door}"
    server.stop()


def _point_at(file: str, *descriptors: int) -> None:
    with Path(file).open("ab+") as opened:
        for descriptor in descriptors:
            os.dup2(opened.fileno(), descriptor)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

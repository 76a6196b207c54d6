"""Ctrl-C: the engine is killed at once.

Nothing is lost by that, since a step counts only when it is entered in `state.json`. Asked to stop
politely, an engine first finishes its tasks, and its client may wait for minutes.
"""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def killed_at_ctrl_c(kill: Callable[[], None]) -> Iterator[None]:
    """The block then ends with `KeyboardInterrupt`, whatever the client makes of a dead engine."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return
    pressed, silenced = False, logging.root.manager.disable

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        logging.disable()  # the client would print a traceback for each lost connection
        kill()
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if pressed:
            logging.disable(silenced)
            raise KeyboardInterrupt from None

"""Runs compiled work on other threads, while the caller's thread stays free to hear Ctrl-C."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable

_SECONDS_PER_WAIT = 0.1  # on Windows, Ctrl-C does not end a wait
_SECONDS_TO_STOP = 1.0


def in_threads(work: Callable[[], None], count: int, stop: Callable[[], None]) -> None:
    """Call `work` on each of `count` threads. On the first error or interrupt, call `stop` and raise it."""
    endings: queue.SimpleQueue[BaseException | None] = queue.SimpleQueue()

    def run() -> None:
        try:
            work()
            endings.put(None)
        except BaseException as error:
            endings.put(error)

    # As daemons, since a user's compiled code that never returns must not keep the program from ending.
    threads = [threading.Thread(target=run, daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        while count:
            with contextlib.suppress(queue.Empty):
                if (error := endings.get(timeout=_SECONDS_PER_WAIT)) is not None:
                    raise error
                count -= 1
    except BaseException:
        stop()
        deadline = time.monotonic() + _SECONDS_TO_STOP
        for thread in filter(threading.Thread.is_alive, threads):
            thread.join(max(0, deadline - time.monotonic()))
        raise

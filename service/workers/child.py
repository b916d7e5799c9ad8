"""The main program of a worker process. It takes its pipes before it loads anything heavy."""

import contextlib
import os
import queue
import sys
import threading
from typing import IO

from lazaretto.models.subprocesses import defer_to_the_parent, take_pipes
from lazaretto.service.workers import wire


def _listen(pipe: IO[bytes], inbox: queue.SimpleQueue[tuple[bytes, bytes]]) -> None:
    """Ends the process, even in mid-task, as soon as its parent has gone."""
    try:
        while True:
            inbox.put(wire.receive(pipe))
    finally:
        os._exit(0)


def main(thread_count: int, scheduler: str) -> None:
    defer_to_the_parent()
    incoming, outgoing = take_pipes()
    inbox: queue.SimpleQueue[tuple[bytes, bytes]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, inbox), daemon=True).start()
    from lazaretto.service.workers.answering import answer_for_ever

    with contextlib.suppress(BrokenPipeError):
        answer_for_ever(inbox.get, outgoing, thread_count, scheduler)
    os._exit(0)


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])

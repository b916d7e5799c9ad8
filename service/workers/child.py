"""The main program of a worker process: tasks come in on stdin, and answers leave on stdout.

Before an answer it may send numbers, which are its progress.
"""

import contextlib
import os
import pickle
import queue
import signal
import struct
import sys
import threading
import time
import traceback
from typing import BinaryIO

from lazaretto.models.context import Context, Executor
from lazaretto.models.errors import Refusal
from lazaretto.service.workers.executors import OnThreads

HEADER = struct.Struct("!Q")
_NICENESS = 10
_SECONDS_BETWEEN_REPORTS = 0.1


def _listen(inbox: queue.SimpleQueue[bytes]) -> None:
    """Ends the process, even in mid-task, as soon as the server has gone."""
    while len(header := sys.stdin.buffer.read(HEADER.size)) == HEADER.size:
        inbox.put(sys.stdin.buffer.read(*HEADER.unpack(header)))
    os._exit(0)


class _Outbox:
    def __init__(self, pipe: BinaryIO) -> None:
        self._pipe, self._reported = pipe, 0.0

    def send(self, answer: object) -> None:
        message = pickle.dumps(answer)
        self._pipe.write(HEADER.pack(len(message)))
        self._pipe.write(message)
        self._pipe.flush()

    def report(self, share: float) -> None:
        if time.monotonic() > self._reported + _SECONDS_BETWEEN_REPORTS:
            self._reported = time.monotonic()
            self.send(float(share))


def _answer(
    inbox: queue.SimpleQueue[bytes], executor: Executor, threads: Executor, outbox: _Outbox
) -> object:
    try:
        task, limits = pickle.loads(inbox.get())
        return task(Context(limits, executor, threads, on_progress=outbox.report))
    except Refusal as refusal:
        return refusal
    except MemoryError:
        return Refusal("out_of_memory", "", "The work ran out of memory. Ask for less at once.")
    except Exception:
        return RuntimeError(f"A worker failed:\n{traceback.format_exc()}")


def _stand_back() -> None:
    """Short requests get the CPU first, and the server is not who is killed for lack of memory."""
    # A signal may reach the whole process group, and it is the server that decides when we stop.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(OSError, AttributeError):
        os.nice(_NICENESS)
        with open("/proc/self/oom_score_adj", "w") as score:
            score.write("1000")


def main(thread_count: int, scheduler: str) -> None:
    _stand_back()
    outbox = _Outbox(os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    executor: Executor
    executor = threads = OnThreads(thread_count)
    if scheduler:
        from lazaretto.service.workers.cluster import OnCluster

        executor = OnCluster(scheduler)
    while True:
        outbox.send(_answer(inbox, executor, threads, outbox))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])

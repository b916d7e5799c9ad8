"""The main program of a worker process: tasks come in on stdin, and answers leave on stdout."""

import os
import pickle
import queue
import signal
import struct
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import BinaryIO

from models.context import Answer, Chunk, Context
from models.errors import Refusal

HEADER = struct.Struct("!Q")


class Crash(Exception):
    """A fault of ours in a worker, with its traceback as text."""


class OnThreads:
    """An executor for chunks. The engine releases the GIL, so threads use every core."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._ahead = 2 * count

    def __call__(
        self, function: Callable[[Chunk], Answer], chunks: Sequence[Chunk], /
    ) -> Iterator[Answer]:
        # Only a few chunks ahead, so that answers which nobody has read do not fill the memory.
        started: deque[Future[Answer]] = deque()
        try:
            for chunk in chunks:
                started.append(self._threads.submit(function, chunk))
                if len(started) > self._ahead:
                    yield started.popleft().result()
            while started:
                yield started.popleft().result()
        finally:
            for future in started:
                future.cancel()


def _listen(inbox: queue.SimpleQueue[bytes]) -> None:
    """Ends the process, even in mid-task, as soon as the server has gone."""
    while len(header := sys.stdin.buffer.read(HEADER.size)) == HEADER.size:
        inbox.put(sys.stdin.buffer.read(*HEADER.unpack(header)))
    os._exit(0)


def _answer(message: bytes, executor: OnThreads) -> object:
    try:
        task, limits = pickle.loads(message)
        return task(Context(limits, executor, executor))
    except Refusal as refusal:
        return refusal
    except MemoryError:
        return Refusal("out_of_memory", "", "The work ran out of memory. Ask for less at once.")
    except Exception:
        return Crash(traceback.format_exc())


def _send(pipe: BinaryIO, answer: object) -> None:
    message = pickle.dumps(answer)
    pipe.write(HEADER.pack(len(message)))
    pipe.write(message)
    pipe.flush()


def main(threads: int) -> None:
    # Ctrl-C reaches the whole process group, and it is the server that decides when we stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(inbox,), daemon=True).start()
    executor = OnThreads(threads)
    while True:
        _send(pipe, _answer(inbox.get(), executor))

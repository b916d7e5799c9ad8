"""The main program of a further web process.

Its input is a socket that brings the settings and then each loan. Its output takes the returns.
"""

import contextlib
import mmap
import os
import pickle
import select
import socket
import time
from typing import IO

from lazaretto.models.subprocesses import defer_to_the_parent, take_pipes
from lazaretto.service.workers import wire

_MOST_MESSAGE_BYTES = 200_000


def _receive(channel: socket.socket) -> tuple[bytes, list[int]]:
    return socket.recv_fds(channel, _MOST_MESSAGE_BYTES, 1)[:2]


def _serve(channel: socket.socket, pipe: IO[bytes]) -> None:
    from lazaretto.service.fast_path.poller import HELD_SECONDS, Poller, Return
    from lazaretto.service.fast_path.responder import Responder
    from lazaretto.service.gateway.logs import configure_logging
    from lazaretto.service.gateway.metrics import Durations
    from lazaretto.service.workers.identity import loaded_identity
    from lazaretto.service.workers.tasks import compile_catalog

    def tell(message: object) -> None:
        wire.send(pipe, pickle.dumps(message))

    message, (shared,) = _receive(channel)
    settings, slot = pickle.loads(message)
    configure_logging(settings.log_format, settings.log_level)
    durations = Durations(mmap.mmap(shared, 0), slot)
    poller = Poller(Responder(settings, durations), tell, has_copies=True)
    compile_catalog()
    tell(loaded_identity())
    waiting, swept = select.poll(), time.monotonic()
    for each in (channel, poller.epoll):
        waiting.register(each, select.POLLIN)
    while True:
        while channel.fileno() in dict(waiting.poll(0 if poller.arrivals else 1e3 * HELD_SECONDS)):
            message, descriptors = _receive(channel)
            if not message:
                return poller.return_all()
            loan = pickle.loads(message)
            if descriptors:
                poller.borrow(descriptors[0], loan)
            else:
                tell(Return(loan.number, loan.unread))  # This process may open no more.
        poller.serve()
        if time.monotonic() > swept + HELD_SECONDS:
            swept = time.monotonic()
            poller.return_the_silent()


def main() -> None:
    defer_to_the_parent()
    incoming, outgoing = take_pipes()
    with contextlib.suppress(ConnectionError):
        _serve(socket.socket(fileno=incoming.fileno()), outgoing)
    os._exit(0)


if __name__ == "__main__":
    main()

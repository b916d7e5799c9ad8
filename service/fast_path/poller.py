"""Serves the sockets that one process has borrowed."""

import os
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from lazaretto.service.fast_path.responder import MOST_REQUEST_BYTES, Addresses, Responder
from lazaretto.service.gateway.observer import NotAnswered

HELD_SECONDS = 0.25
"""A socket that is silent for this long goes back, and the server's own limits apply to it."""
# It also goes back now and then, so that the server can share sockets out again.
_MOST_READS = 100
_SLICE_SECONDS = 0.002


class Loan(NamedTuple):
    number: int
    unread: bytes
    """The start of a request, which the server has taken off the socket."""
    addresses: Addresses


class Return(NamedTuple):
    number: int
    unread: bytes = b""
    unsent: bytes = b""
    must_close: bool = False


@dataclass
class _Borrowed:
    socket: socket.socket
    loan: Loan
    unread: bytes
    reads: int = 0
    since: float = field(default_factory=time.monotonic)


class Poller:
    def __init__(
        self, responder: Responder, give_back: Callable[[Return], None], has_copies: bool
    ) -> None:
        """Another process is given copies of the server's descriptors, and must close them."""
        self._responder, self._give_back, self._has_copies = responder, give_back, has_copies
        self.epoll = select.epoll()
        self._borrowed: dict[int, _Borrowed] = {}
        self.arrivals: deque[_Borrowed] = deque()
        """Their first bytes are read already, so no event will come for them."""

    def borrow(self, descriptor: int, loan: Loan) -> None:
        own = socket.socket(fileno=descriptor)
        own.setblocking(False)
        self.arrivals.append(_Borrowed(own, loan, loan.unread))

    def serve(self) -> None:
        """Until nothing is ready, or its slice of time has passed."""
        deadline = time.monotonic() + _SLICE_SECONDS
        while time.monotonic() < deadline:
            if self.arrivals:
                borrowed = self.arrivals.popleft()
                self._borrowed[borrowed.socket.fileno()] = borrowed
                self.epoll.register(borrowed.socket, select.EPOLLIN)
                self._answer(borrowed)
            if events := self.epoll.poll(0, 1):
                self._read(self._borrowed[events[0][0]])
            elif not self.arrivals:
                return

    def return_the_silent(self, seconds: float = HELD_SECONDS) -> None:
        before = time.monotonic() - seconds
        for borrowed in [each for each in self._borrowed.values() if each.since <= before]:
            self._end(borrowed)

    def return_all(self) -> None:
        self.return_the_silent(0)
        while self.arrivals:
            self._end(self.arrivals.popleft())

    def _read(self, borrowed: _Borrowed) -> None:
        try:
            piece = borrowed.socket.recv(MOST_REQUEST_BYTES)
        except BlockingIOError:
            return
        except OSError:
            return self._end(borrowed, must_close=True)
        borrowed.unread += piece
        borrowed.reads += 1
        return self._answer(borrowed) if piece else self._end(borrowed)

    def _answer(self, borrowed: _Borrowed) -> None:
        try:
            reply = self._responder.respond(borrowed.unread, borrowed.loan.addresses)
        except NotAnswered:
            return self._end(borrowed)
        if reply:
            borrowed.unread, borrowed.since = b"", time.monotonic()
            try:
                sent = borrowed.socket.send(reply.content)
            except BlockingIOError:
                sent = 0
            except OSError:
                return self._end(borrowed, must_close=True)
            if sent < len(reply.content) or not reply.keeps_alive:
                return self._end(borrowed, reply.content[sent:], not reply.keeps_alive)
        if borrowed.reads >= _MOST_READS * (1 if reply else 2):
            self._end(borrowed)

    def _end(self, borrowed: _Borrowed, unsent: bytes = b"", must_close: bool = False) -> None:
        # The server's own descriptor would keep it in the set.
        if self._borrowed.pop(borrowed.socket.fileno(), None):
            self.epoll.unregister(borrowed.socket)
        descriptor = borrowed.socket.detach()
        if self._has_copies:
            os.close(descriptor)
        self._give_back(Return(borrowed.loan.number, borrowed.unread, unsent, must_close))

"""The processes that sockets are lent to, as the server sees them."""

import asyncio
import contextlib
import mmap
import os
import pickle
import socket
import tempfile
import time
from collections.abc import Callable
from typing import Protocol

from lazaretto.models import subprocesses
from lazaretto.service.fast_path.poller import Loan, Poller, Return
from lazaretto.service.fast_path.responder import Responder
from lazaretto.service.gateway.metrics import Durations
from lazaretto.service.settings import Settings
from lazaretto.service.workers import wire
from lazaretto.service.workers.identity import Identity


class Lender(Protocol):
    def take_back(self, returned: Return) -> None: ...


class Borrower:
    def __init__(self, durations: Durations) -> None:
        self.durations = durations
        self.loans: dict[int, Lender] = {}
        self.is_ready = False
        self.heard_at = time.monotonic()

    def _returned(self, returned: Return) -> None:
        self.heard_at = time.monotonic()
        self.loans.pop(returned.number).take_back(returned)

    def borrow(self, descriptor: int, loan: Loan) -> None:
        """Raises OSError if it cannot."""
        raise NotImplementedError

    def recall(self) -> None:
        """Every socket comes back, and it takes no more."""
        raise NotImplementedError


class ThisProcess(Borrower):
    """It works in slices on the event loop: a thread would contend with that for the GIL."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(Durations())
        self.poller = Poller(Responder(settings, self.durations), self._returned, has_copies=False)
        self._loop, self._is_due = asyncio.get_running_loop(), False
        self._loop.add_reader(self.poller.epoll.fileno(), self._serve_soon)
        self.is_ready = True

    def borrow(self, descriptor: int, loan: Loan) -> None:
        self.poller.borrow(descriptor, loan)
        self._serve_soon()

    def recall(self) -> None:
        self.is_ready = False
        self.poller.return_all()

    def _serve_soon(self) -> None:
        if not self._is_due:
            self._is_due = True
            self._loop.call_soon(self._serve)

    def _serve(self) -> None:
        self._is_due = False
        self.poller.serve()
        if self.poller.arrivals:
            self._serve_soon()


class WebProcess(Borrower):
    """It can be started again, and its count of requests goes on."""

    def __init__(self, shared: int, memory: mmap.mmap, slot: int) -> None:
        super().__init__(Durations(memory, slot))
        self._shared, self._slot = shared, slot
        self.life: asyncio.Task[None] | None = None
        self.has_failed = False

    def start(self, settings: Settings, identity: Identity, on_death: Callable[[], None]) -> None:
        self._channel, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        self._channel.setblocking(False)
        self.life = asyncio.create_task(self._live(theirs, settings, identity, on_death))

    def borrow(self, descriptor: int, loan: Loan) -> None:
        if not self.loans:
            self.heard_at = time.monotonic()
        socket.send_fds(self._channel, [pickle.dumps(loan)], [descriptor])

    def recall(self) -> None:
        if self.is_ready:
            self.is_ready = False
            self._channel.shutdown(socket.SHUT_WR)
        elif self.life and not self.loans:
            self.life.cancel()

    async def _live(
        self,
        theirs: socket.socket,
        settings: Settings,
        identity: Identity,
        on_death: Callable[[], None],
    ) -> None:
        process, self.has_failed = None, True
        try:
            with theirs:
                socket.send_fds(
                    self._channel, [pickle.dumps((settings, self._slot))], [self._shared]
                )
                process = await asyncio.create_subprocess_exec(
                    *subprocesses.command("lazaretto.service.fast_path.web_process"),
                    stdin=theirs.fileno(),
                    stdout=asyncio.subprocess.PIPE,
                    env=subprocesses.environment(),
                )
            assert process.stdout
            # After an upgrade on disk, its answers would differ from ours.
            if await _receive(process.stdout) == identity:
                self.is_ready, self.has_failed, self.heard_at = True, False, time.monotonic()
                while isinstance(returned := await _receive(process.stdout), Return):
                    self._returned(returned)
        except (OSError, asyncio.IncompleteReadError):
            if self.is_ready:
                on_death()
        finally:
            if process:
                with contextlib.suppress(ProcessLookupError):
                    process.kill()
            self._channel.close()
            self.is_ready = False
            # It may have read or written half of something.
            for number in list(self.loans):
                self._returned(Return(number, must_close=True))
            if process:
                await process.communicate()


def web_processes(count: int) -> list[WebProcess]:
    """None is started yet. They count their requests in one file, which the server reads."""
    if not count:
        return []
    os.ftruncate(shared := _shared_file(), count * Durations.BYTES)
    memory = mmap.mmap(shared, 0)
    return [WebProcess(shared, memory, slot) for slot in range(count)]


def _shared_file() -> int:
    if hasattr(os, "memfd_create"):  # Conda's Python has none.
        return os.memfd_create("lazaretto-durations")
    with tempfile.TemporaryFile() as file:
        return os.dup(file.fileno())


async def _receive(pipe: asyncio.StreamReader) -> object:
    size, _ = wire.HEADER.unpack(await pipe.readexactly(wire.HEADER.size))
    return pickle.loads(await pipe.readexactly(size))

"""A connection whose socket can be lent between two requests."""

from typing import ClassVar

from lazaretto.service.fast_path.balancer import Balancer
from lazaretto.service.fast_path.poller import Return
from lazaretto.service.gateway.connections import BoundedConnection


class LendingConnection(BoundedConnection):
    balancer: ClassVar[Balancer]

    _is_lent = _ends_on_return = False

    def data_received(self, data: bytes) -> None:
        if not (self.balancer.wants(data) and self.is_between_requests() and self._lend(data)):
            super().data_received(data)

    def _lend(self, data: bytes) -> bool:
        descriptor = self.transport.get_extra_info("socket").fileno()
        self._is_lent = self.balancer.lend(self, descriptor, data, (self.client, self.server))
        if self._is_lent:
            self.transport.pause_reading()
            self.stop_awaiting()
            self._unset_keepalive_if_required()
        return self._is_lent

    def take_back(self, returned: Return) -> None:
        self._is_lent = False
        if self.transport.is_closing():
            return
        self.transport.write(returned.unsent)
        if returned.must_close:
            return self.transport.close()
        self.transport.resume_reading()
        if returned.unread:
            super().data_received(returned.unread)
        else:
            self.timeout_keep_alive_task = self.loop.call_later(
                self.timeout_keep_alive, self.timeout_keep_alive_handler
            )
        if self._ends_on_return:
            self.shutdown()

    def shutdown(self) -> None:
        self._ends_on_return = True
        if not self._is_lent:
            super().shutdown()

"""The receiving end of a protocol that is spoken on a bare TCP connection."""

import asyncio
from abc import ABC, abstractmethod
from typing import cast

from gateway.mocks.receiver import Behaviour, Breach, Receiver, reset


class TcpReceiver(Receiver):
    """Its `_protocol` is a `Connection`."""

    def _behaviour_changed(self) -> None:
        for transport in list(self.connections):
            cast(Connection, transport.get_protocol()).behave()


class Connection(asyncio.Protocol, ABC):
    """Stalls, refuses or half-closes as its receiver's behaviour says."""

    transport: asyncio.Transport

    def __init__(self, receiver: Receiver) -> None:
        self.busy = False
        """While set, it reads nothing."""
        self._receiver = receiver
        self._half_closed = False

    @abstractmethod
    def hear(self, data: bytes) -> None:
        """Take the next bytes. A `Breach` closes the connection."""

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        self._receiver.connected(self.transport)
        # uvloop starts reading after this returns, which would undo a pause made here.
        asyncio.get_running_loop().call_soon(self.behave)

    def connection_lost(self, exc: Exception | None) -> None:
        self._receiver.disconnected(self.transport)

    def data_received(self, data: bytes) -> None:
        try:
            self.hear(data)
        except Breach as breach:
            self._receiver.complain(str(breach))
            self.transport.close()

    def behave(self) -> None:
        behaviour = self._receiver.behaviour
        if self.transport.is_closing():
            return
        if behaviour is Behaviour.REFUSE or self._half_closed:
            reset(self.transport)
        elif behaviour is Behaviour.HALF_CLOSE:
            self._half_closed = True
            self.transport.pause_reading()
            self.transport.write_eof()
        elif behaviour is Behaviour.STALL or self.busy:
            self.transport.pause_reading()
        else:
            self.transport.resume_reading()

    def write(self, data: bytes) -> None:
        if not self.transport.is_closing() and not self._half_closed:
            self.transport.write(data)

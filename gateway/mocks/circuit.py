"""The receiving end of a circuit, whatever its framing."""

import asyncio
from abc import abstractmethod

from gateway.mocks.formats import wmo_heading
from gateway.mocks.receiver import Arrival, Behaviour, Breach, reset
from gateway.mocks.tcp import Connection, TcpReceiver


class CircuitReceiver(TcpReceiver):
    """Holds one connection: as on a real switch, a second replaces the first."""

    @abstractmethod
    def take_frame(self, stream: bytearray) -> list[Arrival] | None:
        """Remove the first frame and say what it brought; None if it is not whole yet.

        Raise `Breach` if it is wrong.
        """

    def bulletin(self, number: str, text: str, frame: bytes) -> list[Arrival]:
        """A frame that should hold a bulletin. A bad heading is noted, and ends nothing."""
        try:
            wmo_heading(text)
        except Breach as breach:
            self.complain(f"frame {number}: {breach}")
        return [Arrival(self.kind, "", text, text.partition("\n")[0], number, raw=frame)]

    def connected(self, transport: asyncio.Transport) -> None:
        for older in list(self.connections):
            older.close()
        super().connected(transport)

    def _protocol(self) -> Connection:
        return _Circuit(self)


class _Circuit(Connection):
    _receiver: CircuitReceiver

    def __init__(self, receiver: CircuitReceiver) -> None:
        super().__init__(receiver)
        self._stream = bytearray()

    def hear(self, data: bytes) -> None:
        if self._receiver.behaviour is Behaviour.DROP:
            reset(self.transport)
            return
        self._stream += data
        if self._receiver.delay:
            self.busy = True
            self.transport.pause_reading()
            asyncio.get_running_loop().call_later(self._receiver.delay, self._catch_up)
        else:
            self._take_frames()

    def eof_received(self) -> None:
        if self._stream:
            self._receiver.complain(f"the connection closed {len(self._stream)} bytes into a frame")

    def _catch_up(self) -> None:
        self.busy = False
        self._take_frames()
        self.behave()

    def _take_frames(self) -> None:
        try:
            while (arrivals := self._receiver.take_frame(self._stream)) is not None:
                for arrival in arrivals:
                    self._receiver.record(arrival)
        except Breach as breach:
            self._receiver.complain(str(breach))
            reset(self.transport)  # A close would tell the sender that all was read.

"""A connection on which the receiver answers each message."""

import asyncio
from abc import abstractmethod

from gateway.mocks.receiver import Arrival, Behaviour, reset
from gateway.mocks.tcp import Connection


class Dialogue(Connection):
    @abstractmethod
    def confirm(self, arrival: Arrival) -> None:
        """Answer a message that has been recorded."""

    def arrive(self, arrival: Arrival) -> None:
        if self._receiver.behaviour is Behaviour.DROP:
            reset(self.transport)
        elif self._receiver.delay:
            asyncio.get_running_loop().call_later(self._receiver.delay, self._accept, arrival)
        else:
            self._accept(arrival)

    def _accept(self, arrival: Arrival) -> None:
        self._receiver.record(arrival)
        self.confirm(arrival)

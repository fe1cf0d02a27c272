"""Actions on communication tests and acknowledgements."""

import time

from pydantic import AwareDatetime

from gateway.common.errors import GatewayError
from gateway.common.times import iso
from gateway.drills.commtests import adopt_tests, close, start_now
from gateway.operations.acknowledgements import PathWord, by_name, confirm
from gateway.operations.actions.base import Action
from gateway.runtime.gateway import Gateway
from gateway.store import Transaction, commtests


class StartCommTest(Action):
    """Start a communication test now, unless an actual alert is in force."""

    name = "start-commtest"

    async def run(self, gateway: Gateway) -> str:
        test = await start_now(gateway, time.time())
        done = f"Started communication test {test.id}. It closes at {iso(test.deadline)}."
        still_open = await gateway.database.read(commtests.still_open)
        if earlier := [each.id for each in still_open if each.id != test.id]:
            done += f" Still open from before: {', '.join(earlier)}."
        return done


class CloseCommTest(Action):
    """Close the latest open communication test before its deadline."""

    name = "close-commtest"

    async def run(self, gateway: Gateway) -> str:
        await adopt_tests(gateway)
        still_open = await gateway.database.read(commtests.still_open)
        if not still_open:
            raise GatewayError("no communication test is open")
        await gateway.recorder.flush()
        await gateway.database.write(close, gateway, still_open[-1].id, time.time())
        return f"Closed communication test {still_open[-1].id}"


class Acknowledge(Action):
    """Record a recipient's word on a product, or else on the latest communication test."""

    name = "acknowledge"
    recipient: str
    product: str | None = None
    channel: str = ""
    at: AwareDatetime | None = None
    failed: bool = False
    note: str = ""

    async def run(self, gateway: Gateway) -> str:
        await adopt_tests(gateway)
        await gateway.recorder.flush()
        return await gateway.database.write(self._record, gateway)

    def _record(self, tx: Transaction, gateway: Gateway) -> str:
        request = by_name(tx, gateway, self.product, self.recipient)
        word = PathWord(self.at.timestamp() if self.at else None, self.failed)
        confirm(tx, request, {self.channel: word}, via="operator", note=self.note, now=time.time())
        got = "did not get" if self.failed else "acknowledged"
        path = f" on {self.channel}" if self.channel else ""
        return f"{request.contact} {got} {request.product.id}{path}"

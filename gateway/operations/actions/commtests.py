"""Actions on communication tests and acknowledgements."""

import time

from pydantic import AwareDatetime

from gateway.common.rights import Right
from gateway.common.times import iso
from gateway.drills.commtests import CommTests
from gateway.operations.acknowledgements import Acknowledgements, PathWord
from gateway.operations.actions.base import Action


class StartCommTest(Action[CommTests]):
    """Start a communication test now, unless an actual alert is in force."""

    name = "start-commtest"
    right = Right.OPERATE

    async def run(self, tests: CommTests) -> str:
        test = await tests.start_now(time.time(), self.actor.who)
        done = f"Started communication test {test.id}. It closes at {iso(test.deadline)}."
        done += f" It was issued as {' and '.join(await tests.headings(test))}."
        still_open = await tests.still_open()
        if earlier := [each.id for each in still_open if each.id != test.id]:
            done += f" Still open from before: {', '.join(earlier)}."
        return done


class CloseCommTest(Action[CommTests]):
    """Close the latest open communication test before its deadline."""

    name = "close-commtest"
    right = Right.OPERATE

    async def run(self, tests: CommTests) -> str:
        return f"Closed communication test {(await tests.close_latest(time.time())).id}"


class Acknowledge(Action[Acknowledgements]):
    """Record a recipient's word on a product, or else on the latest communication test."""

    name = "acknowledge"
    right = Right.OPERATE
    recipient: str
    product: str | None = None
    channel: str = ""
    at: AwareDatetime | None = None
    failed: bool = False
    note: str = ""

    async def run(self, acknowledgements: Acknowledgements) -> str:
        words = {self.channel: PathWord(self.at.timestamp() if self.at else None, self.failed)}
        request = await acknowledgements.record(self.recipient, self.product, words, self.note)
        got = "did not get" if self.failed else "acknowledged"
        path = f" on {self.channel}" if self.channel else ""
        return f"{request.contact} {got} {request.product.id}{path}"

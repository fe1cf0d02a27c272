"""A gateway with socket sources, for the tests that measure and watch the ways in."""

import time

from gateway.intake.timing import ways_in
from gateway.store import overview
from tests.intake.test_sources import table, write
from tests.rig import free_port, until
from tests.servers import gts_frame


class Sources:
    """Each keyword is a source's name, with its further keys."""

    def __init__(self, rig, intake="", **sources):
        self.rig, self.ports = rig, {}
        self.configure(intake, **sources)

    def configure(self, intake="", **sources):
        usual = {"allow": ["127.0.0.1"], "check_sequence": False, "absent_seconds": 0}
        self.tables = "".join(
            table(f"sources.{name}", "socket", port=self._port(name), **usual, **keys)
            for name, keys in sources.items()
        )
        self.rig.configure(self.tables, intake=intake)

    def _port(self, name):
        return self.ports.setdefault(name, free_port())

    async def send(self, name, text):
        """Over the source's socket, without waiting for intake."""
        await write(self.ports[name], gts_frame(text, 1))

    async def bring(self, name, text, **options):
        """As a source's runner hands it in. Returns the product's id once it is stored."""
        return (await self.rig.gateway.intake.take_text(text, f"source {name}", **options)).id

    async def start(self):
        await self.rig.start()
        await self.alarms(after_minutes=0)
        return self

    async def alarms(self, after_minutes=6):
        """The messages of the open alarms by source, once so much time has passed."""
        await self.rig.duties.source_watch.check(time.time() + 60 * after_minutes)
        found = self.rig.alarms("source-missed")
        return {alarm.subject.removeprefix("source "): alarm.message for alarm in found}


def came(rig, product_id):
    def read(tx):
        head = overview.heads(tx, [product_id]).get(product_id)
        return head and ways_in(tx, {product_id: head.issued})[product_id]

    return rig.query(read)


async def copies(rig, product_id, count):
    await until(lambda: len(came(rig, product_id).copies) == count)
    return came(rig, product_id).copies

"""Write a small store of today's format, with a row in every table, for tests/store/formats/.

Run it from the top of the checkout, before a format is first released:

    python -m scripts.make_store_fixture
"""

import asyncio
import lzma
import sqlite3
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.products.product import Attachment
from gateway.store import commtests, logouts, schema, subscribers
from gateway.store.copying import lasting_tables
from gateway.store.subscribers import Subscriber
from tests.drills.exercises.support import scenario, state_of
from tests.rig import Rig, free_port, until
from tests.samples import alert
from tests.store.test_formats import FORMATS, configure

SOURCE = """
[sources.{name}]
adapter = "socket"
port = {port}
allow = ["127.0.0.1"]
"""
STEPS = """
[[routes]]
statuses = ["test"]
channels = ["mail"]
lists = ["focal"]
steps = [{ after_minutes = 0, channels = ["gts"] }]
[[routes]]
levels = ["watch"]
channels = ["gts"]
approvals = 1
"""


async def play(rig: Rig) -> None:
    gateway = rig.gateway
    reader = Subscriber("reader@example.org", (), ("warning", "advisory"), "en")
    await gateway.database.write(subscribers.confirm, reader, time.time())
    await gateway.database.write(logouts.add, "a-session", time.time())

    await rig.act("away", contact="Coast guard", until=f"{datetime.now(UTC) + timedelta(7):%F}")

    await rig.act("start-commtest")
    await until(lambda: any(entry.step for entry in rig.deliveries()))
    await rig.settled()
    await rig.act("acknowledge", recipient="Coast guard")
    await rig.act("close-commtest")
    await until(lambda: rig.query(commtests.latest).report)

    await rig.act("start-exercise", scenario=scenario(lists=["focal"]))
    await until(lambda: state_of(rig).played)
    await rig.settled()
    await rig.act("stop-exercise", exercise="wave")
    await until(lambda: state_of(rig).report)

    await rig.post(alert(issued=datetime.now(UTC) - timedelta(days=1)))  # held
    late = await rig.submit(alert(zones="WAZ001", issued=datetime.now(UTC) - timedelta(hours=3)))
    await rig.act("close-alert", event=late)
    await decide(rig)
    warning = alert().encode()
    await gateway.intake.take(warning, "api", (Attachment("map.png", "image/png", b"m"),))
    await rig.settled()
    await miss_a_bulletin(rig, warning)
    await rig.call("POST", "/api/actions/start-commtest")  # put off, for the warning

    # As if killed just after a commit: its deliveries are queued, and its fanout is still to do.
    await rig.act("pause", channel="mail")
    await gateway.dispatcher.drain(1)
    await gateway.workers.stop()
    await rig.submit(alert("advisory", ends="warning"))


async def decide(rig: Rig) -> None:
    """A watch is approved, and then retracted."""
    watch = await rig.submit(alert("watch", zones="HIZ001", wmo_id="WEHW40", office="PHEB"))
    assert (await rig.run("approve", watch)).code == 0
    await rig.settled()
    assert (await rig.run("retract", watch, "--reason", "A slip", "--yes")).code == 0
    await rig.settled()


async def miss_a_bulletin(rig: Rig, text: bytes) -> None:
    """One source brings a second copy of it, and the other source brings none."""
    await rig.gateway.intake.take(text, "source switch")
    await rig.duties.source_watch.check(time.time() + 600)


async def write_store(folder: Path) -> None:
    async with Rig(folder) as rig:
        configure(rig)
        with rig.path.open("a") as file:
            file.write(STEPS)
            for name in ("switch", "standby"):
                file.write(SOURCE.format(name=name, port=free_port()))
        await play(await rig.start())


def pack(file: Path) -> bytes:
    compact = file.with_name("compact.db")
    with closing(sqlite3.connect(file)) as store:
        for table in lasting_tables():
            if not store.execute(f"SELECT 1 FROM {table}").fetchall():
                sys.exit(f"error: table {table} is empty; have play() fill it")
        store.execute("VACUUM INTO ?", [str(compact)])
    return lzma.compress(compact.read_bytes())


if __name__ == "__main__":
    packed = FORMATS / f"{len(schema.MIGRATIONS)}.db.xz"
    with TemporaryDirectory() as scratch:
        asyncio.run(write_store(Path(scratch)))
        packed.write_bytes(pack(Path(scratch, "state/gateway.db")))
    print(f"Wrote {packed} ({packed.stat().st_size:,} bytes)")

"""The gateway against itself: under load, with more recipients, and with a long log."""

import asyncio
import sqlite3
import time
from contextlib import closing
from statistics import median

from benchmarks.daemon import gateway, warning
from benchmarks.speed.races import mail_tables, mailboxes, start_polling

PUBLIC = """
    [lists.public]
    file = "public.csv"
    primary = false
    [[routes]]
    products = ["WEHW40"]
    channels = ["mail"]
    lists = ["public"]
"""
_OLD_ROWS = """
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1000000)
    INSERT INTO deliveries (id, product, channel, address, contact, audience, attachments, state,
        attempts, received, committed, first_attempt, handed_over)
    SELECT i, printf('20000101T0000Z-WEPA41-%012d', i / 1000), 'mail',
        printf('desk%d@example.org', i % 1000), '', 'primary', 0, 'sent', 1, :now, :now, :now, :now
    FROM n
"""


def _lists(primary, public=0):
    return {
        "primary.csv": ["email", *mailboxes(primary)],
        "public.csv": ["email", *mailboxes(public, "reader")],
    }


async def _warn(sink, daemon, count, *, wmo_id="WEPA41", mark="desk", pause=0.7):
    text = warning(wmo_id)
    await asyncio.sleep(pause)
    return await sink.time(lambda: daemon.post(text), count, mark=mark)


async def under_load(sink, _postgres):
    """A warning to 100 primary recipients behind 100,000 public mails"""
    hung = f"""
        [channels.hung]
        adapter = "email"
        host = "127.0.0.1"
        port = {sink.hung}
        tls = "none"
        sender = "alerts@example.org"
        [[routes]]
        products = ["WEHW40"]
        channels = ["hung"]
        lists = ["primary"]
    """
    async with gateway(mail_tables(sink, PUBLIC + hung), _lists(100, 100_000)) as daemon:
        idle = [await _warn(sink, daemon, 100) for _ in range(10)][1:]
        await daemon.post(warning("WEHW40"))
        while await _queued(daemon) < 70_000:
            await asyncio.sleep(0.5)
        await daemon.post(warning("WEHW40"))  # so that the queue outlasts the measurement
        while await _queued(daemon) < 130_000:
            await asyncio.sleep(0.5)
        polling = await start_polling(daemon.public, 600)
        loaded = [await _warn(sink, daemon, 100, pause=0.3) for _ in range(9)]
        left = await _queued(daemon)
        polling.kill()
        await polling.wait()
    return {"idle": median(idle), "loaded": median(loaded), "still queued": left}


async def _queued(daemon):
    async with daemon.session.get(f"{daemon.admin}/api/status") as response:
        return sum(channel["queued"] for channel in (await response.json())["channels"])


async def growth(sink, _postgres):
    """10,000 and 100,000 recipients"""
    found = {}
    for count, runs in ((10_000, 5), (100_000, 3)):
        times, peaks = [], []
        for _ in range(runs):
            async with gateway(mail_tables(sink, PUBLIC), _lists(1, count)) as daemon:
                times.append(await _warn(sink, daemon, count, wmo_id="WEHW40", mark="reader"))
                peaks.append(daemon.megabytes("VmHWM"))
        found |= {f"{count:,}": median(times), f"peak MB at {count:,}": max(peaks)}
    return found


async def long_log(sink, _postgres):
    """1,000 mails, with a million rows in the log"""
    tables, lists = mail_tables(sink), _lists(1000)
    async with gateway(tables, lists) as fresh, gateway(tables, lists) as old:
        at_rest = fresh.megabytes()
        with closing(sqlite3.connect(old.folder / "state/gateway.db")) as store:
            store.execute(_OLD_ROWS, {"now": time.time()})
            store.execute("INSERT INTO counters VALUES ('deliveries', 1000000)")
            store.commit()
            store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        rounds = [[await _warn(sink, each, 1000) for each in (fresh, old)] for _ in range(41)]
        empty, full = map(median, zip(*rounds[1:], strict=True))
        return {"empty": empty, "full": full, "MB at rest": at_rest, "MB after": fresh.megabytes()}

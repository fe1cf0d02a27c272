"""The gateway against itself: under load, with more recipients and bulletins, and a long log."""

import asyncio
import os
import signal
import sys
import time
from contextlib import contextmanager
from statistics import mean, median

from benchmarks.daemon import gateway, warning
from benchmarks.faults.load import bulletin
from benchmarks.speed.races import HERE, mail_tables, mailboxes
from gateway.delivery.links import Links

PUBLIC = """
    [lists.public]
    file = "public.csv"
    primary = false
    [[routes]]
    products = ["WEHW40"]
    channels = ["mail"]
    lists = ["public"]
"""
_SUBSCRIBERS = """
    [subscriptions]
    channel = "mail"
    [[routes]]
    products = ["WEHW40"]
    channels = ["mail"]
    lists = ["subscribers"]
"""
_NEW_SUBSCRIBERS = """
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < :count)
    INSERT INTO subscribers (address, areas, levels, language, confirmed)
    SELECT printf('reader%d@example.org', i), '', 'warning', 'en', 0 FROM n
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
        [subscriptions]
        channel = "mail"
    """
    tables, lists = mail_tables(sink.smtp, PUBLIC + hung), _lists(100, 100_000)
    async with gateway(tables, lists) as quiet, gateway(tables, lists) as busy:
        for each in (quiet, busy):
            await _warn(sink, each, 100)
        for queued in (70_000, 130_000):  # The second is so that the queue outlasts the rounds.
            await busy.post(warning("WEHW40"))
            while await _queued(busy) < queued:
                await asyncio.sleep(0.5)
        flood = await asyncio.create_subprocess_exec(
            *(sys.executable, HERE / "flood.py", busy.public, *_links(busy)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
        )
        await flood.stdout.readline()
        await asyncio.sleep(5)
        idle, loaded = [], []
        for _ in range(15):
            with _stopped(flood.pid, *busy.pids):
                idle.append(await _warn(sink, quiet, 100, pause=0.3))
            loaded.append(await _warn(sink, busy, 100))
        left = await _queued(busy)
        answers = int((await flood.communicate(b""))[0])
    figures = {"idle": median(idle), "loaded": median(loaded), "still queued": left}
    return figures | {"visitors answered": answers}


@contextmanager
def _stopped(*pids):
    for pid in pids:
        os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        for pid in pids:
            os.kill(pid, signal.SIGCONT)


def _links(daemon):
    """The paths of the acknowledgement links in the first hundred mails."""
    with daemon.store() as store:
        (secret,) = store.execute("SELECT value FROM secrets WHERE name = 'links'").fetchone()
        sql = "SELECT id, product FROM deliveries WHERE channel = 'mail' ORDER BY id LIMIT 100"
        links = Links(secret, None)
        return [f"/ack/{links.token('ack', f'{n} {of[-6:]}')}" for n, of in store.execute(sql)]


async def _queued(daemon):
    async with daemon.session.get(f"{daemon.admin}/api/status") as response:
        return sum(channel["queued"] for channel in (await response.json())["channels"])


async def growth(sink, _postgres):
    """10,000 and 100,000 recipients"""
    found = {}
    for count, runs in ((10_000, 5), (100_000, 3)):
        times, peaks = [], []
        for _ in range(runs):
            async with gateway(mail_tables(sink.smtp, PUBLIC), _lists(1, count)) as daemon:
                times.append(await _warn(sink, daemon, count, wmo_id="WEHW40", mark="reader"))
                peaks.append(daemon.megabytes("VmHWM"))
        found |= {f"{count:,}": median(times), f"peak MB at {count:,}": max(peaks)}
    return found


async def subscribers(sink, _postgres):
    """100,000 and 1,000,000 subscribers"""
    found = {}
    for count in (100_000, 1_000_000):
        async with gateway(mail_tables(sink.smtp, _SUBSCRIBERS), _lists(1)) as daemon:
            with daemon.store() as store:
                store.execute(_NEW_SUBSCRIBERS, {"count": count})
                store.commit()
                store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            await daemon.post(warning())  # The daemon first looks at what has changed its store.
            found[f"{count:,}"] = await _warn(sink, daemon, count, wmo_id="WEHW40", mark="reader")
            found[f"peak MB at {count:,}"] = daemon.megabytes("VmHWM")
    return found


async def busy_day(sink, _postgres):
    """Processor time for 100 and 1,000 bulletins in a day"""
    tables, lists, short_days = mail_tables(sink.smtp), _lists(1), []
    async with gateway(tables, lists) as daemon:
        long_day = 0
        for first in range(0, 1000, 200):  # They take turns, so that noise slows them alike.
            long_day += await _processor_time(daemon, range(first, first + 200))
            async with gateway(tables, lists) as fresh:
                short_days.append(await _processor_time(fresh, range(100)))
    return {"100": mean(short_days), "1,000": long_day}


async def _processor_time(daemon, numbers):
    before = sum(daemon.processor_seconds())
    for number in numbers:
        await daemon.post(bulletin(number % 4, number // 4))
        await daemon.idle()
    return 1000 * (sum(daemon.processor_seconds()) - before)


async def long_log(sink, _postgres):
    """1,000 mails, with a million rows in the log"""
    tables, lists = mail_tables(sink.smtp), _lists(1000)
    async with gateway(tables, lists) as fresh, gateway(tables, lists) as old:
        at_rest = fresh.megabytes()
        with old.store() as store:
            store.execute(_OLD_ROWS, {"now": time.time()})
            store.execute("INSERT INTO counters VALUES ('deliveries', 1000000)")
            store.commit()
            store.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        rounds = [[await _warn(sink, each, 1000) for each in (fresh, old)] for _ in range(41)]
        empty, full = map(median, zip(*rounds[1:], strict=True))
        return {"empty": empty, "full": full, "MB at rest": at_rest, "MB after": fresh.megabytes()}

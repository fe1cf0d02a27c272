"""Tries each stated limit on a daemon whose memory is capped. Run `python -m benchmarks.limits`."""

import asyncio
import gzip
import resource
import time
from contextlib import suppress
from urllib.parse import urlsplit

import aiohttp
import uvloop

from benchmarks.daemon import gateway, warning
from benchmarks.speed.races import mail_tables
from benchmarks.speed.sink import Sink
from gateway.bulletin import MAX_BYTES
from gateway.products.product import MAX_ATTACHMENT_BYTES
from tests.rig import free_port, until
from tests.servers import listening

CAP_MB = 512
MB = 1024 * 1024
BOMB = gzip.compress(b"x" * 200 * MB)
SOURCE_PORT = free_port()
TABLES = f"""
    [intake]
    spool = "spool"
    [subscriptions]
    channel = "mail"
    [sources.switch]
    adapter = "socket"
    port = {SOURCE_PORT}
    allow = ["127.0.0.1"]
"""


async def _status(daemon, url, **options):
    try:
        async with daemon.session.post(url, **options) as response:
            return f"HTTP {response.status}"
    except aiohttp.ClientConnectionError:
        return "cut off"


async def _gigabyte():
    for _ in range(1024):
        yield b"x" * MB


def _with_attachment(size):
    form = aiohttp.FormData({"bulletin": warning()})
    form.add_field("map", b"x" * size, filename="map.png")
    return form


async def endless_body(daemon):
    """A 1 GB bulletin, with no length given"""
    return await _status(daemon, f"{daemon.admin}/api/products", data=_gigabyte())


async def compressed_body(daemon):
    """A bulletin that unpacks to 200 MB"""
    bomb = {"data": BOMB, "headers": {"Content-Encoding": "gzip"}}
    return await _status(daemon, f"{daemon.admin}/api/products", **bomb)


async def awkward_bulletin(daemon):
    """256 KB of zone ranges, within the limit"""
    text = (warning() + "CAZ001>999-201200-\n$$\n" * MAX_BYTES)[:MAX_BYTES]
    return await _status(daemon, f"{daemon.admin}/api/products", data=text)


async def full_attachments(daemon):
    """20 MB of attachments, within the limit"""
    form = _with_attachment(MAX_ATTACHMENT_BYTES)
    return await _status(daemon, f"{daemon.admin}/api/products", data=form)


async def excess_attachments(daemon):
    """One byte more"""
    form = _with_attachment(MAX_ATTACHMENT_BYTES + 1)
    return await _status(daemon, f"{daemon.admin}/api/products", data=form)


async def nested_action(daemon):
    """JSON nested a million deep"""
    return await _status(daemon, f"{daemon.admin}/api/actions/pause", data=b"[" * 1_000_000)


async def huge_spool_file(daemon):
    """A 1 GB spool file"""
    with (daemon.folder / "huge").open("wb") as file:
        file.truncate(1024 * MB)
    moved = (daemon.folder / "huge").rename(daemon.folder / "spool/huge")
    await until(lambda: not moved.exists())
    return "quarantined"


async def huge_frame(_daemon):
    """A 99 MB frame on a socket source"""
    await until(lambda: listening(SOURCE_PORT))
    _, writer = await asyncio.open_connection("127.0.0.1", SOURCE_PORT)
    writer.write(b"99000000AN\x01\r\r\n00001\r\r\nWEPA41 PAAQ 010000\r\r\n")
    for _ in range(99):
        writer.write(b"x" * 1_000_000)
        await writer.drain()
    writer.close()
    return "skipped"


async def endless_form(daemon):
    """A 1 GB public form"""
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    return await _status(daemon, f"{daemon.public}/subscribe", data=_gigabyte(), headers=headers)


async def packed_preamble(daemon):
    """An 8 KB form that unpacks to 8 MB"""
    headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Encoding": "gzip"}
    body = gzip.compress(b"\r\n" * 4 * MB)
    return await _status(daemon, f"{daemon.public}/subscribe", data=body, headers=headers)


async def scraps_in_a_file(daemon):
    """A spool file of 100,000 framed scraps"""
    scraps = b"".join(b"\x01\r\r\nscrap %d\r\r\n\x03" % number for number in range(100_000))
    (daemon.folder / "scraps").write_bytes(scraps)
    moved = (daemon.folder / "scraps").rename(daemon.folder / "spool/scraps")
    await until(lambda: not moved.exists())
    return "quarantined"


async def idle_clients(daemon):
    """5,000 clients that never finish a request"""
    url, clients = urlsplit(daemon.public), []
    for _ in range(5000):
        clients.append(await asyncio.open_connection(url.hostname, url.port))
        clients[-1][1].write(b"GET / HTTP/1.1\r\nX-Slow: " + b"x" * 8000)
    async with daemon.session.get(f"{daemon.public}/feeds/news.atom") as response:
        assert response.ok
    still_open = sum(not (reader.at_eof() or reader.exception()) for reader, _ in clients)
    for _, writer in clients:
        with suppress(ConnectionError):
            writer.close()
    return f"{still_open:,} left open"


TRIALS = (
    *(endless_body, compressed_body, awkward_bulletin, full_attachments, excess_attachments),
    *(nested_action, huge_spool_file, scraps_in_a_file, huge_frame),
    *(endless_form, packed_preamble, idle_clients),
)


async def main():
    sink = await Sink.start()
    print(f"With the daemon's data capped at {CAP_MB} MB. After each, a warning must still arrive.")
    for trial in TRIALS:
        lists = {"primary.csv": ["email", "desk@example.org"]}
        async with gateway(mail_tables(sink.smtp, TABLES), lists) as daemon:
            resource.prlimit(daemon.process.pid, resource.RLIMIT_DATA, (CAP_MB * MB,) * 2)
            began = time.monotonic()
            outcome = await trial(daemon)
            took = time.monotonic() - began
            await daemon.idle()
            await sink.time(lambda daemon=daemon: daemon.post(warning()), 1)
            peak = daemon.megabytes("VmHWM")
            print(f"{trial.__doc__:<45}{outcome:<16}{took:6.2f} s  peak {peak:4.0f} MB", flush=True)
    await sink.close()


if __name__ == "__main__":
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    uvloop.run(main())

import asyncio
import json
import socket
from contextlib import asynccontextmanager

import pytest

from gateway.store import routings
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import publish


@asynccontextmanager
async def following(rig, query="", after=None):
    headers = {} if after is None else {"Last-Event-ID": str(after)}
    async with rig.http.get(f"{rig.public}/stream{query}", headers=headers) as response:
        yield response


async def take(response, count, kind="product"):
    """The id and data of the next events."""
    found = []
    async with asyncio.timeout(20):
        while len(found) < count:
            block = (await response.content.readuntil(b"\n\n")).decode()
            assert block, "the stream ended"
            fields = dict(line.split(": ", 1) for line in block.splitlines() if line)
            if fields.get("event") == kind:
                found.append((int(fields["id"]), json.loads(fields["data"])))
    return found


async def has_room(rig):
    async with following(rig) as response:
        return response.status == 200


@pytest.mark.parametrize("count", [3, 210])  # The site keeps the latest 200 in memory.
async def test_a_stream_resumes_across_a_restart_with_no_gap_or_repeat(rig, count):
    rig.configure(routes='[[routes]]\nchannels = ["news"]')
    await rig.start()
    await publish(rig, information())
    async with following(rig) as response:
        first = await publish(rig, alert())
        ((last, data),) = await take(response, 1)
    assert (data["product"], data["title"]) == (first, "Tsunami Warning: Oregon")
    missed = [await rig.submit(information()) for _ in range(count)]
    await rig.settled()
    await rig.stop()
    await rig.start()
    async with following(rig, after=last) as response:
        missed.append(await publish(rig, alert(None, ends="warning")))
        events = await take(response, count + 1)
    assert [(n, data["product"]) for n, data in events] == list(enumerate(missed, last + 1))


async def test_a_product_published_late_is_not_skipped(rig):
    rig.configure(routes='[[routes]]\nchannels = ["gts"]')
    await rig.start()
    early, late = await publish(rig, alert()), await publish(rig, alert("advisory", ends="warning"))
    async with following(rig) as response:
        for product in (late, early):
            await rig.gateway.database.write(routings.publish, product, "gts")
            assert (await take(response, 1))[0][1]["product"] == product
    assert b"In force: Tsunami Advisory</h1>" in (await rig.get("/")).body


async def test_tests_reach_only_those_who_ask_and_an_id_from_the_future_does_no_harm(rig):
    await rig.start()
    async with following(rig, after=999) as plain, following(rig, "?status=test") as asked:
        await publish(rig, alert(test=True))
        await publish(rig, alert())
        assert (await take(plain, 1))[0][1]["status"] == "actual"
        assert (await take(asked, 1))[0][1]["title"].startswith("TEST")


async def test_heartbeats_keep_a_quiet_stream_open(rig, monkeypatch):
    monkeypatch.setattr("gateway.site.stream.HEARTBEAT_SECONDS", 0.05)
    monkeypatch.setattr("gateway.web.limits.IDLE_SECONDS", 0.8)
    await rig.start()
    async with following(rig) as response:
        assert {number for number, _ in await take(response, 25, "heartbeat")} == {0}


async def test_streams_take_half_the_connections_and_end_cleanly_at_shutdown(rig):
    rig.configure(http="max_connections = 4")
    await rig.start()
    async with following(rig) as staying:
        async with following(rig):
            assert not await has_room(rig)
            assert (await rig.get("/feeds/news.atom")).status == 200
        await until(lambda: has_room(rig), 5)
        await rig.stop()
        assert b"heartbeat" in await staying.read()  # a stream that was cut off would raise


async def test_a_reader_that_does_not_read_is_dropped(rig, monkeypatch):
    monkeypatch.setattr("gateway.site.stream.WRITE_SECONDS", 0.3)
    monkeypatch.setattr("gateway.site.stream.as_event", lambda *_: b":" * 1_000_000 + b"\n\n")
    rig.configure(http="max_connections = 3")
    await rig.start()
    with socket.create_connection(("127.0.0.1", int(rig.public.rpartition(":")[2]))) as idle:
        idle.sendall(b"GET /stream HTTP/1.1\r\nHost: example.org\r\n\r\n")
        assert b"200 OK" in await asyncio.to_thread(idle.recv, 100)
        assert not await has_room(rig)
        await publish(rig, alert())
        await until(lambda: has_room(rig))

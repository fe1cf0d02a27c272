"""Sources, through whole daemons."""

import asyncio
import json
import socket

import pytest

from adapters.nwws_oi import NwwsOiAdapter
from gateway.mocks.nwws_oi import NwwsOiReceiver
from gateway.store.cache import ProductCache
from gateway.testing import make_delivery, running
from tests.rig import Rig, free_port, until
from tests.samples import alert, information
from tests.servers import gts_frame, listening, login


def table(name, adapter, **keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"adapter": adapter, **keys}.items()]
    return "\n".join([f"[{name}]", *lines, ""])


def switch(port, **keys):
    return table("sources.switch", "socket", port=port, allow=["127.0.0.1"], **keys)


def route(*channels):
    return f'[[routes]]\nstatuses = ["actual", "test"]\nchannels = {json.dumps(channels)}\n'


async def write(port, *frames):
    await until(lambda: listening(port))
    _, writer = await asyncio.open_connection("127.0.0.1", port)
    writer.write(b"".join(frames))
    writer.close()
    await writer.wait_closed()


@pytest.fixture
async def room():
    async with NwwsOiReceiver() as receiver:
        yield receiver
    assert receiver.errors == []


async def test_a_bulletin_that_comes_by_three_paths_goes_out_once(rig, room):
    port, text = free_port(), alert()
    rig.configure(switch(port) + table("sources.wire", "nwws-oi", **login(room.port)))
    await rig.spawn()
    async with running(NwwsOiAdapter, **login(room.port)) as centre:
        paths = rig.post(text), write(port, gts_frame(text, 1)), centre.send(make_delivery(text))
        await asyncio.gather(*paths)
    await until(lambda: len(rig.logged("duplicate")) == 2)
    assert len(await rig.settled(channel="gts")) == 1
    assert [arrival.text for arrival in await rig.gts.wait_for(1)] == [text]


async def test_only_wanted_products_are_taken(rig):
    port = free_port()
    rig.configure(switch(port, products=["weak5*", "TSUWCA"]), routes=route("gts"))
    await rig.start()
    unwanted = ["FXUS66 KPQR 140312\nAFDPQR\n\nRain.\n", "SAUS KPQR 140312\nMETAR\n"]
    unwanted.append(information(wmo_id="WEHW42"))
    wanted = [alert(), alert().replace("\nTSUWCA", " TSUWCA"), information()]
    await write(port, *(gts_frame(text, at) for at, text in enumerate(unwanted + wanted)))
    assert [arrival.text for arrival in await rig.gts.wait_for(3)] == wanted
    assert not rig.alarms("held")


async def test_a_gap_and_a_broken_frame_have_an_alarm_each(rig):
    port = free_port()
    rig.configure(switch(port))
    await rig.start()
    await write(port, gts_frame(alert(), 4), gts_frame(alert(), 6, wrong_by=3))
    await rig.gts.wait_for(2)
    await until(lambda: len(rig.alarms("intake")) == 2)
    subjects = {alarm.subject for alarm in rig.alarms("intake")}
    assert subjects == {"source switch gap", "source switch frame"}


async def test_a_text_that_intake_fails_on_does_not_stop_the_feed(rig, monkeypatch):
    def make(self, bulletin, *more, real=ProductCache.make, **named):
        if "Unlucky" in bulletin.text:
            raise RuntimeError("a fault")
        return real(self, bulletin, *more, **named)

    monkeypatch.setattr(ProductCache, "make", make)
    port, text = free_port(), alert()
    rig.configure(switch(port))
    await rig.start()
    await write(port, gts_frame(alert(extra="Unlucky"), 1), gts_frame(text, 2))
    assert (await rig.gts.wait_for(1))[0].text == text
    assert "a fault" in rig.alarms("held")[0].message


async def test_a_port_in_use_is_alarmed_until_it_is_free(rig):
    with socket.create_server(("127.0.0.1", port := free_port())):
        rig.configure(switch(port))
        await rig.start()
        await until(lambda: rig.alarms("source-down"))
    await until(lambda: not rig.alarms("source-down"))


async def test_two_gateways_that_feed_each_other_do_not_loop(rig, room, tmp_path):
    port = free_port()
    (tmp_path / "other").mkdir()
    async with Rig(tmp_path / "other") as other:
        out = table("channels.peer", "gts", host="127.0.0.1", port=port)
        back = table("channels.peer", "nwws-oi", **login(room.port))
        wire = table("sources.wire", "nwws-oi", **login(room.port))
        rig.configure(out + wire, routes=route("peer", "gts"))
        other.configure(back + switch(port), routes=route("peer", "gts"))
        await other.start()
        await rig.spawn()
        texts = [alert(), alert(test=True)]
        for text in texts:
            await rig.submit(text)
        await until(lambda: len(rig.logged("duplicate")) == 2)
        for gateway in (rig, other):
            assert len(await gateway.settled()) == 4
            assert [arrival.text for arrival in await gateway.gts.wait_for(2)] == texts


async def test_a_message_is_not_delivered_until_the_room_echoes_it(rig, room):
    channel = table("channels.wire", "nwws-oi", **login(room.port), timeout_seconds=1.5)
    rig.configure(channel, routes=route("wire"))
    room.swallow = True
    await rig.start()
    await rig.submit(alert())
    await until(lambda: "did not echo" in rig.deliveries()[0].detail)
    assert rig.deliveries()[0].state == "queued"
    room.swallow = False
    assert [entry.state for entry in await rig.settled()] == ["delivered"]
    assert len(room.arrivals) == 1

"""The listening socket, and the cutting of its stream into frames."""

import asyncio
import random
import tracemalloc
from contextlib import asynccontextmanager, suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from adapters.socket_source import SocketSettings, SocketSource
from adapters.socket_source.frames import MAX_FRAME_BYTES, Framer
from gateway.bulletin import split
from gateway.testing import WARNING
from tests.rig import free_port, until
from tests.servers import gts_frame, noaaport_frame, receiving

ONE, TWO, THREE = (WARNING.replace("Number 1", f"Number {number}") for number in (1, 2, 3))
NOISE = b"HTXA50 KWBC 140300\r\r\nGRIB\0" + random.Random(1).randbytes(600) + b"\r\r\n\x03\0more"
FRAMES = {"gts": gts_frame, "noaaport": noaaport_frame}


def cut(framing, *chunks):
    framer = Framer(framing)
    frames = [frame for chunk in chunks for frame in framer.feed(chunk)] + list(framer.pause())
    texts = [text for frame in frames for text in split(frame.data) if text.startswith("WE")]
    return texts, [frame.fault for frame in frames if frame.fault]


@asynccontextmanager
async def listener(**keys):
    port, writers = free_port(), []

    async def connect(data=b"", sender="127.0.0.1"):
        reader, writer = await asyncio.open_connection("127.0.0.1", port, local_addr=(sender, 0))
        writers.append(writer)
        writer.write(data)
        return reader, writer

    async with receiving(SocketSource, port=port, allow=["127.0.0.0/31"], **keys) as inlet:
        yield inlet, connect
    for writer in writers:
        writer.close()


@pytest.mark.parametrize("framing", FRAMES)
@settings(derandomize=True, max_examples=40, deadline=None)
@given(size=st.integers(1, 40) | st.integers(1, 3000))
def test_bytes_may_be_split_anywhere(framing, size):
    frame = FRAMES[framing]
    binary = gts_frame(NOISE + gts_frame(TWO, 9), 2, b"BI") if framing == "gts" else frame(NOISE, 2)
    stream = frame(ONE, 1) + binary + frame(TWO, 3) + b"\r\n" + frame(THREE, 4)
    chunks = [stream[at : at + size] for at in range(0, len(stream), size)]
    assert cut(framing, *chunks) == ([ONE, TWO, THREE], [])


@pytest.mark.parametrize("size", [1, 7, 100_000])
@pytest.mark.parametrize(
    ("framing", "broken", "fault"),
    [
        ("gts", gts_frame(TWO, 2, wrong_by=-40), "length says"),
        ("gts", gts_frame(TWO, 2, wrong_by=40), "length says"),
        ("gts", gts_frame(TWO, 2, wrong_by=len(gts_frame(THREE, 3))), "length says"),
        ("gts", gts_frame(TWO, 2, wrong_by=90_000_000), "length says"),
        ("gts", gts_frame(TWO, 2)[:-1] + b" ", "ETX"),
        ("gts", b"x" + gts_frame(TWO, 2)[1:], "no valid start"),
        ("gts", gts_frame(NOISE, 2, b"BI", wrong_by=9000) + gts_frame(TWO, 2), "length says"),
        ("noaaport", noaaport_frame(TWO, 2)[:-1], "ETX"),
        ("noaaport", noaaport_frame(TWO, 2)[1:], "no valid start"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_a_broken_frame_is_reported_and_loses_nothing(framing, broken, fault, size):
    stream = FRAMES[framing](ONE, 1) + broken + FRAMES[framing](THREE, 3)
    texts, faults = cut(framing, *(stream[at : at + size] for at in range(0, len(stream), size)))
    assert texts == [ONE, TWO, THREE]
    assert len(faults) == 1 and fault in faults[0]


@pytest.mark.parametrize("framing", FRAMES)
def test_an_oversized_product_is_skipped_in_bounded_memory(framing):
    stream = FRAMES[framing](ONE + "A LONG TABLE\n" * 400_000, 1) + FRAMES[framing](TWO, 2)
    chunks = [stream[at : at + 65536] for at in range(0, len(stream), 65536)]
    tracemalloc.start()
    found = cut(framing, *chunks)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == ([TWO], ["skipped, being over 512 KB"])
    assert peak < 6 * MAX_FRAME_BYTES


@pytest.mark.parametrize(
    ("numbers", "alarms"),
    [
        ([998, 999, 0, 1], []),
        ([999, 1, 2], []),
        ([417, 0, 1], []),
        ([7, 8, 9, 8, 9, 10], []),
        ([7, 11], ["gap: 3 missing between 007 and 011 from 127.0.0.1"]),
        ([998, 2], ["gap: 3 missing between 998 and 002 from 127.0.0.1"]),
    ],
)
async def test_wraps_restarts_and_repeats_are_not_gaps(numbers, alarms):
    async with listener(framing="noaaport") as (inlet, connect):
        await connect(b"".join(noaaport_frame(ONE, number) for number in numbers))
        await inlet.wait_for(len(numbers))
        assert inlet.alarms == alarms


async def test_a_gap_is_seen_across_connections_and_binary_frames_count():
    async with listener() as (inlet, connect):
        await connect(gts_frame(ONE, 5) + gts_frame(NOISE, 6, b"BI") + gts_frame(TWO, 7))
        await inlet.wait_for(2)
        await connect(gts_frame(THREE, 9))
        await inlet.wait_for(3)
        assert inlet.alarms == ["gap: 1 missing between 00007 and 00009 from 127.0.0.1"]


async def test_neither_a_stranger_nor_a_probe_displaces_the_live_link():
    async with listener() as (inlet, connect):
        _, live = await connect(gts_frame(ONE, 1))
        await inlet.wait_for(1)
        for _ in range(3):
            with suppress(ConnectionError):
                reader, _ = await connect(gts_frame(THREE, 2), sender="127.0.0.2")
                assert await asyncio.wait_for(reader.read(), 10) == b""
        for _ in range(20):
            await connect()
        live.write(gts_frame(TWO, 2))
        assert await inlet.wait_for(2) == [ONE, TWO]
        assert inlet.alarms == ["stranger: turned away 127.0.0.2, which is not in allow"]


async def test_a_length_that_is_too_long_does_not_hold_a_warning_back():
    async with listener() as (inlet, connect):
        await connect(gts_frame(ONE, 1, wrong_by=500))
        assert await inlet.wait_for(1) == [ONE]
        assert "WEPA41 PAAQ 140312 from 127.0.0.1: its length says" in inlet.alarms[0]


async def test_what_came_before_the_connection_ended_is_taken():
    async with listener() as (inlet, connect):
        _, writer = await connect(gts_frame(ONE, 1)[:-30])
        writer.close()
        assert "WARNING IS NOW IN EFFECT" in (await inlet.wait_for(1))[0]
        assert "ended inside" in inlet.alarms[0]


async def test_a_stalled_frame_is_taken_as_it_stands_and_again_when_whole(monkeypatch):
    monkeypatch.setattr("adapters.socket_source.source.STALL_SECONDS", 0.01)
    async with listener() as (inlet, connect):
        _, writer = await connect(gts_frame(ONE, 1)[:-30])
        await inlet.wait_for(1)
        writer.write(gts_frame(ONE, 1)[-30:])
        assert (await inlet.wait_for(2))[1] == ONE
        assert len(inlet.alarms) == 1


async def test_a_wanted_heading_on_a_binary_frame_is_alarmed():
    async with listener() as (inlet, connect):
        await connect(gts_frame(ONE, 1, b"BI"))
        assert "being binary" in (await until(lambda: inlet.alarms))[0]


async def test_the_source_is_down_while_no_sender_is_connected():
    async with listener(absent_seconds=0.05) as (inlet, connect):
        await until(lambda: inlet.downs)
        _, writer = await connect()
        await until(lambda: inlet.ups == 2)
        writer.close()
        await until(lambda: len(inlet.downs) == 2)


@pytest.mark.parametrize("allow", [{}, {"allow": []}, {"allow": ["switch.example.org"]}])
def test_an_allow_list_of_addresses_is_required(allow):
    with pytest.raises(ValidationError, match="allow"):
        SocketSettings.model_validate({"port": 10001, **allow})

"""What all circuits share: whole bulletins, and what is repeated after a reset."""

import asyncio
import re
import unicodedata
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from adapters import connections
from adapters.aftn import AftnAdapter
from adapters.fax import FaxAdapter
from adapters.file import FileAdapter
from adapters.gts import GtsAdapter
from adapters.nwws import NwwsAdapter
from gateway.bulletin import read, split
from gateway.mocks import RECEIVERS, GtsReceiver
from gateway.mocks.receiver import reset
from gateway.store import StoreError
from gateway.testing import WARNING, make_delivery, make_product, running
from tests.rig import until

RELAY = {"tls": "none", "sender": "a@example.org", "address_pattern": "{number}@example.org"}
PATHS = {
    "gts": (GtsAdapter, {}, ""),
    "nwws": (NwwsAdapter, {}, ""),
    "aftn": (AftnAdapter, {"origin": "XXXXYQYX"}, "XXXAYMYX"),
    "fax": (FaxAdapter, RELAY, "+12025550100"),
    "fax attachment": (FaxAdapter, RELAY | {"content": "attachment"}, "+12025550100"),
    "file text": (FileAdapter, {}, ""),
    "file wmo": (FileAdapter, {"format": "wmo"}, ""),
    "file counter": (FileAdapter, {"format": "wmo", "names": "counter"}, ""),
    "file emwin": (FileAdapter, {"format": "emwin"}, ""),
}


@pytest.fixture(scope="module")
def longest(shared):
    texts = (
        text
        for path in (shared / "bulletins").glob("*/**/*.txt")
        for text in split(path.read_bytes())
    )
    return read(max(texts, key=len), now=datetime.now(UTC))


def words(text):
    return re.findall(
        "[A-Z0-9]+", unicodedata.normalize("NFD", text).encode("ascii", "ignore").decode().upper()
    )


@pytest.mark.parametrize("path", PATHS)
async def test_the_longest_real_bulletin_comes_back_whole(longest, path):
    adapter_type, keys, address = PATHS[path]
    kind = path.split()[0]
    # As an actual product, so that no label is added to the text.
    product = make_product(longest.text)
    async with RECEIVERS[kind]() as far:
        place = {"folder": far.folder} if kind == "file" else {"host": far.host, "port": far.port}
        async with running(adapter_type, **place, **keys) as adapter:
            await adapter.send(make_delivery(product=product, address=address))
            (arrival,) = await far.wait_for(1)
    assert far.errors == [] and len(longest.text) > 10_000
    if kind == "aftn":
        assert words(arrival.text) == words(longest.text.replace("@", " AT "))
    else:
        assert arrival.text == longest.text


class Clock:
    now = 1000.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    monkeypatch.setattr("adapters.circuit.adapter.monotonic", clock)
    monkeypatch.setattr("adapters.circuit.link.monotonic", clock)
    return clock


@pytest.fixture
def rests(monkeypatch, clock):
    """Each pause before reconnecting, as a future that the test ends."""
    waiting = asyncio.Queue()

    async def sleep(seconds):
        waiting.put_nowait(rest := asyncio.get_running_loop().create_future())
        await rest
        clock.now += seconds

    monkeypatch.setattr(connections, "monotonic", clock)
    monkeypatch.setattr(connections, "asyncio", SimpleNamespace(sleep=sleep))
    return lambda: asyncio.wait_for(waiting.get(), 20)


@pytest.fixture
async def switch():
    async with GtsReceiver() as receiver:
        yield receiver


@pytest.fixture
async def gts(switch, clock):
    async with running(GtsAdapter, host=switch.host, port=switch.port) as adapter:
        yield adapter


async def after_the_break(gts, switch):
    """All sequence numbers that have arrived once one more bulletin has."""
    await gts.send(make_delivery(WARNING + "Last\n"))
    await switch.wait_for(lambda arrival: "Last" in arrival.text)
    return [int(arrival.key) for arrival in switch.arrivals]


@pytest.mark.parametrize(
    ("gaps", "repeated"), [((60, 60, 1), [3]), ((60, 1, 1), [2, 3]), ((0, 0, 60), [])]
)
async def test_only_the_last_seconds_before_a_reset_are_repeated(
    gts, switch, clock, gaps, repeated
):
    for gap in gaps:
        await gts.send(make_delivery())
        clock.now += gap
    await switch.wait_for(3)
    reset(*switch.connections)
    await until(lambda: gts.context.alarms)
    assert await after_the_break(gts, switch) == [1, 2, 3, *repeated, 4]
    assert ("not repeated" in gts.context.alarms[0]) == (not repeated)


async def test_a_slow_reconnection_forgets_nothing_that_was_in_flight(gts, switch, clock):
    switch.behaviour = "stall"
    await gts.send(make_delivery())
    switch.disconnect()
    await gts._link.ended.wait()
    clock.now += 60
    switch.behaviour = "accept"
    assert await after_the_break(gts, switch) == [1, 2]


async def test_the_window_ends_where_a_stuck_write_began(gts, switch, clock):
    switch.behaviour = "stall"
    await gts.send(make_delivery())
    stuck = asyncio.create_task(gts.send(make_delivery(WARNING + "X" * 450_000)))
    await until(gts._link._unacknowledged)
    clock.now += 30
    stuck.cancel()
    await asyncio.wait([stuck])
    switch.disconnect()
    switch.behaviour = "accept"
    assert await after_the_break(gts, switch) == [1, 3]


async def test_repeats_end_with_the_newest_however_often_the_circuit_breaks(gts, switch):
    for _ in range(2):
        await gts.send(make_delivery())
    for count in (2, 4):
        await switch.wait_for(count)
        reset(*switch.connections)
    await switch.wait_for(6)
    assert await after_the_break(gts, switch) == [1, 2, 1, 2, 1, 2, 3]


@pytest.mark.parametrize("freezes", [0, 1, 2])
async def test_a_node_that_thaws_and_is_closed_leaves_the_new_owner_connected(
    rests, gts, switch, clock, freezes
):
    await gts.send(make_delivery())
    await switch.wait_for(1)
    async with running(GtsAdapter, host=switch.host, port=switch.port) as new_owner:
        rest = await rests()
        for _ in range(freezes):
            clock.now += 30
            rest.set_result(None)
            rest = await rests()
        await gts.close()
        assert rest.cancelled()
        await new_owner.send(make_delivery())
        await switch.wait_for(2)
        assert switch.connections_made == 2


async def test_a_node_that_thaws_and_is_still_the_owner_connects_again(rests, gts, switch, clock):
    await gts.send(make_delivery())
    await switch.wait_for(1)
    switch.disconnect()
    for frozen_seconds in (30, 0):
        rest = await rests()
        assert switch.connections_made == 1
        clock.now += frozen_seconds
        rest.set_result(None)
    await switch.wait_until(lambda: switch.connections_made == 2)


async def test_a_store_that_is_away_does_not_end_the_repeating(gts, switch, clock):
    async def away_once(*_):
        del gts.context.confirm
        raise StoreError("away")

    gts.context.confirm = away_once
    switch.behaviour = "stall"
    await gts.send(make_delivery())
    switch.disconnect()
    await gts._link.ended.wait()
    clock.now += 60 * gts.settings.expire_minutes + 1
    switch.behaviour = "accept"
    assert (await until(lambda: gts.context.confirmations))[0][1] == "failed"

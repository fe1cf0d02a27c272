"""GTS framing, and the circuit under it."""

import asyncio

import pytest
import uvloop

from adapters.gts import GtsAdapter
from gateway.contract import State, Unreachable
from gateway.mocks import GtsReceiver
from gateway.testing import WARNING, AdapterContract, FakeContext, make_delivery, running

# More than a receiver's kernel takes while its program reads nothing.
HUGE = WARNING + ("X" * 69 + "\n") * 6500


class TestGts(AdapterContract):
    adapter_type = GtsAdapter

    def make_receiver(self):
        return GtsReceiver()

    def settings(self, receiver):
        return {"host": receiver.host, "port": receiver.port}

    def shown_first(self, arrival):
        return arrival.text.split("\n", 2)[2]


@pytest.fixture
async def switch():
    async with GtsReceiver() as receiver:
        yield receiver
    assert receiver.errors == []


@pytest.fixture
async def gts(switch):
    async with running(GtsAdapter, host=switch.host, port=switch.port) as adapter:
        yield adapter


def numbers(switch):
    return [int(arrival.key) for arrival in switch.arrivals]


async def test_a_frame_is_laid_out_as_the_manual_says(gts, switch):
    receipt = await gts.send(make_delivery("NTXX98 PHEB 140312\nCHECK\n"))
    (arrival,) = await switch.wait_for(1)
    assert arrival.raw == b"00000042AN\x01\r\r\n00001\r\r\nNTXX98 PHEB 140312\r\r\nCHECK\r\r\n\x03"
    assert receipt.state is State.SENT


@pytest.mark.parametrize("text", [WARNING + "Evacúe > $$  \n\n", HUGE], ids=["accents", "huge"])
async def test_text_goes_as_written(gts, switch, text):
    await gts.send(make_delivery(text))
    assert (await switch.wait_for(1))[0].text == text


async def test_numbers_go_on_from_the_stored_counter_and_wrap(switch):
    context = FakeContext()
    context.counters["sequence"] = 998
    table = {"host": switch.host, "port": switch.port, "sequence_digits": 3}
    async with running(GtsAdapter, context, **table) as gts:
        for _ in range(3):
            await gts.send(make_delivery())
    assert [arrival.key for arrival in await switch.wait_for(3)] == ["999", "000", "001"]
    assert switch.connections_made == 1


@pytest.mark.parametrize(
    ("status", "line", "label"),
    [
        ("test", "TEST...TSUNAMI MESSAGE...TEST", None),
        ("test", "THIS_MESSAGE_IS_FOR_TEST_PURPOSES_ONLY", None),
        ("test", "THE LATEST MESSAGE. THIS IS NOT A TEST.", "TEST"),
        ("exercise", "Pacific Exercise Message 1", None),
        ("exercise", "EXERCISE NORMAL CAUTION", "EXERCISE"),
        ("actual", "BULLETIN", None),
    ],
)
async def test_a_label_is_added_only_where_the_top_shows_none(gts, switch, status, line, label):
    text = WARNING.replace("BULLETIN", line)
    await gts.send(make_delivery(text, status=status))
    added = f"{label}...NOT AN ACTUAL ALERT...{label}\n" if label else ""
    assert (await switch.wait_for(1))[0].text == text.replace("TSUWCA\n", f"TSUWCA\n{added}")


async def test_it_reconnects_unasked_and_repeats_nothing_after_an_orderly_close(gts, switch):
    await gts.send(make_delivery())
    await switch.wait_for(1)
    switch.disconnect()
    await switch.wait_until(lambda: switch.connections_made == 2)
    await gts.send(make_delivery())
    await switch.wait_for(2)
    assert (numbers(switch), gts.context.alarms) == ([1, 2], [])


async def test_a_frame_written_to_a_closed_connection_is_sent_again(gts, switch):
    await gts.send(make_delivery())
    await switch.wait_for(1)
    switch.disconnect()
    await gts.send(make_delivery())
    await switch.wait_for(lambda arrival: arrival.key == "00002")
    assert switch.connections_made == 2


async def test_no_frame_is_written_after_a_half_close_that_the_loop_has_yet_to_see(gts, switch):
    await gts.send(make_delivery())
    await switch.wait_for(1)
    (connection,) = switch.connections
    connection.pause_reading()
    connection.write_eof()
    await gts.send(make_delivery())
    await switch.wait_for(lambda arrival: arrival.key == "00002")


async def test_what_a_receiver_closed_on_without_reading_is_repeated_in_order(gts, switch):
    switch.behaviour = "stall"
    for _ in range(3):
        await gts.send(make_delivery())
    switch.disconnect()
    switch.behaviour = "accept"
    await switch.wait_for(3)
    await gts.send(make_delivery())
    await switch.wait_for(4)
    assert numbers(switch) == [1, 2, 3, 4]
    assert "WEPA41 PAAQ 140312" in gts.context.alarms[0]


async def test_a_shutdown_before_the_close_does_not_hide_the_loss(gts, switch):
    switch.behaviour = "stall"
    await gts.send(make_delivery())
    (connection,) = switch.connections
    connection.write_eof()
    switch.disconnect()
    switch.behaviour = "accept"
    assert (await switch.wait_for(1))[0].key == "00001"


async def test_a_frame_outlasts_a_burst_of_resets(switch, monkeypatch):
    monkeypatch.setattr("adapters.connections.LONGEST_PAUSE_SECONDS", 0.01)
    switch.behaviour = "stall"
    async with running(GtsAdapter, host=switch.host, port=switch.port) as gts:
        await gts.send(make_delivery())
        switch.behaviour = "drop"
        await switch.wait_until(lambda: switch.connections_made >= 10)
        switch.behaviour = "accept"
        assert (await switch.wait_for(1))[0].key == "00001"
    assert not gts.context.confirmations


async def test_a_frame_that_is_dropped_every_time_is_recorded_as_failed(switch, monkeypatch):
    monkeypatch.setattr("adapters.circuit.adapter.REPEAT_FOR_SECONDS", 0)
    monkeypatch.setattr("adapters.connections.LONGEST_PAUSE_SECONDS", 0.01)
    switch.behaviour = "stall"
    async with running(GtsAdapter, host=switch.host, port=switch.port) as gts:
        receipt = await gts.send(make_delivery())
        switch.behaviour = "drop"
        await switch.wait_until(lambda: switch.connections_made >= 7)
        switch.behaviour = "accept"
        async with asyncio.timeout(10):
            while not gts.context.confirmations:
                await asyncio.sleep(0.01)
    assert gts.context.confirmations[0][:2] == (receipt.reference, State.FAILED)


async def test_a_frame_in_a_local_buffer_is_not_sent_and_its_retry_starts_afresh(gts, switch):
    switch.behaviour = "stall"
    delivery = make_delivery(HUGE)
    with pytest.raises(TimeoutError):
        async with asyncio.timeout(0.4):
            await gts.send(delivery)
    switch.behaviour = "accept"
    await gts.send(delivery)
    (arrival,) = await switch.wait_for(1)
    assert (arrival.key, arrival.text, switch.connections_made) == ("00001", HUGE, 2)


async def test_an_outage_uses_up_no_numbers(gts, switch):
    switch.behaviour = "refuse"
    for _ in range(2):
        with pytest.raises(Unreachable, match=str(switch.port)):
            await gts.send(make_delivery())
    switch.behaviour = "accept"
    await gts.send(make_delivery())
    assert (await switch.wait_for(1))[0].key == "00001"


async def test_the_standby_takes_over(switch):
    async with (
        GtsReceiver() as standby,
        running(GtsAdapter, host=switch.host, port=switch.port, standby_port=standby.port) as gts,
    ):
        await gts.send(make_delivery())
        await switch.wait_for(1)
        assert standby.connections_made == 0
        await switch.close()
        await gts.send(make_delivery())
        await standby.wait_for(lambda arrival: arrival.key == "00002")
        assert "standby" in gts.context.alarms[-1]


async def test_a_probe_leaves_the_circuit_alone(gts, switch):
    await gts.send(make_delivery())
    assert await gts.probe() is None
    assert switch.connections_made == 1


def test_it_recovers_on_uvloop():
    async def scenario():
        async with (
            GtsReceiver() as switch,
            running(GtsAdapter, host=switch.host, port=switch.port) as gts,
        ):
            await test_what_a_receiver_closed_on_without_reading_is_repeated_in_order(gts, switch)
        async with (
            GtsReceiver() as switch,
            running(GtsAdapter, host=switch.host, port=switch.port) as gts,
        ):
            await test_a_frame_in_a_local_buffer_is_not_sent_and_its_retry_starts_afresh(
                gts, switch
            )

    uvloop.run(scenario())

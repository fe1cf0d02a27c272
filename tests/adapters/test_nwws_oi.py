"""The NWWS-OI channel and source, against the mock room and against prosody."""

import asyncio
import logging
import socket
from contextlib import suppress

import pytest
import uvloop
from pydantic import ValidationError

from adapters.nwws_oi import NwwsOiAdapter, NwwsOiSource
from gateway.bulletin import split
from gateway.contract import Refused, State, Unreachable
from gateway.mocks.nwws_oi import NwwsOiReceiver
from gateway.testing import WARNING, AdapterContract, FakeContext, make_delivery, running
from tests.rig import until
from tests.servers import PASSWORD, ROOM, Prosody, login, receiving


class TestNwwsOi(AdapterContract):
    adapter_type = NwwsOiAdapter
    secrets = (PASSWORD,)
    carries_key = True

    def make_receiver(self):
        return NwwsOiReceiver(password=PASSWORD)

    def settings(self, receiver):
        return login(receiver.port)


@pytest.fixture
async def room():
    async with NwwsOiReceiver(password=PASSWORD) as receiver:
        yield receiver
    assert receiver.errors == []


@pytest.fixture
async def prosody(program, tmp_path, monkeypatch):
    def only_loopback(host, *arguments, real=socket.getaddrinfo, **options):
        assert host == "127.0.0.1"
        return real(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)
    monkeypatch.delattr("slixmpp.xmlstream.XMLStream.get_dns_records")
    async with Prosody(program, tmp_path) as server:
        yield server


def numbered(number):
    return WARNING.replace("Number 1", f"Number {number}")


def stanza(stanza_id, text, speaker="nwws-oi", kind="groupchat"):
    return (
        f"<message type='{kind}' from='{ROOM}/{speaker}'><body>summary</body>"
        f"<x xmlns='nwws-oi' id='{stanza_id}'><![CDATA[\n\n001\n\n{text}]]></x></message>"
    ).encode()


async def test_prosody_carries_products_whole_live_and_from_history(prosody):
    odd = WARNING.replace("Move", "<b>&amp; ]]> ¡Aléjese!") + "A LONG TABLE\n" * 8000
    async with running(NwwsOiAdapter, **prosody.settings) as channel:
        receipt = await channel.send(make_delivery(odd.replace("now,", "now,\x03")))
        assert receipt.state is State.DELIVERED
        async with (
            receiving(NwwsOiSource, **prosody.settings, ping_seconds=2) as one,
            receiving(NwwsOiSource, **prosody.settings) as other,
        ):
            for number in range(30):
                await channel.send(make_delivery(numbered(number)))
            for inlet in (one, other):
                assert await inlet.wait_for(31) == [odd, *map(numbered, range(30))]
                assert (inlet.alarms, inlet.downs) == ([], [])
        assert ROOM in await NwwsOiAdapter(channel.settings, FakeContext()).probe()
        assert (await channel.send(make_delivery())).state is State.DELIVERED


async def test_the_longest_real_bulletin_comes_back_whole(shared, prosody):
    longest = max(shared.glob("bulletins/*/**/*.txt"), key=lambda path: path.stat().st_size)
    (text,) = split(longest.read_bytes())
    async with (
        running(NwwsOiAdapter, **prosody.settings) as channel,
        receiving(NwwsOiSource, **prosody.settings) as inlet,
    ):
        await channel.send(make_delivery(text))
        assert await inlet.wait_for(1) == [text]


async def send_as_the_core_would(channel, delivery):
    """A room that the source has just made is locked for a moment, so the first try may fail."""

    async def attempt():
        with suppress(Unreachable):
            return await channel.send(delivery)

    await until(attempt)


async def test_both_come_back_after_prosody_restarts(prosody):
    async with (
        receiving(NwwsOiSource, **prosody.settings) as inlet,
        running(NwwsOiAdapter, **prosody.settings) as channel,
    ):
        assert "did not exist" in inlet.alarms[0]
        await send_as_the_core_would(channel, make_delivery(numbered(1)))
        await inlet.wait_for(1)
        prosody.stop()
        delivery = make_delivery(numbered(2))
        with pytest.raises(Unreachable):
            await channel.send(delivery)
        await prosody.start()
        await send_as_the_core_would(channel, delivery)
        assert await inlet.wait_for(2) == [numbered(1), numbered(2)]
        assert inlet.downs
        assert not [alarm for alarm in inlet.alarms if "gap" in alarm]


async def test_prosody_must_be_trusted_and_must_trust_us(prosody, caplog):
    caplog.set_level(logging.DEBUG)
    for wrong, reason in (
        ({"ca_file": None}, "TLS failed.*certificate"),
        ({"password": "not-the-password"}, "login was refused: not-authorized"),
        ({"room": "nwws@elsewhere.example.org"}, "refused nwws-oi"),
    ):
        async with running(NwwsOiAdapter, **prosody.settings | wrong) as channel:
            with pytest.raises(Unreachable, match=reason):
                await channel.send(make_delivery())
    assert "<auth" not in caplog.text


async def test_no_password_goes_to_a_server_without_starttls(room):
    async with running(NwwsOiAdapter, **login(room.port) | {"tls": "starttls"}) as channel:
        with pytest.raises(Unreachable, match="over TLS"):
            await channel.send(make_delivery())


async def test_a_message_without_an_echo_is_retried_under_the_same_number(room):
    async with running(NwwsOiAdapter, **login(room.port), timeout_seconds=3) as channel:
        room.swallow, delivery = True, make_delivery()
        with pytest.raises(Unreachable, match="did not echo"):
            await channel.send(delivery)
        room.swallow = False
        await channel.send(delivery)
    assert b"\n\n001\n\nWEPA41" in room.arrivals[0].raw


async def test_a_stanza_over_the_servers_limit_blocks_no_other(room):
    async with running(NwwsOiAdapter, **login(room.port), max_stanza_bytes=10_000) as channel:
        with pytest.raises(Refused, match="max_stanza_bytes"):
            await channel.send(make_delivery(WARNING + "TABLE\n" * 2000))
        await channel.send(make_delivery())
    assert [arrival.text for arrival in room.arrivals] == [WARNING]


async def test_history_fills_a_break_and_nothing_is_handed_in_twice(room):
    async with receiving(NwwsOiSource, **login(room.port)) as inlet:
        room.pass_on(ROOM, stanza("7.1", numbered(1)))
        await inlet.wait_for(1)
        room.disconnect()
        room.history.append((ROOM, stanza("7.2", numbered(2))))
        assert await inlet.wait_for(2) == [numbered(1), numbered(2)]
        assert (inlet.alarms, len(inlet.downs), inlet.ups) == ([], 1, 2)


async def test_a_jump_in_the_counter_is_a_gap_and_a_new_series_is_not(room):
    ids = ["7.10", "7.11", "7.15", "8.400", "8.401", "7.16", "7.12", "odd", "7.17"]
    async with receiving(NwwsOiSource, **login(room.port)) as inlet:
        for number, stanza_id in enumerate(ids):
            room.pass_on(ROOM, stanza(stanza_id, numbered(number)))
        await inlet.wait_for(len(ids))
        assert inlet.alarms == ["gap: 3 missing between 7.11 and 7.15"]


async def test_only_what_the_speaker_says_in_the_room_is_taken(room):
    async with receiving(NwwsOiSource, **login(room.port)) as inlet:
        room.pass_on(ROOM, stanza("7.1", numbered(1), speaker="visitor"))
        room.pass_on(ROOM, stanza("7.1", numbered(2), kind="chat"))
        room.pass_on(ROOM, f"<message from='{ROOM}'><body>Welcome</body></message>".encode())
        room.pass_on(ROOM, stanza("7.1", numbered(3)))
        assert await inlet.wait_for(1) == [numbered(3)]
        assert inlet.alarms == ["stranger: ignored a product from 'visitor', not in speakers"]


async def test_order_is_kept_while_intake_is_slow(room):
    async with receiving(NwwsOiSource, **login(room.port)) as inlet:
        inlet.open.clear()
        for number in range(600):  # more than the source holds in memory
            room.pass_on(ROOM, stanza(f"7.{number}", numbered(number)))
            await asyncio.sleep(0)
        inlet.open.set()
        assert await inlet.wait_for(600) == list(map(numbered, range(600)))


async def test_a_server_that_answers_no_ping_is_left(room):
    async with receiving(NwwsOiSource, **login(room.port), ping_seconds=0.2) as inlet:
        room.behaviour = "stall"
        await until(lambda: inlet.downs)
        assert "ping" in inlet.downs[0]
        room.behaviour = "accept"
        await until(lambda: inlet.ups > 1)


async def test_the_servers_ping_is_answered(room):
    async with receiving(NwwsOiSource, **login(room.port)):
        (connection,) = room.connections
        heard = []
        connection.get_protocol().hear = heard.append
        connection.write(b"<iq type='get' id='p1'><ping xmlns='urn:xmpp:ping'/></iq>")
        answer = await until(lambda: b"".join(heard))
        assert b'id="p1"' in answer and b'type="result"' in answer


async def test_a_quiet_room_is_joined_anew_without_an_alarm(room):
    async with receiving(NwwsOiSource, **login(room.port), quiet_seconds=0.1) as inlet:
        room.history.append((ROOM, stanza("7.1", WARNING)))
        assert await inlet.wait_for(1) == [WARNING]
        assert inlet.downs == []


async def test_a_redirection_to_another_host_is_not_followed(room):
    async with NwwsOiReceiver() as other, receiving(NwwsOiSource, **login(room.port)) as inlet:
        room.pass_on(
            ROOM,
            b"<stream:error><see-other-host xmlns='urn:ietf:params:xml:ns:xmpp-streams'>"
            b"127.0.0.1:%d</see-other-host></stream:error>" % other.port,
        )
        room.history.clear()
        await until(lambda: inlet.ups > 1)
        assert other.connections_made == 0


@pytest.mark.parametrize("key", ["account", "room"])
@pytest.mark.parametrize("address", ["example.org", "a@example.org/b", "a b@example.org", ""])
def test_an_address_must_be_bare(key, address):
    with pytest.raises(ValidationError, match=r"name@example\.org"):
        NwwsOiAdapter.settings_model.model_validate(login(5222) | {key: address})


def test_tls_works_on_the_daemons_event_loop(program, tmp_path):
    async def post():
        async with (
            Prosody(program, tmp_path) as server,
            running(NwwsOiAdapter, **server.settings) as channel,
        ):
            return await channel.send(make_delivery())

    assert uvloop.run(post()).state is State.DELIVERED

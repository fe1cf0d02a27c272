"""Calls through our own SIP exchange, which does what a real one seldom can be made to."""

import asyncio
from dataclasses import replace

import pytest
from pydantic import ValidationError

from adapters.voice import VoiceAdapter, VoiceSettings
from gateway.contract import Retry, State, Status
from gateway.testing import FakeContext, make_delivery, make_product, running
from tests.adapters.voice.exchange import Exchange, Port, header, sdp
from tests.rig import until

NUMBER = "+18085550100"


@pytest.fixture
async def exchange():
    async with Exchange() as made:
        yield made
    assert made.errors == []


@pytest.fixture
def context():
    return FakeContext()


@pytest.fixture
def channel(exchange, context):
    def start(sip=None, **settings):
        usual = {"check_seconds": 0, "calls": 1} | exchange.settings(**sip or {})
        return running(VoiceAdapter, context, **usual | settings)

    return start


def asking(**fields):
    return make_delivery(**{"address": NUMBER, "acknowledge_url": "https://example.org"} | fields)


async def listening(exchange, adapter, delivery):
    """The send, and the telephone once it has heard the prompt."""
    calls = len(exchange.phones)
    sending = asyncio.create_task(adapter.send(delivery))
    phone = await exchange.call(calls + 1)
    await exchange.wait_until(lambda: "Press 1" in phone.heard)
    return sending, phone


async def test_a_test_is_read_twice_and_is_called_a_test_first_and_last(exchange, channel, context):
    async with channel(key_seconds=0.05) as adapter:
        receipt = await adapter.send(asking(status=Status.TEST))
    heard = exchange.phones[0].heard
    assert heard.startswith("This is a test.") and heard.endswith("This was a test.")
    assert heard.count("Oregon") == heard.count("Press 1") == 2
    assert receipt.state is State.SENT and "key 1 was not pressed" in receipt.detail
    assert not context.replies


@pytest.mark.parametrize("way", ["event", "info"])
async def test_key_1_acknowledges_and_is_thanked_for(exchange, channel, context, way):
    async with channel() as adapter:
        sending, phone = await listening(exchange, adapter, asking())
        if way == "event":
            phone.press(1)
        else:
            phone.request("INFO", "application/dtmf-relay", "Signal=1\r\nDuration=160\r\n")
        assert (await sending).state is State.DELIVERED
        await exchange.wait_for(1)
    assert phone.heard.endswith("You have confirmed. End of message.")
    assert [address for address, _ in context.replies] == [NUMBER]


async def test_another_key_or_a_strangers_packet_acknowledges_nothing(exchange, channel, context):
    exchange.ports.append(stranger := await Port.open(print, "127.0.0.2"))
    async with channel() as adapter:
        sending, phone = await listening(exchange, adapter, asking())
        phone.press(2)
        phone.press(1, stranger)
        phone.request("INFO", "application/dtmf-relay", "Signal=11\r\n")
        exchange.send(["SIP/2.0 nonsense"], "", phone.caller)
        await exchange.wait_until(lambda: phone.heard.count("Press 1") == 2)
        phone.request("BYE")
        assert (await sending).state is State.SENT
    assert not context.replies


async def test_the_sound_follows_an_exchange_that_moves_it(exchange, channel):
    async with channel() as adapter:
        sending, phone = await listening(exchange, adapter, asking())
        first = phone.port
        phone.request("INVITE", "application/sdp", sdp(await phone.new_port()))
        await exchange.wait_until(lambda: exchange.requests[-1].startswith("SIP/2.0 200"))
        first.close()
        phone.press(1)
        await sending
        await exchange.wait_until(lambda: "Thank you" in phone.heard)


@pytest.mark.parametrize(
    ("does", "logged"),
    [("486 Busy Here", "busy"), ("603 Decline", "declined"), ("ring", "nobody answered")],
)
async def test_a_missed_call_is_made_again_and_then_fails(exchange, channel, context, does, logged):
    exchange.people[NUMBER], delivery = does, asking()
    async with channel(calls=2, ring_seconds=0.3, redial_seconds=7) as adapter:
        with pytest.raises(Retry, match=logged) as caught:
            await adapter.send(delivery)
        receipt = await adapter.send(delivery)
        await exchange.wait_until(lambda: all(p.is_acknowledged for p in exchange.phones))
    assert caught.value.after == 7
    assert (receipt.state, receipt.detail.count(logged)) == (State.FAILED, 2)
    assert [p.ended_by for p in exchange.phones] == ["CANCEL" if does == "ring" else ""] * 2
    assert context.down_because is None


async def test_a_warning_takes_the_line_of_a_test(exchange, channel):
    async with channel(lines=1) as adapter:
        test, first = await listening(exchange, adapter, asking(status=Status.TEST))
        warning, second = await listening(exchange, adapter, asking(address="204"))
        with pytest.raises(Retry, match="free its line for an alert"):
            await test
        assert first.ended_by == "BYE"
        second.press(1)
        assert (await warning).state is State.DELIVERED


async def test_a_key_for_an_older_test_does_not_acknowledge_a_warning(exchange, channel, context):
    async with channel() as adapter:
        test = asking(status=Status.TEST, contact="Duty officer")
        warning, voicemail = await listening(exchange, adapter, asking())
        voicemail.request("BYE")
        assert (await warning).state is State.SENT
        sending, phone = await listening(exchange, adapter, test)
        phone.press(1)
        await sending
    assert not context.replies
    assert "Duty officer pressed 1" in context.alarms[0]


async def test_a_lost_packet_is_sent_again_and_the_number_follows_the_dial_plan(exchange, channel):
    exchange.loses = 1
    async with channel({"dial": {"+": "9011", "+1808": "9"}, "caller": "+18085550199"}) as adapter:
        await adapter.send(make_delivery(address="+1 808 555 0100"))
    (phone,) = exchange.phones
    assert phone.number == "95550100"
    assert header(phone.invite, "From").startswith("<sip:+18085550199@")


async def test_a_call_is_in_the_recipients_language(exchange, channel):
    delivery = asking(product=make_product())
    delivery.summary = replace(delivery.summary, language="es")
    async with channel(key_seconds=0.01) as adapter:
        await adapter.send(delivery)
    assert exchange.phones[0].heard.count("Marque 1") == 2


@pytest.mark.parametrize(
    ("sip", "settings", "cause"),
    [
        ({"password": "wrong"}, {}, "refuses the username or password"),
        ({"password": None}, {}, "asks for a username and password"),
        ({}, {"speech": {"command": ["no-such-speech-program"]}}, "nothing can be spoken"),
    ],
)
async def test_what_stops_every_call_alarms(exchange, channel, context, sip, settings, cause):
    async with channel(sip, **settings) as adapter:
        with pytest.raises(Retry, match=cause):
            await adapter.send(asking())
    assert cause in context.down_because
    assert not exchange.phones


async def test_the_checks_find_a_wrong_password_and_a_dead_exchange(exchange, channel, context):
    exchange.wrong_password = "403 Forbidden"
    async with channel({"password": "wrong"}, check_seconds=0.05):
        assert "password" in await until(lambda: context.down_because)
    async with channel(check_seconds=0.05):
        await until(lambda: not context.down_because)
        await exchange.close()
        assert "cannot be reached" in await until(lambda: context.down_because)
        await exchange.start(port=exchange.port)
        await until(lambda: not context.down_because)


async def test_the_probe_rings_nobody_and_registers_nothing(exchange, context):
    context.listed = [NUMBER, "Station 1"]
    settings = VoiceSettings.model_validate(exchange.settings(register=True))
    adapter = VoiceAdapter(settings, context)
    assert "takes the login" in await adapter.probe()
    await adapter.close()
    assert {request.split()[0] for request in exchange.requests} == {"OPTIONS", "REGISTER"}
    assert not any(header(request, "Contact") for request in exchange.requests)
    (alarm,) = context.alarms
    assert "Station 1" in alarm


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({}, "either a sip table or a twilio table"),
        ({"sip": {"host": "pbx\r\nVia: x"}}, "host"),
        ({"sip": {"host": "pbx", "password": "secret"}}, "username is needed"),
        ({"sip": {"host": "pbx", "dial": {"1": "9"}}}, "not a rule"),
        ({"sip": {"host": "pbx", "rtp_ports": [4000, 4003]}}, "two for each line"),
    ],
)
def test_a_mistake_in_the_settings_is_named(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        VoiceSettings.model_validate(settings)


def test_a_username_without_a_password_is_warned_of():
    settings = VoiceAdapter.settings_model(sip={"host": "127.0.0.1", "username": "gateway"})
    assert any(doubt.startswith("sip.username") for doubt in settings.warnings)

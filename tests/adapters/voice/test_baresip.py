"""The real daemon logs in to Kamailio and rings baresip, with speech from espeak-ng."""

import signal

import numpy as np
import pytest

from adapters.speech import Speaker, SpeechSettings
from adapters.voice import VoiceAdapter
from gateway.contract import Retry, State
from gateway.store import acknowledgements
from gateway.testing import FakeContext, make_delivery, running
from tests.adapters.voice.exchange import PASSWORD
from tests.adapters.voice.programs import ANSWERS, EXCHANGE_PORT, RINGS, Baresip, kamailio
from tests.namespace import loopback_only
from tests.rig import until
from tests.samples import alert

SIP = {"host": "127.0.0.1", "port": EXCHANGE_PORT, "username": "gateway", "password": PASSWORD}
CHANNEL = f"""
[channels.calls]
adapter = "voice"

[channels.calls.sip]
host = "127.0.0.1"
port = {EXCHANGE_PORT}
username = "gateway"
password = "{PASSWORD}"
register = true

[[routes]]
channels = ["calls"]
lists = ["focal"]
"""


@loopback_only
async def test_baresip_hears_the_warning_and_its_key_acknowledges_it(rig, program, tmp_path):
    program("espeak-ng")
    async with (
        kamailio(program, tmp_path / "exchange"),
        Baresip.running(program, tmp_path / "phone") as phone,
    ):
        await a_warning_is_heard_and_acknowledged(rig, phone)
        assert "registered gateway" in (tmp_path / "exchange/log").read_text()
        await a_call_over_tcp_that_nobody_answers_stops_ringing(phone)
        await a_wrong_password_is_found_and_rings_nobody(phone)


async def a_warning_is_heard_and_acknowledged(rig, phone):
    rig.configure(routes=CHANNEL, contacts=f"name,phone\nDuty officer,{ANSWERS}\n")
    await rig.spawn()
    product = await rig.submit(alert())
    await until(lambda: len(phone.recording()) > 3 * 8000 or rig.deliveries()[0].detail, 60)
    assert (rig.deliveries()[0].state, rig.deliveries()[0].detail) == ("queued", "")

    phone.command("sndcode", "1")
    (delivery,) = await until(lambda: rig.deliveries(state=State.ACKNOWLEDGED))
    assert delivery.detail == "answered, and key 1 was pressed"
    (said,) = rig.query(acknowledgements.of_product, product)
    assert (said.contact, said.channel) == ("Duty officer", "calls")
    assert not rig.alarms("channel-down")

    heard, speaker = phone.recording(), Speaker(SpeechSettings())
    for words, were_said in (("Tsunami warning", True), ("This is a test", False)):
        sound = await speaker.speak(words, "en", 8000)
        assert (likeness(heard, sound.samples) > 0.85) == were_said

    await rig.stop(signal.SIGTERM)
    await until(lambda: phone.count("CALL_CLOSED") == 1)


async def a_call_over_tcp_that_nobody_answers_stops_ringing(phone):
    settings = {"sip": SIP | {"transport": "tcp"}, "ring_seconds": 1, "calls": 1}
    async with running(VoiceAdapter, **settings) as adapter:
        assert "takes the login" in await adapter.probe()
        receipt = await adapter.send(make_delivery(address=RINGS))
    assert (receipt.state, receipt.detail) == (State.FAILED, "nobody answered")
    await until(lambda: phone.count("CALL_CLOSED") == 2)


async def a_wrong_password_is_found_and_rings_nobody(phone):
    context, events = FakeContext(), len(phone.events)
    async with running(VoiceAdapter, context, sip=SIP | {"password": "wrong"}) as adapter:
        for attempt in (adapter.probe(), adapter.send(make_delivery(address=ANSWERS))):
            with pytest.raises(Retry, match="refuses the username or password"):
                await attempt
    assert "refuses the username or password" in context.down_because
    assert len(phone.events) == events


def likeness(recording, words):
    """The best correlation between the spectrum of the words over time, and the recording's."""

    def spectra(samples):
        frames = np.lib.stride_tricks.sliding_window_view(samples, 160)[::40] * np.hanning(160)
        return np.sqrt(abs(np.fft.rfft(frames)))

    # The last word is said in another tone when more follows.
    wanted, found = spectra(words[: int(0.7 * 8000)]), spectra(recording)
    windows = (found[start : start + len(wanted)] for start in range(len(found) - len(wanted)))
    return max(np.corrcoef(w.ravel(), wanted.ravel())[0, 1] for w in windows if w.any())

"""SMS through Debian's Kannel, set up as the manual says."""

import subprocess
from datetime import UTC, datetime
from urllib.parse import urlencode

import pytest
import tomli_w

from adapters.sms import SmsAdapter
from gateway.contract import Unreachable
from gateway.mocks.kannel import KannelReceiver
from gateway.testing import FakeContext, make_delivery, make_product, running
from tests import samples
from tests.kannel import (
    ENVIRONMENT,
    FAKE_LINK,
    PASSWORD,
    STATUS_PASSWORD,
    FakeSmsc,
    Kannel,
    SmppCarrier,
    callback_secret,
    example,
)
from tests.namespace import loopback_only
from tests.rig import until

DESK, PORT, CLINIC, WRONG, ASLEEP, BUSY = (f"+1758555010{n}" for n in range(6))
SENDER = "+17585550199"
MINIMAL = {
    "base_url": "http://127.0.0.1:13013",
    "username": "gateway",
    "password": PASSWORD,
    "sender": "TSUNAMI",
}
MINIMAL_TABLES = tomli_w.dumps({"channels": {"sms": {"adapter": "sms", "kannel": MINIMAL}}})


def configure(rig, tables, contacts):
    routes = '[[routes]]\nchannels = ["sms"]\nlists = ["focal"]\n'
    rows = "".join(f"{name},{number},{language}\n" for name, number, language in contacts)
    rig.configure(tables, routes=routes, contacts=f"name,sms,language\n{rows}")


def states(rig, product):
    found = {}
    for entry in sorted(rig.deliveries(product=product), key=lambda entry: entry.id):
        found.setdefault(entry.address, []).append(entry.state)
    return found


async def is_linked():
    watched = {"status_url": "http://127.0.0.1:13000", "status_password": STATUS_PASSWORD}
    async with running(SmsAdapter, kannel=MINIMAL | watched) as adapter:
        try:
            return "link is up to carrier" in await adapter.probe()
        except Unreachable:
            return False


@loopback_only
async def test_the_daemon_and_fakesmsc_carry_a_message_its_receipt_and_a_reply(
    rig, program, tmp_path, monkeypatch
):
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    configure(rig, example("toml") + "check_seconds = 0.2\n", [("Desk", DESK, "en")])
    async with Kannel(program, tmp_path, rig.public, link=FAKE_LINK) as kannel:
        await rig.spawn()

        # No carrier yet. That is known before any message, and a warning waits in the gateway.
        (alarm,) = await until(lambda: rig.alarms("channel-down"))
        assert "no link to a carrier: carrier is" in alarm.message
        assert not (await rig.call("GET", "/api/status"))[1]["well"]
        watch = await rig.submit(samples.alert("watch"))
        await until(lambda: rig.deliveries(product=watch)[0].attempts)
        warning = await rig.submit(samples.alert(ends="watch"))
        await until(lambda: states(rig, watch) == {DESK: ["superseded"]})

        with FakeSmsc(tmp_path) as carrier:
            await until(lambda: states(rig, warning) == {DESK: ["delivered"]})
            await until(lambda: not rig.alarms("channel-down"))
            assert "its link is up to carrier" in (await rig.run("doctor")).out
            ((sender, number, text),) = carrier.messages
        assert (sender, number) == (SENDER, DESK)
        assert text.startswith("TSUNAMI WARNING: Oregon. Go to high ground")

        with FakeSmsc(tmp_path, reply=f"{DESK} {SENDER} text OK, sirens on") as carrier:
            await until(lambda: states(rig, warning) == {DESK: ["acknowledged"]})
            assert carrier.messages == []
        await rig.stop()
    logs = (tmp_path / "daemon.log").read_text() + kannel.logs
    assert "secret=" not in logs
    assert not [each for each in (callback_secret(), "ouvre", STATUS_PASSWORD) if each in logs]


@loopback_only
async def test_what_an_smpp_carrier_is_given_and_what_it_says_back(rig, program, tmp_path):
    contacts = [("Desk", DESK, "en"), ("Puerto", PORT, "es"), ("Clinic", CLINIC, "en")]
    contacts += [("Wrong", WRONG, "en"), ("Asleep", ASLEEP, "en"), ("Busy", BUSY, "en")]
    configure(rig, MINIMAL_TABLES, contacts)
    async with SmppCarrier() as carrier, Kannel(program, tmp_path, rig.public) as kannel:
        await until(is_linked)
        await rig.start()
        carrier.refusals = {WRONG: [0x0B] * 9, BUSY: [0x58]}
        carrier.fates = {DESK: [None], CLINIC: [carrier.UNDELIVERABLE], ASLEEP: [carrier.EXPIRED]}
        warning = await rig.submit(samples.alert())
        wanted = {DESK: "sent", PORT: "delivered", CLINIC: "failed", WRONG: "failed"}
        wanted |= {ASLEEP: "delivered", BUSY: "delivered"}
        await until(lambda: {to: all_[-1] for to, all_ in states(rig, warning).items()} == wanted)
        assert sorted(m.to for m in carrier.messages) == [DESK, PORT, CLINIC, ASLEEP, ASLEEP, BUSY]
        assert "Invalid Destination" in rig.deliveries(recipient=WRONG)[0].detail
        first = next(message for message in carrier.messages if message.to == DESK)
        expiry = datetime.strptime(first.validity, "%y%m%d%H%M%S000+").replace(tzinfo=UTC)
        assert 8 * 60 < (expiry - datetime.now(UTC)).total_seconds() <= 10 * 60

        # Kannel is killed. A receipt from before still counts, and the next message is not lost.
        kannel.kill()
        end = await rig.submit(samples.alert(None, ends="warning"))
        await until(lambda: any("cannot connect" in e.detail for e in rig.deliveries(product=end)))
        carrier.messages.clear()
        await kannel.start()
        await until(lambda: states(rig, end)[PORT] == ["delivered"])
        carrier.send_receipt(first, carrier.DELIVERED)
        await until(lambda: states(rig, warning)[DESK] == ["delivered"])
        (spanish,) = (message for message in carrier.messages if message.to == PORT)
        assert spanish.coding == 0 and spanish.octets.startswith(b"CANCELACION DE TSUNAMI")

        # One reply is in UCS-2 from a national number, and another comes in two parts.
        carrier.send(PORT[2:], "Sí, recibido 👍".encode("utf-16-be"), coding=8)
        for number, part in enumerate((b"The road is cut. " * 9, b"Send a boat."), 1):
            carrier.send(DESK, bytes([5, 0, 3, 7, 2, number]) + part, kind=0x40)
        await until(lambda: states(rig, end)[PORT] == ["acknowledged"])
        (alarm,) = await until(lambda: rig.alarms("reply"))
        assert alarm.message.endswith("The road is cut. " * 9 + "Send a boat.")


@loopback_only
async def test_nothing_is_spoilt_cut_or_doubled_and_the_mock_answers_alike(rig, program, tmp_path):
    configure(rig, MINIMAL_TABLES, [("Desk", DESK, "en")])
    kannel = Kannel(program, tmp_path, rig.public, without="sms-outgoing-queue-limit")
    async with kannel, KannelReceiver(password=PASSWORD) as mock:
        await rig.start()

        async def both_answer(status, **changes):
            fields = {"username": "gateway", "password": PASSWORD, "from": "TSUNAMI", "to": PORT}
            fields |= {"text": "Hello", "charset": "UTF-8", "validity": 5} | changes
            query = urlencode({key: value for key, value in fields.items() if value})
            ends = (MINIMAL["base_url"], mock.url)
            real, ours = [await rig.get(f"{url}/cgi-bin/sendsms?{query}") for url in ends]
            assert (real.status, real.body) == (ours.status, ours.body) and real.status == status

        await both_answer(403, password="wrong")
        await both_answer(400, to=None)
        async with running(SmsAdapter, kannel=MINIMAL | {"password": "wrong"}) as adapter:
            with pytest.raises(Unreachable, match="refuses the username or password"):
                await adapter.probe()

        # This Kannel queues while its carrier is away, as it does by default.
        mock.carrier_is_up = False
        await both_answer(202)
        warning = await rig.submit(samples.alert())
        (alarm,) = await until(lambda: rig.alarms("channel-down"))
        assert "queued the message for later" in alarm.message
        assert states(rig, warning) == {DESK: ["queued"]}
        async with SmppCarrier() as carrier:
            await until(lambda: states(rig, warning) == {DESK: ["delivered"]})
            await until(lambda: not rig.alarms("channel-down"))
            assert [message.to for message in carrier.messages].count(DESK) == 1
            mock.carrier_is_up = True
            await both_answer(202)

            # Left to itself, Kannel spoils a letter and drops the end, and says that all is well.
            query = MINIMAL | {"from": "TSUNAMI", "to": CLINIC, "text": "Perú " + "x" * 200}
            answer = await rig.get(f"{MINIMAL['base_url']}/cgi-bin/sendsms?{urlencode(query)}")
            assert answer.body == b"0: Accepted for delivery"
            assert await given(carrier, CLINIC) == "Per? " + "x" * 155

            # What the gateway gives it arrives whole, whatever the names and however many.
            names = ["Perú", "São Tomé", "Hawai\u02bbi", "Curaçao", "東京", "Ñuble [€]"] * 9
            letters = "£¥èéùìòÇØøÅåΔΦΓΛΩΠΨΣΘΞÆæßÉ¤¡ÄÖÑÜ§¿äöñüà@$_^{}\\[]~|€"
            cases = {
                "+17585550150": make_product(places=names),
                "+17585550151": make_product(places=names, language="es"),
                "+17585550152": make_product(places=[letters + "x" * 49]),
            }
            context = FakeContext(public_url=rig.public)
            async with running(SmsAdapter, context, kannel=MINIMAL) as adapter:
                for number, product in cases.items():
                    await adapter.send(delivery := make_delivery(product=product, address=number))
                    text = await given(carrier, number)
                    assert text == SmsAdapter.preview(adapter.settings, delivery)
                    assert "?" not in text
            assert letters in text and len(carrier.messages[-1].octets) == 160


async def given(carrier, number):
    """The text of the one message for a number, as Perl's GSM-7 table reads it."""
    (message,) = await until(lambda: [each for each in carrier.messages if each.to == number])
    assert message.coding == 0
    script = 'local $/; print encode("UTF-8", decode("gsm0338", <STDIN>))'
    return subprocess.check_output(
        ["perl", "-MEncode", "-e", script], input=message.octets
    ).decode()

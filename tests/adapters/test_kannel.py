"""The Kannel back end against its mock. test_kannel_debian.py runs the real one."""

import asyncio
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from hashlib import sha256
from urllib.parse import parse_qsl, urlencode

import pytest
import tomli_w
from aiohttp import web
from pydantic import ValidationError

from adapters.sms import SmsAdapter, SmsSettings
from gateway.contract import Callback, Declined, Refused, Retry, State, Unreachable
from gateway.mocks.http import HttpReceiver
from gateway.mocks.kannel import KannelReceiver
from gateway.mocks.sms import SmsReceiver
from gateway.testing import AdapterContract, FakeContext, make_delivery, make_product, running
from tests import samples
from tests.rig import until

NUMBER, OTHER = "+17585550100", "+17585550101"
PASSWORD = "a-password-that-is-secret"
SECRET = sha256(PASSWORD.encode()).hexdigest()


def table(url="http://127.0.0.1:13013", **changes):
    return {
        "base_url": url,
        "username": "gateway",
        "password": PASSWORD,
        "sender": "TSUNAMI",
    } | changes


class Site(HttpReceiver):
    """Gives callbacks to an adapter, as the public listener does."""

    kind, adapter = "site", None

    async def answer(self, request):
        await self.adapter.callback(Callback(self.url + request.raw_path, {}, b""))
        return web.Response()


@pytest.fixture
async def kannel():
    async with KannelReceiver(password=PASSWORD) as receiver:
        yield receiver
    assert receiver.errors == []


@asynccontextmanager
async def channel(kannel, twilio=None, **changes):
    async with Site() as site:
        # Kannel takes % for the start of a code, and this name is sent with one.
        context = FakeContext(channel="télé Dominique", public_url=site.url)
        settings = {"kannel": table(kannel.url, **changes), "twilio": twilio}
        async with running(SmsAdapter, context, **settings) as site.adapter:
            yield site.adapter


def message(level="warning", address=NUMBER, **more):
    return make_delivery(address=address, product=make_product(level=level, **more))


def fields_of(arrival):
    return dict(parse_qsl(arrival.raw.decode()))


def callback(url="https://gateway.example.org/callbacks/sample", **fields):
    return Callback(f"{url}?{urlencode(fields)}", {}, b"")


async def fails(adapter, delivery, kind=Unreachable, match=None):
    with pytest.raises(kind, match=match) as caught:
        await adapter.send(delivery)
    assert isinstance(caught.value, Unreachable) == (kind is Unreachable)


def standby(provider):
    keys = {"account_sid": "ACmock", "auth_token": "mock-token", "sender": "+17585550199"}
    return keys | {"base_url": provider.url}


async def start(rig, numbers, **tables):
    rig.configure(
        tomli_w.dumps({"channels": {"sms": {"adapter": "sms", **tables}}}),
        routes='[[routes]]\nchannels = ["sms"]\nlists = ["focal"]\n',
        contacts="name,sms\n" + "".join(f"Desk {n},{to}\n" for n, to in enumerate(numbers)),
    )
    await rig.start()


class TestKannel(AdapterContract):
    adapter_type = SmsAdapter
    address = NUMBER
    secrets = (PASSWORD, SECRET)

    def make_receiver(self):
        return KannelReceiver(password=PASSWORD)

    def settings(self, receiver):
        return {"kannel": table(receiver.url)}

    def refuse_for_good(self, receiver):
        receiver.black_list.add(NUMBER)
        return True


@pytest.mark.parametrize(
    ("fate", "state"),
    [("DELIVRD", State.DELIVERED), ("UNDELIV", State.FAILED), ("EXPIRED", State.QUEUED)],
)
@pytest.mark.parametrize("overtakes", [False, True])
async def test_a_receipt_counts_alike_before_or_after_the_answer(kannel, fate, state, overtakes):
    kannel.undelivered[NUMBER], kannel.reports_first = fate, overtakes
    async with channel(kannel) as adapter:
        receipt, context = await adapter.send(message()), adapter.context
        if receipt.state is State.SENT:
            ((reference, outcome, _),) = await until(lambda: context.confirmations)
            assert (reference, outcome) == (receipt.reference, state)
        else:
            assert receipt.state is state is State.DELIVERED
    assert bool(context.alarms) == (state is State.QUEUED)


@pytest.mark.parametrize(
    ("words", "kind"),
    [
        ("0x0000000b/Invalid Destination Address", Refused),
        ("0x0000000a/Invalid Source Address", Declined),
        ("Retries Exceeded", Retry),
    ],
)
async def test_the_carriers_refusal_is_the_result_of_the_attempt(kannel, words, kind):
    async with channel(kannel) as adapter:
        await adapter.send(message(address=OTHER))
        await until(lambda: adapter.context.confirmations)
        kannel.refusals[NUMBER] = words
        with pytest.raises(kind, match=words) as caught:
            await adapter.send(delivery := message())
        assert type(caught.value) is kind
        kannel.refusals.clear()
        await adapter.send(delivery)
    assert [arrival.address for arrival in kannel.arrivals] == [OTHER, NUMBER]


async def test_a_message_whose_answer_was_lost_is_not_doubled_if_its_report_came():
    class Mute(KannelReceiver):
        async def answer(self, request):
            await super().answer(request)
            self.has_reported = True
            await asyncio.Future()

    async with Mute(password=PASSWORD) as kannel, channel(kannel) as adapter:
        kannel.reports_first, kannel.has_reported = True, False
        sending = asyncio.create_task(adapter.send(delivery := message()))
        await until(lambda: kannel.has_reported)
        sending.cancel()
        assert (await adapter.send(delivery)).state is State.DELIVERED
    assert len(kannel.arrivals) == 1


async def test_kannel_may_not_keep_a_message_past_its_expiry(kannel):
    product = make_product()
    async with channel(kannel) as adapter:
        for age in (0, 174.5, 179.9):
            old = replace(product, received=product.received - age * 60)
            await adapter.send(make_delivery(address=NUMBER, product=old))
    assert [fields_of(arrival)["validity"] for arrival in kannel.arrivals] == ["10", "5", "1"]


async def test_a_link_that_is_busy_for_a_moment_is_no_failure_but_one_that_is_down_is():
    class Busy(KannelReceiver):
        async def answer(self, request):
            self.carrier_is_up = states.pop(0)
            return await super().answer(request)

    states = [False, True, False, False, True]
    async with Busy(password=PASSWORD) as kannel, channel(kannel) as adapter:
        kannel.queues = False
        await fails(adapter, message(), match="down or full")
        for number in (NUMBER, OTHER):
            await adapter.send(message(address=number))
    assert (len(kannel.arrivals), states) == (2, [])


async def test_a_queued_message_is_not_sent_or_doubled_and_its_end_waits_for_it(kannel):
    kannel.carrier_is_up = False
    warning, end, other = message(), message("cancellation"), message(address=OTHER)
    async with channel(kannel) as adapter:
        for delivery in (warning, warning, other, other, end):
            await fails(adapter, delivery, match="queued the message for later")
        assert [fields["validity"] for fields, _ in kannel.queue] == ["10", "2"]
        kannel.carrier_is_up = True
        await adapter.send(message(address="+17585550102"))
        await fails(adapter, end, Retry, "yet to send")
        await kannel.flush()
        assert (await adapter.send(other)).state is State.DELIVERED
        await adapter.send(end)
        assert adapter.context.alarms == []
    assert [a.text.split(":")[0] for a in kannel.arrivals if a.address == NUMBER] == [
        "TSUNAMI WARNING",
        "TSUNAMI CANCELLATION",
    ]
    assert len(kannel.arrivals) == 4


@pytest.mark.parametrize(("queued", "alarms"), [({"level": "watch"}, 1), ({"status": "test"}, 0)])
async def test_a_warning_waits_for_nothing_and_old_news_after_it_alarms(kannel, queued, alarms):
    kannel.carrier_is_up = False
    async with channel(kannel) as adapter:
        await fails(adapter, message(**queued))
        kannel.carrier_is_up = True
        await adapter.send(message())
        await kannel.flush()
    assert [NUMBER in alarm for alarm in adapter.context.alarms] == [True] * alarms


@pytest.mark.parametrize("loss", ["expired", "restart", "silence"])
async def test_a_queued_message_that_kannel_loses_is_given_again(kannel, monkeypatch, loss):
    kannel.carrier_is_up = False
    async with channel(kannel, check_seconds=0.02) as adapter:
        await fails(adapter, warning := message())
        ((fields, _),), kannel.queue, kannel.carrier_is_up = kannel.queue, [], True
        if loss == "expired":
            kannel.queue = [(fields, 0)]
            await kannel.flush()
            await fails(adapter, warning, Retry, "validity expired")
        elif loss == "restart":
            await kannel.close()
            await until(lambda: "cannot connect" in (adapter.context.down_because or ""))
            await kannel.start(kannel.host, kannel.port)
        else:
            clock = time.monotonic
            monkeypatch.setattr(time, "monotonic", lambda: clock() + 121)
        await adapter.send(warning)
    assert len(kannel.arrivals) == 1


async def test_with_the_status_page_an_outage_is_known_early_and_nothing_is_queued(kannel):
    async with channel(kannel, status_url=kannel.url, check_seconds=0.02) as adapter:
        kannel.carrier_is_up = False
        await until(lambda: "carrier is re-connecting" in (adapter.context.down_because or ""))
        await fails(adapter, message(), match="no link")
        kannel.carrier_is_up = True
        await until(lambda: not adapter.context.down_because)
    assert kannel.queue == kannel.arrivals == []


async def test_a_status_page_that_cannot_be_read_alarms_and_stops_nothing(kannel):
    kannel.status_password = "another"
    async with channel(kannel, status_url=kannel.url, check_seconds=0.02) as adapter:
        (alarm,) = await until(lambda: adapter.context.alarms)
        await adapter.send(message())
    assert "refuses status_password" in alarm and not adapter.context.down_because


async def test_a_wrong_password_fails_nobody_and_the_probe_finds_it_without_sending(kannel):
    adapter = SmsAdapter(SmsSettings(kannel=table(kannel.url)), FakeContext())
    assert "took the login" in (said := await adapter.probe()) and "nobody can reply" in said
    kannel.password = "changed"
    with pytest.raises(Unreachable, match="username or password"):
        await adapter.probe()
    await fails(adapter, message(), match="username or password")
    await adapter.close()
    assert kannel.arrivals == []


@pytest.mark.parametrize("status", [200, 302, 400, 403, 404, 502])
async def test_another_servers_page_is_no_success_and_is_not_quoted(status):
    class Echo(HttpReceiver):
        kind = "echo"

        async def answer(self, request):
            return web.Response(status=status, text=f"<p>{request.raw_path}</p>")

    async with Echo() as page, channel(page) as adapter:
        for call in (adapter.probe(), adapter.send(message())):
            with pytest.raises(Unreachable, match=f"HTTP {status}$"):
                await call


async def test_a_kannel_that_answers_blindly_is_an_alarm():
    class Hasty(HttpReceiver):
        kind = "hasty"

        async def answer(self, request):
            return web.Response(status=202, text="Sent.")

    async with Hasty() as kannel, channel(kannel) as adapter:
        assert {(await adapter.send(message())).state for _ in range(2)} == {State.SENT}
    assert ["immediate-sendsms-reply" in alarm for alarm in adapter.context.alarms] == [True]


async def test_a_callback_without_its_own_secret_is_refused(kannel):
    async with channel(kannel) as adapter:
        await adapter.send(message())
        url = fields_of(kannel.arrivals[0])["dlr-url"]
    assert SECRET not in url and PASSWORD not in url
    report = dict(parse_qsl(url.partition("?")[2])) | {"kind": "1"}
    reply = {"secret": SECRET, "from": NUMBER, "text": "OK"}
    for fields in (report, reply):
        SmsAdapter.check_callback(adapter.settings, callback(**fields))
    for fields in (
        {},
        reply | {"secret": ""},
        reply | {"secret": PASSWORD},
        reply | {"secret": "é" * 64},
        reply | {"secret": report["secret"]},
        report | {"id": "another"},
        report | {"kind": "%d"},
        reply | {f"field{n}": "x" for n in range(50)},
    ):
        with pytest.raises(Refused):
            SmsAdapter.check_callback(adapter.settings, callback(**fields))


@pytest.mark.parametrize(
    ("written", "number"),
    [
        (NUMBER, NUMBER),
        ("17585550100", NUMBER),
        ("0017585550100", NUMBER),
        ("7585550100", NUMBER),
        ("07700900123", "+447700900123"),
        ("0100", "0100"),
        ("+7585550100", "+7585550100"),
        ("7585550101", "7585550101"),  # It could be either of two.
        ("CARRIER", "CARRIER"),
    ],
)
async def test_a_reply_is_matched_to_a_listed_number_only_if_that_is_certain(written, number):
    context = FakeContext(listed=[NUMBER, OTHER, "+447585550101", "+447700900123"])
    secret = "a-secret-of-the-operators"
    async with running(SmsAdapter, context, kannel=table(callback_secret=secret)) as adapter:
        text = "Sí, 了解".encode("utf-16-be")
        await adapter.callback(callback(secret=secret, coding=2, text=text, **{"from": written}))
    assert context.replies == [(number, "Sí, 了解")]


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"base_url": "127.0.0.1:13013"}, "base_url"),
        ({"base_url": "http://127.0.0.1:13013/cgi-bin/sendsms?password=x"}, "must not hold"),
        ({"sender": "A NAME THAT IS TOO LONG"}, "sender"),
        ({"callback_secret": "short"}, "at least 16"),
    ],
)
def test_bad_settings_are_explained(changes, complaint):
    with pytest.raises(ValidationError, match=complaint):
        SmsSettings(kannel=table(**changes))


def test_doubtful_settings_are_warnings():
    assert SmsSettings(kannel=table()).warnings == ()
    doubtful = table("http://kannel.example.org", password="short", status_password="unused")
    keys = [warning.partition(":")[0] for warning in SmsSettings(kannel=doubtful).warnings]
    assert keys == ["kannel.base_url", "kannel.password", "kannel.status_password"]


async def test_twilio_stands_in_only_while_kannels_checks_fail(kannel):
    async with SmsReceiver() as provider:
        watched = {"status_url": kannel.url, "check_seconds": 0.02}
        async with channel(kannel, standby(provider), **watched) as adapter:
            assert "as the standby, the provider took" in await adapter.probe()
            provider.takes_callback_urls = kannel.carrier_is_up = False
            assert "standby" in (await until(lambda: adapter.context.alarms))[0]
            await adapter.send(message())
            assert (len(provider.arrivals), adapter.context.down_because) == (1, None)
            kannel.carrier_is_up = True
            await until(lambda: sent_by_kannel(adapter, kannel))


async def sent_by_kannel(adapter, kannel):
    await adapter.send(message())
    return kannel.arrivals


async def test_the_daemon_falls_back_when_kannel_only_queues(rig, kannel):
    kannel.carrier_is_up = False
    async with SmsReceiver() as provider:
        await start(rig, [NUMBER, OTHER], kannel=table(kannel.url), twilio=standby(provider))
        await rig.submit(samples.alert())
        await until(lambda: [entry.state for entry in rig.deliveries()] == ["delivered"] * 2)
        assert len(provider.arrivals) == 2
    await until(lambda: any("standby" in alarm.message for alarm in rig.alarms("channel")))
    assert not (await rig.call("GET", "/api/status"))[1]["well"]


async def test_a_carrier_that_refuses_everyone_is_a_channel_that_is_down(rig, kannel):
    numbers = [f"+1758555011{n}" for n in range(4)]
    kannel.refusals = dict.fromkeys(numbers, "0x00000045/Submit failed")
    await start(rig, numbers, kannel=table(kannel.url, per_second=100))
    await rig.submit(samples.alert())
    await until(lambda: rig.alarms("channel-down"))
    kannel.refusals.clear()
    await until(lambda: len(rig.deliveries(state=State.DELIVERED)) == len(numbers))
    assert sorted(arrival.address for arrival in kannel.arrivals) == numbers
    assert await kannel.reply(numbers[0]) == 200
    assert {entry.address for entry in rig.deliveries(state=State.ACKNOWLEDGED)} == {numbers[0]}
    kannel.password = "another"
    assert await kannel.reply(numbers[1]) == 403


async def test_a_wrong_secret_is_one_alarm_however_often_it_comes(rig, kannel):
    await start(rig, [NUMBER], kannel=table(kannel.url))
    assert (await rig.get("/callbacks/sms")).status == 403
    await rig.gateway.alarms.flush()
    assert not rig.alarms("callback")
    for _ in range(5):
        assert (await rig.get("/callbacks/sms?secret=mistyped&from=1&text=OK")).status == 403
        await rig.gateway.alarms.flush()
    (alarm,) = await until(lambda: rig.alarms("callback"))
    assert "kannel.conf" in alarm.message and "mistyped" not in alarm.message
    assert alarm.repeats == 0
    assert "has refused a callback" in (await rig.run("doctor")).out


def test_a_base_url_with_the_path_of_sendsms_is_warned_of():
    settings = SmsSettings(kannel=table("http://127.0.0.1:13013/cgi-bin/sendsms/"))
    assert "leave out /cgi-bin/sendsms" in settings.warnings[0]

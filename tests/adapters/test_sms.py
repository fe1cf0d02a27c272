"""The SMS back ends and the mock, checked against Twilio's own library."""

import asyncio
import json
import time
from dataclasses import replace
from urllib.parse import parse_qsl, urlencode

import pytest
from aiohttp import web
from twilio.base.exceptions import TwilioRestException
from twilio.http.http_client import TwilioHttpClient
from twilio.request_validator import RequestValidator
from twilio.rest import Client

from adapters.sms import SmsAdapter, SmsSettings
from gateway.contract import Callback, Declined, Refused, Retry, State, Unreachable
from gateway.mocks.http import HttpReceiver
from gateway.mocks.sms import SmsReceiver
from gateway.testing import AdapterContract, FakeContext, make_delivery, make_product, running
from tests import samples
from tests.rig import until

NUMBER, OTHER, SENDER = "+18085550100", "+18085550101", "+18085550199"
TOKEN = "a-token-that-is-secret"
URL = "https://gateway.example.org/callbacks/sample"


def twilio(url="http://127.0.0.1:8090", **changes):
    keys = {"base_url": url, "account_sid": "ACmock", "auth_token": TOKEN, "sender": SENDER}
    return keys | {"per_second": 500} | changes


@pytest.fixture
async def provider():
    async with SmsReceiver(auth_token=TOKEN) as receiver:
        yield receiver


async def send(provider, context=None, product=None, **changes):
    async with running(SmsAdapter, context, twilio=twilio(provider.url, **changes)) as adapter:
        return await adapter.send(make_delivery(address=NUMBER, product=product))


async def start(rig, provider, numbers, **changes):
    settings = twilio(provider.url, **changes)
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in settings.items())
    rig.configure(
        f'[channels.sms]\nadapter = "sms"\n[channels.sms.twilio]\n{keys}',
        routes='[[routes]]\nchannels = ["sms"]\nlists = ["focal"]\n',
        contacts="name,sms\n" + "".join(f"Desk {n},{to}\n" for n, to in enumerate(numbers)),
    )
    await rig.start()


def form_of(arrival):
    return dict(parse_qsl(arrival.raw.decode()))


class TestSms(AdapterContract):
    adapter_type = SmsAdapter
    address = NUMBER
    secrets = (TOKEN,)

    def make_receiver(self):
        return SmsReceiver(auth_token=TOKEN)

    def settings(self, receiver):
        return {"twilio": twilio(receiver.url)}

    def refuse_for_good(self, receiver):
        receiver.refusals[NUMBER] = 21211
        return True


async def test_the_default_is_a_stub_that_says_so(tmp_path):
    async with running(SmsAdapter, FakeContext(tmp_path)) as adapter:
        receipts = [await adapter.send(make_delivery(address=to)) for to in (NUMBER, OTHER)]
    assert {receipt.state for receipt in receipts} == {State.SIMULATED}
    lines = (tmp_path / "sample-outbox.jsonl").read_text().splitlines()
    assert [json.loads(line)["to"] for line in lines] == [NUMBER, OTHER]
    assert json.loads(lines[0])["text"].startswith("TSUNAMI WARNING: Oregon")


async def test_a_message_is_only_sent_until_the_provider_says_more(provider):
    receipt = await send(provider, sender="MG" + "0" * 32)
    (arrival,) = provider.arrivals
    assert (receipt.state, receipt.reference) == (State.SENT, arrival.key)
    form = form_of(arrival)
    assert (form["ValidityPeriod"], form["StatusCallback"]) == ("1800", URL)
    assert "MessagingServiceSid" in form and "From" not in form


async def test_the_provider_may_not_keep_a_message_past_its_expiry(provider):
    product = make_product()
    await send(provider, product=replace(product, received=product.received - 175 * 60))
    assert 200 < int(form_of(provider.arrivals[0])["ValidityPeriod"]) <= 300


@pytest.mark.parametrize(
    ("channel", "sender", "rate"),
    [(None, None, 1), (None, 3, 3), (9, None, 9), (9, 3, 3), (2, 3, 2)],
)
def test_the_senders_rate_is_the_channels(channel, sender, rate):
    keys = {key: value for key, value in twilio(per_second=sender).items() if value}
    assert SmsSettings(per_second=channel, twilio=keys).per_second == rate


async def test_messages_go_no_faster_than_the_rate(rig, provider):
    await start(rig, provider, [f"+1808555011{n}" for n in range(6)], per_second=10)
    began = time.time()
    await rig.submit(samples.alert())
    assert (await provider.wait_for(6))[-1].time - began >= 0.4


async def test_429_pauses_the_whole_channel_for_as_long_as_it_asks(provider):
    provider.retry_after = 40
    with pytest.raises(Unreachable, match="429") as caught:
        await send(provider, context := FakeContext())
    assert (caught.value.after, context.alarms) == (40, [])


async def test_an_opt_out_is_permanent(provider):
    provider.refusals[NUMBER] = 21610
    with pytest.raises(Refused, match="opted out"):
        await send(provider)


async def test_a_trial_accounts_refusal_may_be_the_channels_fault(provider):
    provider.refusals[NUMBER] = 21608
    with pytest.raises(Declined, match="trial"):
        await send(provider)


@pytest.mark.parametrize("code", [21408, 21606, 30001, 30036])
async def test_an_error_that_can_be_mended_loses_nothing_and_stops_nobody_else(provider, code):
    provider.refusals[NUMBER], context = code, FakeContext()
    with pytest.raises(Retry) as caught:
        await send(provider, context)
    assert not isinstance(caught.value, Unreachable)
    assert str(code) in context.alarms[0]


async def test_bad_credentials_fail_no_recipient_and_the_probe_finds_them(provider):
    with pytest.raises(Unreachable, match="auth_token"):
        await send(provider, auth_token="wrong")
    adapter = SmsAdapter(SmsSettings(twilio=twilio(provider.url)), FakeContext())
    assert "active" in await adapter.probe()
    provider.auth_token = "changed"
    with pytest.raises(Unreachable, match="auth_token"):
        await adapter.probe()


async def test_a_refused_callback_url_does_not_hold_back_the_warning(provider):
    provider.takes_callback_urls, context = False, FakeContext()
    await send(provider, context)
    assert len(provider.arrivals) == 1 and "unconfirmed" in context.alarms[0]


class Page(HttpReceiver):
    """Answers 200 to anything, and keeps the forms."""

    def __init__(self):
        super().__init__()
        self.forms = []

    async def answer(self, request):
        self.forms.append((dict(await request.post()), request.headers))
        return web.Response(text="<h1>Welcome</h1>")


async def test_a_200_from_something_else_is_not_a_sent_message():
    async with Page() as page:
        with pytest.raises(Retry, match="no message was queued"):
            await send(page)


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"base_url": "http://sms.example.org"}, "in clear"),
        ({"sender": "8085550199"}, "country code"),
    ],
)
def test_bad_settings_are_explained(changes, complaint):
    with pytest.raises(ValueError, match=complaint):
        SmsSettings(twilio=twilio(**changes))


async def call_back(form, *, key=TOKEN, signed_url=URL, algorithm=None, sent=None, **changes):
    """Posts what Twilio's library signed, to an adapter that was never started."""
    context = FakeContext()
    signature = RequestValidator(key).compute_signature(signed_url, form, algorithm)
    headers = {"X-Twilio-Signature": signature}
    if algorithm:
        headers["X-Twilio-Webhooks-Signature-Settings"] = f"key=one,algorithm={algorithm}"
    adapter = SmsAdapter(SmsSettings(twilio=twilio(**changes)), context)
    await adapter.callback(Callback(URL, headers, sent or urlencode(form).encode()))
    return context


DELIVERED = {"MessageSid": "SM1", "MessageStatus": "delivered", "From": SENDER, "Empty": ""}


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"signed_url": URL.replace(".org", ".org:443")},
        {"algorithm": "HMAC_SHA256", "key": "shared", "callback_key": "shared"},
    ],
)
async def test_a_signed_status_confirms_the_delivery(how):
    context = await call_back(DELIVERED, **how)
    assert [c[:2] for c in context.confirmations] == [("SM1", State.DELIVERED)]
    assert context.replies == []


@pytest.mark.parametrize(
    "how",
    [
        {"key": "another"},
        {"signed_url": URL + "2"},
        {"sent": urlencode(DELIVERED | {"MessageSid": "SM2"}).encode()},
        {"sent": b"\xff\xfe"},
        {"sent": b"a=b&" * 5000},
    ],
)
async def test_a_callback_that_proves_nothing_is_refused(how):
    with pytest.raises(Refused):
        await call_back(DELIVERED, **how)


@pytest.mark.parametrize(
    ("status", "code", "state"),
    [
        *(("failed", code, State.QUEUED) for code in ("21408", "30001", "30002", "30036")),
        ("undelivered", "30034", State.QUEUED),
        *(("undelivered", code, State.FAILED) for code in ("", "21610", "30005", "30007")),
        ("canceled", "30001", State.FAILED),
    ],
)
async def test_a_later_failure_is_sent_again_only_if_it_can_be_mended(status, code, state):
    context = await call_back(DELIVERED | {"MessageStatus": status, "ErrorCode": code})
    assert [c[:2] for c in context.confirmations] == [("SM1", state)]
    assert len(context.alarms) == (state is State.QUEUED)


async def test_a_status_on_the_way_changes_nothing():
    context = await call_back(DELIVERED | {"MessageStatus": "sent"})
    assert context.confirmations == context.replies == []


async def test_a_signed_reply_is_passed_on():
    context = await call_back({"From": NUMBER, "Body": "Sí, OK +1", "SmsStatus": "received"})
    assert context.replies == [(NUMBER, "Sí, OK +1")]


async def test_twilios_client_and_validator_accept_the_mock(provider):
    http = TwilioHttpClient(timeout=10)
    http.session.trust_env = False
    client = Client("ACmock", TOKEN, http_client=http)
    client.api.base_url = provider.url
    async with Page() as page:
        url = f"{page.url}/callbacks/sms"

        def create(body="Hello"):
            keys = {"from_": SENDER, "validity_period": 60, "status_callback": url}
            return asyncio.to_thread(client.messages.create, NUMBER, body=body, **keys)

        message = await create()
        assert (message.sid, message.status) == (provider.arrivals[0].key, "queued")
        await provider.reply(NUMBER, "Sí")
        await until(lambda: len(page.forms) == 3)
        for form, headers in page.forms:
            assert RequestValidator(TOKEN).validate(url, form, headers["X-Twilio-Signature"])
        provider.refusals[NUMBER] = 21610
        for body, code in (("Hello", 21610), ("x" * 159 + "€", 20001), ("Perú", 20001)):
            with pytest.raises(TwilioRestException) as caught:
                await create(body)
            assert caught.value.code == code
    assert provider.errors == ["Body is over one segment", "Body is empty or not GSM-7"]


async def test_the_mock_calls_no_host_by_name(provider):
    async with Page() as page:
        with pytest.raises(ValueError, match="only loopback"):
            await provider.reply(NUMBER, url=f"http://localhost:{page.port}/")
    assert page.forms == []


async def test_the_daemon_logs_what_became_of_each_message(rig, provider):
    opted_out = "+18085550102"
    provider.undelivered[OTHER], provider.refusals[opted_out] = 30003, 21610
    await start(rig, provider, ["+1 808 555 0100", "1.80856E+10", OTHER, opted_out])
    await rig.submit(samples.alert())
    wanted = {NUMBER: "delivered", OTHER: "failed", opted_out: "failed"}
    await until(lambda: {d.address: d.state for d in rig.deliveries()} == wanted)
    assert provider.arrivals[0].text.startswith("TSUNAMI WARNING: Oregon. Go to high ground")
    assert await provider.reply(NUMBER) == 204
    assert provider.errors == []
    provider.auth_token = "another"
    assert await provider.reply(NUMBER) == 403


async def test_a_primary_recipient_reported_undelivered_is_an_alarm(rig, provider):
    provider.undelivered[OTHER] = 30005
    await start(rig, provider, [NUMBER, OTHER])
    await rig.submit(samples.alert())
    await until(lambda: any("30005" in alarm.message for alarm in rig.alarms()))
    assert [entry.address for entry in rig.deliveries() if entry.state == "failed"] == [OTHER]


async def test_a_message_lost_in_the_providers_queue_is_sent_again_but_not_for_ever(rig, provider):
    provider.undelivered[NUMBER] = 30001
    await start(rig, provider, [NUMBER])
    await rig.submit(samples.alert())
    await until(lambda: [entry.state for entry in rig.deliveries()] == ["failed"] * 3)
    assert len(provider.arrivals) == 3
    await until(lambda: any("30001" in alarm.message for alarm in rig.alarms("channel")))


async def test_a_warning_reported_lost_after_its_end_is_not_sent_again(rig):
    class Late(SmsReceiver):
        """Reports the first message lost, once the second has come."""

        async def _report(self, url, sid, to):
            await self.wait_for(2)
            self.undelivered = {to: 30036} if sid == self.arrivals[0].key else {}
            await super()._report(url, sid, to)

    async with Late(auth_token=TOKEN) as provider:
        await start(rig, provider, [NUMBER])
        await rig.submit(samples.alert())
        await provider.wait_for(1)
        await rig.submit(samples.alert(None, ends="warning"))
        await until(lambda: sorted(d.state for d in rig.deliveries()) == ["delivered", "failed"])
        assert len(provider.arrivals) == 2

"""The SMS back ends and the mock, checked against Twilio's own library."""

import asyncio
import json
from dataclasses import replace
from urllib.parse import parse_qsl, urlencode

import pytest
from aiohttp import web
from twilio.base.exceptions import TwilioRestException
from twilio.http.http_client import TwilioHttpClient
from twilio.request_validator import RequestValidator
from twilio.rest import Client

from adapters.sms import SmsAdapter, SmsSettings
from gateway.contract import Callback, Refused, Retry, State, Unreachable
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


async def test_messages_go_no_faster_than_the_rate(provider):
    async with running(SmsAdapter, twilio=twilio(provider.url, per_second=20)) as adapter:
        deliveries = [make_delivery(address=NUMBER) for _ in range(6)]
        await asyncio.gather(*map(adapter.send, deliveries))
    assert provider.arrivals[-1].time - deliveries[0].product.received >= 0.24


async def test_429_pauses_the_whole_channel_for_as_long_as_it_asks(provider):
    provider.retry_after = 40
    async with running(SmsAdapter, twilio=twilio(provider.url)) as adapter:
        for address in (NUMBER, OTHER):
            with pytest.raises(Unreachable, match="429") as caught:
                await adapter.send(make_delivery(address=address))
            assert 30 < caught.value.after <= 40
            provider.retry_after = None
    assert provider.arrivals == []


async def test_an_opt_out_is_permanent(provider):
    provider.refusals[NUMBER] = 21610
    with pytest.raises(Refused, match="opted out"):
        await send(provider)


async def test_an_unknown_error_loses_nothing_and_stops_nobody_else(provider):
    provider.refusals[NUMBER], context = 21606, FakeContext()
    with pytest.raises(Retry) as caught:
        await send(provider, context)
    assert not isinstance(caught.value, Unreachable)
    assert "21606" in context.alarms[0]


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
        ({"per_second": 0.1}, "timeout_seconds must be over 40"),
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
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in twilio(provider.url).items())
    rig.configure(
        f'[channels.sms]\nadapter = "sms"\n[channels.sms.twilio]\n{keys}',
        routes='[[routes]]\nchannels = ["sms"]\nlists = ["focal"]\n',
        contacts=f"name,sms\nA,+1 808 555 0100\nB,1.80856E+10\nC,{OTHER}\nD,{opted_out}\n",
    )
    await rig.start()
    await rig.submit(samples.alert())
    wanted = {NUMBER: "delivered", OTHER: "failed", opted_out: "failed"}
    await until(lambda: {d.address: d.state for d in rig.deliveries()} == wanted)
    assert provider.arrivals[0].text.startswith("TSUNAMI WARNING: Oregon. Go to high ground")
    assert await provider.reply(NUMBER) == 204
    assert provider.errors == []
    provider.auth_token = "another"
    assert await provider.reply(NUMBER) == 403

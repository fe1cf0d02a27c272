"""Webhooks, against the strict mock."""

import asyncio
import base64
import json
import ssl
import time
from email.utils import formatdate

import pytest
import trustme
from aiohttp import web
from standardwebhooks import Webhook, WebhookVerificationError

from adapters.webhook import WebhookAdapter, WebhookSettings, sign
from gateway.contract import CapDocument, Declined, Refused, Retry, State
from gateway.mocks.http import HttpReceiver
from gateway.mocks.webhook import WebhookReceiver
from gateway.monitoring.alarms import Kind
from gateway.testing import AdapterContract, FakeContext, make_delivery, make_product, running
from tests import samples
from tests.rig import until

SECRET = "whsec_" + base64.b64encode(b"a secret for the webhook tests").decode()
ALERT = b'<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>%d</identifier></alert>'


@pytest.fixture
async def hook():
    async with WebhookReceiver(secret=SECRET) as receiver:
        yield receiver


async def send(receiver, context=None, *, delivery=None, **settings):
    async with running(WebhookAdapter, context, **{"secret": SECRET} | settings) as adapter:
        return await adapter.send(delivery or make_delivery(address=f"{receiver.url}/a"))


def configure(rig, urls, keys=""):
    rig.configure(
        f'[channels.hooks]\nadapter = "webhook"\nsecret = "{SECRET}"\n{keys}',
        routes='[[routes]]\nstatuses = ["actual", "test"]\n'
        'channels = ["hooks"]\nlists = ["focal"]\n',
        contacts="name,webhook\n" + "".join(f"Desk,{url}\n" for url in urls),
    )


class Recorder(WebhookReceiver):
    async def answer(self, request):
        self.request = request
        return await super().answer(request)


class TestWebhook(AdapterContract):
    adapter_type = WebhookAdapter
    secrets = (SECRET,)
    carries_key = True

    def make_receiver(self):
        return WebhookReceiver(secret=SECRET)

    def settings(self, receiver):
        self.address = f"{receiver.url}/a"
        return {"secret": SECRET}

    def refuse_for_good(self, receiver):
        receiver.answers["/a"] = (410, {})
        return True


def test_the_signature_is_that_of_the_standard_webhooks_reference_vector():
    key = base64.b64decode("MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
    signature = sign(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, b'{"test": 2432232314}')
    assert signature == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


async def test_the_reference_library_verifies_as_the_docs_say():
    plain = "a plain secret, with no prefix"
    async with Recorder() as hook:
        await send(hook, previous_secret=plain)
    body, headers = hook.arrivals[0].raw, dict(hook.request.headers)
    for secret in (SECRET, "whsec_" + base64.b64encode(plain.encode()).decode()):
        assert Webhook(secret).verify(body, headers)["status"] == "actual"
    with pytest.raises(WebhookVerificationError):
        Webhook(plain).verify(body, headers)


async def test_check_warns_of_a_secret_without_the_prefix(rig):
    configure(rig, ["https://example.org/"], 'previous_secret = "hunter2, at some length"')
    ran = await rig.run("check")
    assert (ran.code, ran.out.count("does not start"), "hunter2" in ran.out) == (0, 1, False)
    assert 'Warning: channel "hooks": previous_secret does not start with whsec_' in ran.out


@pytest.mark.parametrize(
    ("listed", "sent"),
    [
        ("/a%2Fb%3Ac/%7e?sig=x%2fy%3D%3A&to=a+b%40c", None),
        ("/a/../b//c;d?e[]=1&f", None),
        ("?a=%2F", "/?a=%2F"),
        ("/bahía/100%/%2F#part", "/bah%C3%ADa/100%25/%2F"),
    ],
)
async def test_a_url_is_sent_as_listed(listed, sent):
    async with Recorder() as hook:
        address = WebhookAdapter.clean_address(hook.url + listed)
        await send(hook, delivery=make_delivery(address=address))
    assert hook.request.raw_path == (sent or listed)
    assert WebhookAdapter.clean_address(address) == address


def test_a_destination_is_a_scheme_host_and_port():
    adapter = WebhookAdapter(WebhookSettings(secret=SECRET), FakeContext())
    same = ["https://example.org/a", "https://EXAMPLE.org:443/b?c"]
    others = ["http://example.org/a", "https://example.org:8443/a", "https://[2001:db8::1]/a"]
    found = [adapter.destination(adapter.clean_address(url)) for url in (*same, *others)]
    assert found[:2] == ["https://example.org"] * 2 and len(set(found)) == 4


async def test_the_previous_secret_signs_too(hook):
    with pytest.raises(Refused):
        await send(hook, secret="the new secret, in plain text")
    await send(hook, secret="the new secret, in plain text", previous_secret=SECRET)
    assert len(hook.arrivals) == len(hook.errors) == 1


async def test_json_leads_with_the_label_and_each_recipient_gets_their_own_link(hook):
    product, links = make_product(status="test"), ['https://example.org/"a', None]
    async with running(WebhookAdapter, secret=SECRET) as adapter:
        for link in links:
            delivery = make_delivery(product=product, address=hook.url, acknowledge_url=link)
            assert (await adapter.send(delivery)).state is State.DELIVERED
    assert hook.arrivals[0].raw.startswith(b'{"status":"test","label":"TEST",')
    assert [json.loads(a.raw)["acknowledge_url"] for a in hook.arrivals] == links
    assert hook.arrivals[0].text == product.text


@pytest.mark.parametrize(
    ("status", "at_first", "later"),
    [
        *((status, Retry, Retry) for status in (407, 408, 425, 429, 500, 503)),
        *((status, Retry, Refused) for status in (302, 307, 404, 409)),
        *((status, Retry, Declined) for status in (401, 403)),
        *((status, Refused, Refused) for status in (301, 308, 400, 410, 413, 422)),
    ],
)
async def test_an_answer_is_judged_and_never_followed(hook, status, at_first, later):
    hook.answers["/a"] = (status, {"Location": f"{hook.url}/b"})
    for grace, expected in ((300, at_first), (0, later)):
        with pytest.raises(expected, match=str(status)) as caught:
            await send(hook, grace_seconds=grace)
        assert type(caught.value) is expected
    assert hook.arrivals == []


@pytest.mark.parametrize(
    ("header", "wait"), [("7", 7), ("9" * 400, 300), ("soon", None), ("nan", None), (None, 60)]
)
async def test_retry_after_is_honoured_within_reason(hook, header, wait):
    hook.answers["/a"] = (429, {"Retry-After": header or formatdate(time.time() + 60, usegmt=True)})
    with pytest.raises(Retry) as caught:
        await send(hook)
    assert caught.value.after == (wait if header else pytest.approx(wait, abs=10))


@pytest.mark.parametrize("pause", [0, 3600])
async def test_an_answer_without_end_is_not_waited_for(pause):
    class Endless(HttpReceiver):
        async def answer(self, request):
            response = web.StreamResponse()
            await response.prepare(request)
            while True:
                await response.write(b"x" * 4096)
                await asyncio.sleep(pause)

    async with Endless() as endless, asyncio.timeout(20):
        assert (await send(endless)).state is State.DELIVERED


async def test_each_cap_message_has_its_own_key_and_a_refusal_stops_no_other(hook):
    bodies = [ALERT % 1, b"<other/>", ALERT % 3]
    context = FakeContext(documents=[CapDocument("id", xml, "") for xml in bodies])
    delivery = make_delivery(address=hook.url, key="k")
    with pytest.raises(Refused, match="message 2 of 3"):
        await send(hook, context, delivery=delivery, format="cap")
    assert [(a.key, a.raw) for a in hook.arrivals] == [("k-1", bodies[0]), ("k-3", bodies[2])]


async def test_a_product_without_cap_is_not_called_delivered(hook):
    assert (await send(hook, format="cap")).state is State.SUPERSEDED
    assert hook.connections_made == 0


async def test_a_certificate_is_verified(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    async with WebhookReceiver(tls=tls) as hook:
        with pytest.raises(Retry, match="not trusted"):
            await send(hook)
        assert (await send(hook, ca_file=tmp_path / "ca.pem")).state is State.DELIVERED


@pytest.mark.parametrize(
    "address",
    [
        "https://desk:hunter2@example.org/",
        "https://hunter2@example.org/",
        "https://desk:hunter2/x@example.org/",
        "ftp://example.org/hunter2",
        "example.org/hunter2",
        "https://example..org/",
        "https://example.org/a\r\nb",
    ],
)
def test_a_bad_address_is_refused_without_being_repeated(address):
    with pytest.raises(ValueError, match="the URL") as caught:
        WebhookAdapter.clean_address(address)
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("secret", ["", "short", "whsec_not base64, though long enough"])
def test_a_weak_or_broken_secret_is_refused(secret):
    with pytest.raises(ValueError, match=r"16 bytes|base64"):
        WebhookSettings(secret=secret)


async def test_tests_leave_connections_free_for_a_warning(rig):
    class SlowOnTests(WebhookReceiver):
        async def answer(self, request):
            is_test = (await request.json())["status"] == "test"
            return await (asyncio.Future() if is_test else super().answer(request))

    async with SlowOnTests() as hook:
        keys = "connections_per_host = 4\ntimeout_seconds = 120"
        configure(rig, [f"{hook.url}/{n}" for n in range(10)], keys)
        await rig.start()
        await rig.submit(samples.alert(test=True))
        await hook.wait_until(lambda: len(hook.connections) >= 2)
        await rig.submit(samples.alert())
        await hook.wait_for(10)
        assert hook.connections_made <= 4
        await rig.stop()


async def test_a_host_that_fails_for_all_is_an_alarm_and_loses_nothing(rig, hook):
    async with WebhookReceiver() as broken:
        broken.answers = {f"/{n}": (500, {}) for n in range(8)}
        configure(rig, [f"{host.url}/{n}" for host in (broken, hook) for n in range(8)])
        await rig.start()
        await rig.submit(samples.alert())
        (alarm,) = await until(lambda: rig.alarms(Kind.CHANNEL_DOWN.value))
        assert f"{broken.url}: HTTP 500" in alarm.message and hook.url not in alarm.message
        await rig.submit(samples.alert(None, ends="warning"))
        await hook.wait_for(16)
        broken.answers.clear()
        assert {entry.state for entry in await rig.settled()} == {"delivered"}
        await until(lambda: not rig.alarms(Kind.CHANNEL_DOWN.value))


@pytest.mark.parametrize("status", [400, 410])
async def test_the_only_url_of_a_host_fails_at_its_first_refusal(rig, hook, status):
    hook.answers["/a"] = (status, {})
    configure(rig, [f"{hook.url}/a"])
    await rig.start()
    await rig.submit(samples.alert())
    await rig.submit(samples.alert(None, ends="warning"))
    assert [(entry.state, entry.attempts) for entry in await rig.settled()] == [("failed", 1)] * 2


async def test_a_dead_host_with_many_addresses_delays_no_other(rig, hook):
    async with WebhookReceiver(behaviour="stall") as dead:
        urls = [*(f"{dead.url}/{n}" for n in range(300)), f"{hook.url}/a"]
        configure(rig, urls, "timeout_seconds = 120\nconnections = 256")
        await rig.start()
        await rig.submit(samples.alert())
        (arrival,) = await hook.wait_for(1, 30)
        assert len(dead.connections) <= 64
        await rig.stop()
    fields = json.loads(arrival.raw)
    assert (fields["level"], fields["segments"][0]["zones"]) == ("warning", ["ORZ021", "ORZ022"])


async def test_a_slow_webhook_is_retried_with_the_same_key(rig):
    class SlowAtFirst(WebhookReceiver):
        async def answer(self, request):
            response = await super().answer(request)
            return response if len(self.arrivals) > 1 else await asyncio.Future()

    async with SlowAtFirst(secret=SECRET) as hook:
        configure(rig, [hook.url], "timeout_seconds = 1")
        await rig.start()
        await rig.submit(samples.alert())
        assert [entry.state for entry in await rig.settled()] == ["delivered"]
    assert len(hook.arrivals) > 1
    assert len({(arrival.key, arrival.raw) for arrival in hook.arrivals}) == 1


async def test_the_daemon_posts_cap_and_its_cancellation_in_order(rig, hook):
    configure(rig, [hook.url], 'format = "cap"')
    await rig.start()
    await rig.submit(samples.alert())
    await rig.submit(samples.alert(None, ends="warning"))
    await until(lambda: [entry.state for entry in rig.deliveries()] == ["delivered"] * 2)
    first, second = hook.arrivals
    assert "<msgType>Alert<" in first.text and "<msgType>Cancel<" in second.text

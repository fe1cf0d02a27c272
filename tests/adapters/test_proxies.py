"""Outgoing HTTP by way of a proxy, which is Debian's tinyproxy on loopback."""

import ssl

import pytest
import trustme
from aiohttp import web

from adapters.sms import SmsAdapter
from adapters.webhook import WebhookAdapter
from gateway.contract import Proxies, Retry
from gateway.mocks.http import HttpReceiver
from gateway.mocks.sms import SmsReceiver
from gateway.mocks.webhook import WebhookReceiver
from gateway.testing import FakeContext, make_delivery, running
from tests.rig import command, free_port, until
from tests.samples import alert
from tests.servers import PASSWORD, Tinyproxy

SECRET = "a secret for the proxy tests"
PROXY = "http://proxy.example.org:3128"


class Recorder(HttpReceiver):
    def __init__(self):
        super().__init__()
        self.requests = []

    async def answer(self, request):
        self.requests.append(request)
        return web.Response(status=204)


@pytest.fixture
async def proxy(program, tmp_path, monkeypatch):
    async with Tinyproxy(program, tmp_path) as server:
        monkeypatch.setenv("HTTP_PROXY", server.url)
        monkeypatch.setenv("HTTPS_PROXY", server.url)
        yield server


@pytest.fixture
async def secure_hook(tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    async with WebhookReceiver(tls=tls) as hook:
        hook.ca_file = tmp_path / "hook.pem"
        authority.cert_pem.write_to_path(hook.ca_file)
        yield hook


async def post(url, context=None, **settings):
    async with running(WebhookAdapter, context, secret=SECRET, **settings) as adapter:
        return await adapter.send(make_delivery(address=url))


@pytest.mark.parametrize(
    ("no_proxy", "url", "direct"),
    [
        ("", "https://example.org/", False),
        ("", "http://example.org/", True),
        ("", "https://127.0.0.1:8091/", True),
        ("", "https://localhost/", True),
        ("*", "https://example.org/", True),
        ("example.net, EXAMPLE.org", "https://desk.example.org/", True),
        (".example.org", "https://example.org/", True),
        ("*.example.org", "https://desk.example.org./", True),
        ("example.org", "https://another-example.org/", False),
        ("example.org:443", "https://example.org/", True),
        ("example.org:8443", "https://example.org/", False),
        ("192.0.2.0/24", "https://192.0.2.7/", True),
        ("192.0.2.0/24,2001:db8::/32", "https://198.51.100.7/", False),
        ("2001:db8::7", "https://[2001:db8::7]/", True),
        ("[2001:db8::7]:443", "https://[2001:db8::7]/", True),
    ],
)
def test_which_urls_go_direct(no_proxy, url, direct):
    proxies = Proxies({"HTTPS_PROXY": PROXY, "NO_PROXY": no_proxy})
    assert proxies.for_url(url) == (None if direct else PROXY)


def test_lower_case_wins_and_the_scheme_may_be_left_out():
    proxies = Proxies({"https_proxy": "proxy.example.org:3128", "HTTPS_PROXY": "other.example.org"})
    assert proxies.for_url("https://example.org/") == PROXY


async def test_a_webhook_goes_through_and_no_login_reaches_the_receiver(
    proxy, tmp_path, monkeypatch
):
    (tmp_path / "netrc").write_text("default login desk password from-netrc\n")
    monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
    async with Recorder() as hook:
        await post(f"{hook.url}/a%2Fb")
        monkeypatch.setenv("NO_PROXY", "127.0.0.0/8")
        await post(hook.url)
    proxied, direct = hook.requests
    assert "tinyproxy" in proxied.headers["Via"] and "Via" not in direct.headers
    assert proxied.raw_path == "/a%2Fb"
    assert not [name for r in hook.requests for name in r.headers if "Authorization" in name]


async def test_https_is_tunnelled_and_its_certificate_still_verified(proxy, secure_hook):
    with pytest.raises(Retry, match="not trusted"):
        await post(secure_hook.url)
    await post(secure_hook.url, ca_file=secure_hook.ca_file)
    assert len(secure_hook.arrivals) == 1
    await until(lambda: f"CONNECT 127.0.0.1:{secure_hook.port}" in proxy.log)


async def test_trouble_with_the_proxy_is_retried_and_named_without_its_login(
    proxy, secure_hook, monkeypatch
):
    failures = {
        proxy.url.replace(PASSWORD, "wrong-password"): "the proxy refused",
        proxy.url.replace(str(proxy.port), str(free_port())): "cannot connect to the proxy",
    }
    for url, reason in failures.items():
        monkeypatch.setenv("HTTPS_PROXY", url)
        with pytest.raises(Retry, match=reason) as caught:
            await post(secure_hook.url)
        assert "password" not in str(caught.value)


async def test_sms_goes_through(proxy):
    async with SmsReceiver() as provider:
        login = {"account_sid": "ACmock", "auth_token": "mock-token", "sender": "+18085550199"}
        async with running(SmsAdapter, twilio={"base_url": provider.url, **login}) as adapter:
            await adapter.send(make_delivery(address="+18085550100"))
            await adapter.probe()
    await until(lambda: f"POST {provider.url}" in proxy.log and f"GET {provider.url}" in proxy.log)


async def test_a_hub_is_pinged_through_it_but_commands_reach_the_daemon_directly(rig, proxy):
    async with Recorder() as hub:
        rig.configure(
            f'[channels.pushed]\nadapter = "feed"\nhub = "{hub.url}/a%3Ab?to=c%2Fd"',
            routes='[[routes]]\nchannels = ["pushed"]\n',
        )
        await rig.start()
        (rig.folder / "alert.txt").write_text(alert())
        assert (await rig.run("submit", rig.folder / "alert.txt")).code == 0
        ping, *_ = await until(lambda: hub.requests)
    assert "tinyproxy" in ping.headers["Via"] and ping.raw_path == "/a%3Ab?to=c%2Fd"
    assert rig.admin not in proxy.log


@pytest.mark.parametrize(
    "url", ["socks5://desk:hunter2@127.0.0.1:1080", "http://desk:hunter2/x@127.0.0.1:3128", "://"]
)
async def test_a_proxy_that_cannot_be_used_is_passed_by_with_an_alarm(url, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", url)
    async with WebhookReceiver() as hook:
        await post(hook.url, context := FakeContext())
    (alarm,) = context.alarms
    assert "HTTP_PROXY is ignored" in alarm and "hunter2" not in alarm


async def test_check_warns_of_a_proxy_that_cannot_be_used(rig):
    ran = await command("check", "--config", rig.path, env={"HTTPS_PROXY": "socks5://127.0.0.1"})
    assert ran.code == 0 and "Warning: HTTPS_PROXY is ignored" in ran.out

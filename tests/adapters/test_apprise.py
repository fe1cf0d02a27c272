"""Apprise, through its `json://` and `ntfy://` services, against mocks."""

import logging

import pytest
from aiohttp import web

pytest.importorskip("apprise", reason="needs the apprise extra")

from adapters.apprise import AppriseAdapter, AppriseSettings
from gateway.contract import Retry, Unreachable
from gateway.mocks.http import HttpReceiver
from gateway.mocks.webhook import WebhookReceiver
from gateway.testing import WARNING, AdapterContract, make_delivery, running
from tests import samples
from tests.rig import until

TOKEN = "a-token-in-the-path"


def url_of(receiver):
    return f"json://127.0.0.1:{receiver.port}/{TOKEN}"


class TestApprise(AdapterContract):
    adapter_type = AppriseAdapter
    secrets = (TOKEN,)

    def make_receiver(self):
        return WebhookReceiver()

    def settings(self, receiver):
        return {"url": url_of(receiver)}


@pytest.mark.parametrize("url", [f"nothing://{TOKEN}", f"json://example.org/{TOKEN} json://b", ""])
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(ValueError, match="one URL that Apprise knows") as caught:
        AppriseSettings(url=url)
    assert TOKEN not in str(caught.value)


async def test_the_url_reaches_no_log_even_at_debug_level():
    root, records = logging.getLogger(), []
    handler, level = logging.Handler(), root.level
    handler.emit = records.append
    root.addHandler(handler)
    root.setLevel(logging.DEBUG)
    try:
        async with (
            WebhookReceiver(behaviour="refuse") as hook,
            running(AppriseAdapter, url=url_of(hook)) as adapter,
        ):
            with pytest.raises(Unreachable):
                await adapter.send(make_delivery())
    finally:
        root.removeHandler(handler)
        root.setLevel(level)
    assert [record for record in records if TOKEN in record.getMessage()] == []


async def test_a_text_over_the_services_limit_is_shortened_under_its_label():
    async with WebhookReceiver() as hook, running(AppriseAdapter, url=url_of(hook)) as adapter:
        receipt = await adapter.send(make_delivery(WARNING + "More.\n" * 6000, status="test"))
    (arrival,) = hook.arrivals
    assert arrival.text.startswith("TEST") and arrival.text.endswith("[...]")
    assert "shortened" in receipt.detail


async def test_the_daemon_logs_it_as_sent_and_keeps_the_url_out(rig):
    async with WebhookReceiver() as hook:
        rig.configure(
            f'[channels.chat]\nadapter = "apprise"\nurl = "{url_of(hook)}"',
            routes='[[routes]]\nchannels = ["chat"]\n',
        )
        await rig.start()
        await rig.submit(text := samples.alert())
        (entry,) = await rig.settled()
    assert entry.state == "sent" and TOKEN not in repr(entry)
    assert hook.arrivals[0].subject == "Tsunami Warning: Oregon"
    assert hook.arrivals[0].text.strip() == text.strip()


class Ntfy(HttpReceiver):
    """Keeps the titles that each topic took."""

    def __init__(self, *refusing):
        super().__init__()
        self.refusing, self.titles = set(refusing), {"harbour": [], "beach": [], "clinic": []}

    @property
    def apprise_url(self):
        return f"ntfy://127.0.0.1:{self.port}/{'/'.join(self.titles)}?mode=private"

    async def answer(self, request):
        message = await request.json()
        if message["topic"] in self.refusing:
            return web.json_response({}, status=403)
        self.titles[message["topic"]].append(message["title"])
        return web.json_response({})


@pytest.fixture
def no_throttle(monkeypatch):
    monkeypatch.setattr("apprise.URLBase.throttle", lambda *_, **__: None)


async def test_a_retry_goes_only_to_the_targets_that_lack_the_message(no_throttle):
    delivery = make_delivery()
    async with (
        Ntfy("harbour", "beach", "clinic") as ntfy,
        running(AppriseAdapter, url=ntfy.apprise_url) as adapter,
    ):
        for _ in range(4):
            with pytest.raises(Unreachable):
                await adapter.send(delivery)
        ntfy.refusing = {"beach"}
        with pytest.raises(Retry, match="only some of 3"):
            await adapter.send(delivery)
        ntfy.refusing = set()
        assert (await adapter.send(delivery)).detail == "taken by ntfy"
    assert list(ntfy.titles.values()) == [[delivery.subject]] * 3
    assert adapter.context.alarms == []


async def test_a_refusing_target_keeps_neither_warning_nor_end_from_the_others(rig, no_throttle):
    async with Ntfy("beach") as ntfy:
        rig.configure(
            f'[channels.chat]\nadapter = "apprise"\nurl = "{ntfy.apprise_url}"',
            routes='[[routes]]\nchannels = ["chat"]\n',
        )
        await rig.start()
        await rig.submit(samples.alert())
        await rig.submit(samples.alert(None, ends="warning"))
        assert all("only some of 3" in entry.detail for entry in await rig.settled())
    warning, end = ntfy.titles["harbour"]
    assert "Warning" in warning and end != warning
    assert (ntfy.titles["clinic"], ntfy.titles["beach"]) == ([warning, end], [])
    await until(lambda: any("only some of 3" in alarm.message for alarm in rig.alarms("channel")))

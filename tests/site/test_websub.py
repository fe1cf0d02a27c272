import asyncio

import feedparser
import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from gateway.common.errors import ConfigError
from gateway.config.load import load_setup
from tests.rig import until
from tests.samples import alert


def configure(rig, hub):
    channel = f'\n[channels.pushed]\nadapter = "feed"\nhub = "{hub}"'
    rig.configure(channel, routes='[[routes]]\nchannels = ["pushed"]')


async def test_a_hub_is_advertised_and_pinged_until_it_hears_and_delays_no_delivery(rig):
    awake, refusals, fetched = asyncio.Event(), [503], {}

    async def hub(request):
        ping = await request.post()
        await awake.wait()
        if refusals or ping["hub.mode"] != "publish":
            return web.Response(status=refusals.pop())
        fetched[ping["hub.url"]] = feedparser.parse((await rig.get(ping["hub.url"])).body)
        return web.Response(status=204)

    async with RawTestServer(hub, host="127.0.0.1") as server:
        configure(rig, address := str(server.make_url("/hub")))
        await rig.start()
        await rig.submit(alert())
        assert [entry.state for entry in await rig.settled()] == ["delivered"]
        awake.set()
        await until(lambda: len(fetched) == 2)
        await rig.submit(alert(None, ends="warning"))
        await until(lambda: all(len(feed.entries) == 2 for feed in fetched.values()))
    for url, feed in fetched.items():
        links = {link.rel: link.href for link in feed.feed.links}
        assert (links["hub"], links["self"]) == (address, url)
        links = (await rig.get(url)).links
        assert (str(links["hub"]["url"]), str(links["self"]["url"])) == (address, url)
    assert b"/hub" not in (await rig.get("/feeds/pushed.atom?level=warning")).body


async def test_a_hub_must_be_a_web_address(rig):
    configure(rig, "hub.example.org")
    with pytest.raises(ConfigError, match=r"hub.*must start with https://"):
        load_setup(rig.path)

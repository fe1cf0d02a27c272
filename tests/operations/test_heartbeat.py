import pytest
from aiohttp import web
from aiohttp.test_utils import RawTestServer

from gateway.monitoring.alarms import Kind
from gateway.operations.heartbeat import Heartbeat
from tests.rig import free_port, until


class Monitor:
    def __init__(self):
        self.pings, self.status = [], 200
        self.server = RawTestServer(self.answer)

    async def answer(self, request):
        self.pings.append(str(request.url))
        return web.Response(status=self.status)


@pytest.fixture
async def monitor(monkeypatch):
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY", "no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    made = Monitor()
    async with made.server:
        yield made


def configure(rig, url, seconds):
    rig.configure(f'[operators]\nheartbeat_url = "{url}"\nheartbeat_seconds = {seconds}')


async def test_a_ping_that_keeps_failing_alarms_and_is_still_sent(rig, monitor):
    configure(rig, monitor.server.make_url("/private-key"), 0.05)
    monitor.status = 500
    await rig.start()
    (alarm,) = await until(lambda: rig.alarms("heartbeat"))
    assert "500" in alarm.message
    assert "private-key" not in alarm.message + repr(rig.gateway.setup.config)
    monitor.status = 200
    await until(lambda: not rig.alarms())


async def test_trouble_in_the_gateway_stops_the_pings_and_news_of_an_event_does_not(rig, monitor):
    configure(rig, monitor.server.make_url("/"), 3600)
    await rig.start()
    await until(lambda: monitor.pings)

    async def pings():
        await rig.gateway.alarms.flush()
        before = len(monitor.pings)
        await Heartbeat(rig.gateway.live, rig.gateway.health, rig.gateway.alarms).beat()
        return len(monitor.pings) > before

    rig.gateway.alarms.raise_alarm(Kind.REPLY, "desk", "a recipient wrote back")
    assert await pings()
    await rig.act("pause", channel="mail")
    assert not await pings()
    await rig.act("resume", channel="mail")
    assert await pings()
    await rig.post("not a bulletin")
    assert not await pings()


async def test_the_ping_goes_by_the_proxy(rig, monitor, monkeypatch):
    monkeypatch.setenv("http_proxy", str(monitor.server.make_url("")))
    url = f"http://127.0.0.1:{free_port()}/alive"
    configure(rig, url, 3600)
    await rig.start()
    assert await until(lambda: monitor.pings) == [url]

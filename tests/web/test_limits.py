import asyncio
import resource
from contextlib import suppress

import pytest

from gateway.web import limits
from tests.rig import TOKEN, until
from tests.samples import alert


async def connect(url):
    return await asyncio.open_connection(*url.removeprefix("http://").split(":"))


async def dawdle(rig, url=None, start=b"GET /feeds/news.atom HTTP/1.1\r\n"):
    """A client that starts a request and never finishes it. The task ends when it is cut off."""
    reader, writer = await connect(url or rig.public)
    writer.write(start)

    async def wait():
        with suppress(ConnectionError):
            await reader.read()
        writer.close()

    return asyncio.create_task(wait())


async def test_idle_clients_are_capped_and_keep_nobody_out(rig):
    rig.configure(http="max_connections = 10")
    await rig.start()
    clients = [await dawdle(rig) for _ in range(40)]
    await until(lambda: sum(client.done() for client in clients) == 30)
    await rig.submit(alert())
    await rig.settled()
    assert b"Tsunami Warning" in (await rig.get("/feeds/news.atom")).body


async def test_a_client_that_never_finishes_its_request_is_cut_off(rig, monkeypatch):
    monkeypatch.setattr("gateway.web.limits.IDLE_SECONDS", 0.2)
    await rig.start()
    await until((await dawdle(rig)).done)


async def test_idle_clients_cannot_use_up_a_low_limit_of_open_files(rig, program):
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 65536), most_files))
    await rig.spawn(prefix=(program("prlimit"), "--nofile=1024:1024"))
    urls = [rig.public] * 1100 + [rig.admin] * 600
    clients = await asyncio.gather(*(dawdle(rig, url) for url in urls))
    await until(lambda: sum(not client.done() for client in clients) <= 256 + 128)
    await rig.submit(alert())
    (rig.spool / "a.txt").write_text(alert("advisory", ends="warning"))
    await rig.smtp.wait_for(4)
    assert (await rig.get("/feeds/news.atom")).status == 200
    assert "Too many open files" not in (rig.folder / "daemon.log").read_text()


def head(path, token=""):
    lines = (f"POST {path} HTTP/1.1", "Host: gateway", f"Authorization: Bearer {token}")
    more = ("Content-Type: application/x-www-form-urlencoded", "Content-Length: 5000")
    return "\r\n".join((*lines, *more, "\r\n")).encode()


async def test_a_slow_upload_outlasts_idle_clients_and_is_not_pushed_out_by_them(rig, monkeypatch):
    monkeypatch.setattr(limits, "IDLE_SECONDS", 1)
    monkeypatch.setattr(limits, "ADMIN_CONNECTIONS", 4)
    await rig.start()
    text = alert().encode()

    async def slowly():
        idle, sent = await dawdle(rig), 0
        while not idle.done():  # it began later, so by its end the upload is as old
            yield text[sent : (sent := sent + 1)]
            await asyncio.sleep(0.05)
        crowd = [await dawdle(rig, rig.admin) for _ in range(8)]
        await until(crowd[4].done)
        yield text[sent:]

    await rig.submit(slowly())
    assert (await rig.gts.wait_for(1))[0].text == text.decode()


async def test_an_upload_that_stops_is_cut_off(rig, monkeypatch):
    monkeypatch.setattr(limits, "IDLE_SECONDS", 0.2)
    await rig.start()
    await until((await dawdle(rig, rig.admin, head("/api/products", TOKEN) + b"WEPA41")).done)


@pytest.mark.parametrize("path", ["/api/products", "/console/login", "/subscribe"])
async def test_a_client_that_trickles_without_the_token_is_cut_off(rig, monkeypatch, path):
    monkeypatch.setattr(limits, "IDLE_SECONDS", 0.2)
    rig.configure('[subscriptions]\nchannel = "mail"')
    await rig.start()
    _, writer = await connect(rig.public if path == "/subscribe" else rig.admin)
    writer.write(head(path))
    await until(lambda: writer.is_closing() or writer.write(b"x"), 8)


async def test_every_answer_carries_the_security_headers(rig):
    await rig.start()
    for url in ("/feeds/news.atom", "/nothing", "/ack/forged", f"{rig.admin}/metrics"):
        headers = (await rig.get(url)).headers
        assert headers["X-Content-Type-Options"] == "nosniff"
        assert "default-src 'none'" in headers["Content-Security-Policy"]

"""Bodies that are too large or malformed, on every route that reads one."""

import asyncio
import gzip
import json
import time
import zlib
from urllib.parse import urlsplit

import pytest

from gateway.store import alarms, products, subscribers
from gateway.store.subscribers import Subscriber
from tests.rig import TOKEN
from tests.samples import alert

FORM = {"Content-Type": "application/x-www-form-urlencoded"}
PARTS = {"Content-Type": "multipart/form-data; boundary=b"}
GZIP = {"Content-Encoding": "gzip"}
END = b"--b--\r\n"


def part(content=b"", options=b'name="a"'):
    return b"--b\r\nContent-Disposition: form-data; %b\r\n\r\n%b\r\n" % (options, content)


@pytest.fixture
async def rig(rig, caplog):
    rig.configure('[subscriptions]\nchannel = "mail"')
    yield await rig.start()
    assert not [record for record in caplog.get_records("call") if record.exc_info]


def forms(rig):
    wish = json.dumps([time.time(), "reader@example.org", [], ["warning"], "en"])
    subjects = {"ack": "1 x", "confirm": wish, "subscription": "reader@example.org"}
    links = [rig.gateway.links.url(*each) for each in subjects.items()]
    return [*links, f"{rig.public}/subscribe", f"{rig.admin}/console/login"]


def others(rig):
    paths = ("/api/products", "/api/actions/pause")
    return [f"{rig.public}/callbacks/mail", *(rig.admin + path for path in paths)]


async def post(rig, url, body, headers):
    headers = headers | {"Authorization": f"Bearer {TOKEN}"}
    async with rig.http.post(url, data=body, headers=headers) as response:
        return response.status, await response.text()


async def first_line(url, more):
    """The start of the answer to a POST whose headers end with these bytes."""
    url = urlsplit(url)
    reader, writer = await asyncio.open_connection(url.hostname, url.port)
    start = f"POST {url.path} HTTP/1.1\r\nHost: gateway\r\nAuthorization: Bearer {TOKEN}\r\n"
    writer.write(start.encode() + more)
    line = await asyncio.wait_for(reader.readline(), 20)
    writer.close()
    return line


async def test_every_byte_counts_toward_the_limit(rig):
    preamble = gzip.compress(b"\r\n" * 12_000_000 + part() + END)
    for url in forms(rig) + others(rig):
        assert (await post(rig, url, preamble, PARTS | GZIP))[0] == 413, url
        assert (await post(rig, url, gzip.compress(b"") * 1000, FORM | GZIP))[0] == 413, url
    for url in [*forms(rig), f"{rig.admin}/api/products"]:
        assert (await post(rig, url, part() * 600 + END, PARTS))[0] == 413, url
    for url in forms(rig):
        assert (await post(rig, url, part() + END + b"\n" * 70_000, PARTS))[0] == 413, url
        assert (await post(rig, url, b"a&" * 600, FORM))[0] == 413, url


async def test_a_forged_link_is_refused_before_its_body_comes(rig):
    more = b"Content-Type: multipart/form-data; boundary=b\r\nContent-Length: 100\r\n\r\n"
    for url in forms(rig)[:3]:
        assert b" 404 " in await first_line(url[:-1], more)


async def test_a_body_that_cannot_be_unpacked_is_explained(rig):
    for url in forms(rig) + others(rig):
        for encoding, body in [
            ("gzip", b"not packed"),
            ("gzip", gzip.compress(alert().encode())[:-12]),
            ("deflate", b"\xff\xff\xff"),
            ("br", b"anything"),
        ]:
            status, text = await post(rig, url, body, FORM | {"Content-Encoding": encoding})
            assert (status, encoding in text or "gzip or deflate" in text) == (400, True), url
        assert b" 400 " in await first_line(url, b"Transfer-Encoding: chunked\r\n\r\nxyz\r\n")
        assert b" 400 " in await first_line(url, b"Expect: \xff\r\n\r\n")
    assert not rig.deliveries()


async def test_a_form_that_is_not_text_is_explained(rig):
    for url in forms(rig):
        for body, headers, complaint in [
            (b"a=\xff", FORM, "not valid utf-8"),
            (b"a=%ED%A0%80", FORM, "not valid utf-8"),
            (part(b"\xc3(") + END, PARTS, "not valid utf-8"),
            (b"a=b", {"Content-Type": FORM["Content-Type"] + "; charset=klingon"}, "klingon"),
            (part(), PARTS, "malformed"),
            (part(options=b'name="\xff"') + END, PARTS, "malformed"),
            (part() + END, {"Content-Type": "multipart/form-data"}, "boundary"),
        ]:
            status, text = await post(rig, url, body, headers)
            assert (status, complaint in text) == (400, True), (url, text)


@pytest.mark.both_stores
async def test_an_action_with_bad_json_or_a_name_that_is_not_text(rig):
    url = f"{rig.admin}/api/actions/pause"
    for body in (b"{", b"[]", b'{"channel": "\xff"}', b'{"channel": "\\ud800"}'):
        assert (await post(rig, url, body, {}))[0] == 400
    assert (await post(rig, f"{rig.admin}/api/actions/discard", b'{"id": "\\u0000"}', {}))[0] == 400
    more = b'X-Operator: Ana\xff%00\r\nContent-Length: 18\r\n\r\n{"channel":"mail"}'
    assert b" 200 " in await first_line(url, more)
    assert rig.query(alarms.actions)[0].who == "Ana (token)"


async def test_a_compressed_bulletin_is_taken(rig):
    text = alert().encode()
    for encoding, body in [
        ("gzip", gzip.compress(text[:99]) + gzip.compress(text[99:])),
        ("deflate", zlib.compress(text)),
        ("Deflate", zlib.compress(text, wbits=-15)),
        ("utf-8", text),
    ]:
        headers = {"Content-Encoding": encoding}
        assert (await post(rig, f"{rig.admin}/api/products", body, headers))[0] in (200, 202)
    assert len(await rig.settled(channel="gts")) == 1


async def test_an_attachment_may_give_its_name_in_the_extended_form(rig):
    named = b"name=map; filename*=utf-8''ma%C3%B1ana.png"
    body = part(alert().encode(), b"name=bulletin") + part(b"png", named) + END
    _, answer = await rig.call("POST", "/api/products", data=body, headers=PARTS)
    assert [file.name for file in rig.query(products.attachments, answer["id"])] == ["mañana.png"]


async def test_a_mail_client_can_unsubscribe_with_a_multipart_form(rig):
    await rig.gateway.database.write(subscribers.save, Subscriber("a@example.org", (), (), "en"))
    link = rig.gateway.links.url("subscription", "a@example.org")
    await post(rig, link, part(b"One-Click", b'name="List-Unsubscribe"') + END, PARTS)
    assert rig.query(subscribers.counts) == (0, 0)

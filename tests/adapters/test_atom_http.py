"""The `atom` source against failing feeds, redirects, TLS, a proxy and nginx."""

import gzip
import ssl

import pytest
import trustme
from aiohttp import web
from pydantic import ValidationError

from adapters.atom import AtomSettings
from tests.adapters.atom_support import (
    FEED,
    PORTAL,
    Centre,
    answering,
    dripping,
    entry,
    feed,
    message,
    path_of,
    polling,
)
from tests.rig import until
from tests.servers import FakeInlet, Server, Tinyproxy


@pytest.fixture
async def centre():
    async with Centre() as made:
        yield made


async def test_two_failed_polls_raise_no_alarm(centre):
    async def blip(request):
        if centre.asked[FEED] == 2:
            centre.publish(1)
        return web.Response(status=503)

    centre.pages[FEED] = blip
    async with polling(centre.origin) as inlet:
        await inlet.wait_for(1)
    assert not inlet.downs


ENTITIES = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
BAD_FEEDS = {
    "HTTP 500": 500,
    "HTTP 304": 304,
    "an HTML page": PORTAL,
    "not an Atom feed": b"",
    "is not an Atom feed": '<rss version="2.0"><channel/></rss>',
    "damaged at line 1": feed(entry("a.txt"))[:60],
    "XML is damaged": feed("<a>" * 50_000),
    "DOCTYPE": f'<!DOCTYPE feed [<!ENTITY e0 "ha">{ENTITIES}]>{feed(entry("&e9;", more="&e9;"))}',
    "no link to a text": feed(entry("urn:not-on-the-web")),
    "longer than the limit": b" " * 2_000_000,
    "limit of 1,024 KB": answering(gzip.compress(b" " * 20_000_000), Content_Encoding="gzip"),
    "not valid gzip": answering(b"plain", Content_Encoding="br"),
    "more than 5 times": answering(status=302, Location=FEED),
    "not a web address": answering(status=302, Location="urn:elsewhere"),
    "within 0.3 s": dripping,
}


@pytest.mark.parametrize("reason", BAD_FEEDS)
async def test_a_failing_feed_is_alarmed_and_clears_by_itself(centre, reason):
    centre.pages[FEED] = BAD_FEEDS[reason]
    url = f"{centre.origin}{FEED}?key=secret"
    async with polling(centre.origin, url=url, timeout_seconds=0.3) as inlet:
        await until(lambda: inlet.downs)
        assert reason in inlet.downs[0] and centre.origin + FEED in inlet.downs[0]
        assert "secret" not in inlet.downs[0] and not inlet.ups
        assert [centre.publish(1)] == await inlet.wait_for(1)
        await until(lambda: inlet.ups)


async def test_damage_in_the_feed_is_alarmed_and_holds_nothing_back(centre):
    text = centre.store(1)
    centre.pages[FEED] = feed(entry(path_of(1), more="<title>Trinidad & Tobago</title>"))
    async with polling(centre.origin) as inlet:
        await until(lambda: inlet.downs)
        assert await inlet.wait_for(1) == [text]


async def test_a_fault_while_handing_in_is_alarmed_and_tried_again(centre):
    class Faulty(FakeInlet):
        async def take(self, data):
            if not self.downs:
                raise RuntimeError
            await super().take(data)

    text = centre.publish(1)
    async with polling(centre.origin, Faulty()) as inlet:
        assert await inlet.wait_for(1) == [text]
    assert "RuntimeError" in inlet.downs[0]


async def test_a_redirect_is_followed_only_on_the_same_host(centre):
    text = centre.store(1)
    packed = gzip.compress(feed(entry(path_of(1))).encode())
    centre.pages["/moved.xml"] = answering(packed, Content_Encoding="gzip")
    async with Centre() as other:
        centre.pages[FEED] = answering(status=301, Location=other.origin + FEED)
        async with polling(centre.origin) as inlet:
            await until(lambda: inlet.downs)
            centre.pages[FEED] = answering(status=301, Location="moved.xml")
            assert await inlet.wait_for(1) == [text]
    assert f"another host, {other.origin}" in inlet.downs[0] and not other.asked


async def test_https_is_verified_and_never_left(centre, tmp_path):
    authority, tls = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(tls)
    authority.cert_pem.write_to_path(ca_file := tmp_path / "ca.pem")
    async with Centre(tls) as secure:
        async with polling(secure.origin) as inlet:
            assert "not trusted" in (await until(lambda: inlet.downs))[0]
        secure.pages[FEED] = answering(status=302, Location=centre.origin + FEED)
        async with polling(secure.origin, ca_file=ca_file) as inlet:
            assert "from https to http" in (await until(lambda: inlet.downs))[0]
        assert not centre.asked
        text = secure.publish(1)
        centre.pages[FEED] = answering(status=301, Location=secure.origin + FEED)
        async with polling(centre.origin, ca_file=ca_file) as inlet:
            assert await inlet.wait_for(1) == [text]


async def test_requests_go_through_the_proxy(centre, program, tmp_path, monkeypatch):
    text = centre.publish(1)
    async with Tinyproxy(program, tmp_path) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        async with polling(centre.origin) as inlet:
            assert await inlet.wait_for(1) == [text]
        await until(lambda: FEED in proxy.log and path_of(1) in proxy.log)


async def test_plain_http_to_another_machine_is_alarmed(centre, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", centre.origin)  # so that the name is never looked up
    async with polling("http://feeds.invalid") as inlet:
        await until(lambda: inlet.ups)
    assert "can issue a warning" in AtomSettings(url="http://feeds.invalid/a.xml").warnings[0]
    assert not AtomSettings(url="https://feeds.invalid/a.xml").warnings


@pytest.mark.parametrize(
    "keys", [{"url": "feed.xml"}, {"url": "http://desk:word@127.0.0.1/"}, {"poll_seconds": 0}]
)
def test_a_wrong_setting_is_refused(keys):
    with pytest.raises(ValidationError):
        AtomSettings(**{"url": "http://127.0.0.1/feed.xml"} | keys)


class Nginx(Server):
    def __init__(self, program, folder, etag):
        super().__init__(folder, "127.0.0.1")
        kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        (folder / "nginx.conf").write_text(f"""
            daemon off; master_process off; pid {folder}/pid; events {{}}
            http {{
                {"".join(f"{kind}_temp_path {folder}/{kind};" for kind in kinds)}
                access_log {folder}/access.log;
                server {{
                    listen 127.0.0.1:{self.port} ssl; root {folder}/www; etag {etag};
                    ssl_certificate {folder}/server.crt; ssl_certificate_key {folder}/server.key;
                }}
            }}
        """)
        self.command = [program("nginx"), "-e", "stderr", "-c", folder / "nginx.conf"]

    def publish(self, number):
        text = message(number)
        for path, content in ((path_of(number), text), (FEED, feed(entry(path_of(number))))):
            (file := self.folder / f"www{path}").parent.mkdir(parents=True, exist_ok=True)
            file.with_suffix(".new").write_text(content)
            file.with_suffix(".new").rename(file)
        return text


@pytest.mark.parametrize("etag", ["on", "off"])
async def test_nginx_answers_304_and_no_change_within_a_second_is_lost(program, tmp_path, etag):
    async with Nginx(program, tmp_path, etag) as nginx:
        texts = [nginx.publish(1)]
        async with polling(f"https://127.0.0.1:{nginx.port}", ca_file=nginx.ca_file) as inlet:
            await until(lambda: '" 304 ' in (tmp_path / "access.log").read_text())
            for number in (2, 3):  # Every feed has the same length.
                texts.append(nginx.publish(number))
                await inlet.wait_for(number)
    assert inlet.texts == texts and not inlet.alarms and not inlet.downs

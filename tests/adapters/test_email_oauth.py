"""Getting and renewing the tokens of an XOAUTH2 login. `test_email_postfix` logs in with them."""

import asyncio
import ssl
import traceback
from contextlib import asynccontextmanager

import pytest
import trustme
from aiohttp import web
from pydantic import ValidationError

from adapters.email import EmailSettings
from adapters.email.oauth import Tokens
from adapters.email.settings import OAuthSettings
from gateway.contract import Unreachable
from tests.mail_servers import ACCOUNT, CLIENT_SECRET, TokenServer
from tests.rig import until
from tests.servers import Tinyproxy


@pytest.fixture
async def server():
    async with TokenServer() as made:
        yield made


@asynccontextmanager
async def tokens_of(server, **more):
    tokens = Tokens(OAuthSettings(**server.settings(**more)), 5)
    yield tokens
    await tokens.close()


async def test_logins_at_the_same_time_share_one_grant(server):
    async with tokens_of(server, scope="mail.send") as tokens:
        assert set(await asyncio.gather(*(tokens.current() for _ in range(8)))) == {"access-1"}
    (grant,) = server.grants
    assert (grant["grant_type"], grant["scope"]) == ("client_credentials", "mail.send")


async def test_a_token_is_renewed_before_it_expires_with_the_latest_refresh_token(
    server, monkeypatch
):
    clock = [0]
    monkeypatch.setattr("adapters.email.oauth.monotonic", lambda: clock[0])
    async with tokens_of(server, refresh_token="refresh-0") as tokens:
        assert await tokens.current() == "access-1"
        clock[0], server.behaviour = 3000, "stall"
        assert await tokens.current() == "access-1"
        server.behaviour = "accept"

        async def renewed():
            return await tokens.current() == "access-2"

        await until(renewed)
        clock[0], server.behaviour = 9000, "refuse"
        with pytest.raises(Unreachable, match="answered 503"):
            await tokens.current()
    assert [grant["refresh_token"] for grant in server.grants] == ["refresh-0", "refresh-1"]


@pytest.mark.parametrize(
    ("key", "error"), [("client_secret", "invalid_client"), ("refresh_token", "invalid_grant")]
)
async def test_a_refused_grant_is_named_without_its_secrets(server, key, error):
    secret = {key: "out-of-date"}
    async with tokens_of(server, **secret) as tokens:
        with pytest.raises(Unreachable, match=error) as caught:
            await tokens.current()
    shown = "".join(traceback.format_exception(caught.value))
    assert secret[key] not in shown and CLIENT_SECRET not in shown


@pytest.mark.parametrize("body", ["<html>", "[]", '{"access_token": "a\\r\\nb"}', '{"error": {}}'])
async def test_an_answer_without_a_usable_token_is_a_failure(server, body):
    async def answer(_):
        return web.Response(text=body)

    server.answer = answer
    async with tokens_of(server) as tokens:
        with pytest.raises(Unreachable, match="200 without a token"):
            await tokens.current()


async def test_the_token_is_asked_for_by_way_of_the_proxy(server, program, tmp_path, monkeypatch):
    async with Tinyproxy(program, tmp_path) as proxy, tokens_of(server) as tokens:
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        assert await tokens.current() == "access-1"
        await until(lambda: f"POST {server.url}/token" in proxy.log)


async def test_the_token_servers_certificate_is_verified(tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    async with TokenServer(tls=context) as server:
        async with tokens_of(server) as tokens:
            with pytest.raises(Unreachable, match="not trusted"):
                await tokens.current()
        async with tokens_of(server, ca_file=tmp_path / "ca.pem") as tokens:
            assert await tokens.current() == "access-1"


@pytest.mark.parametrize(
    ("relay", "oauth", "message"),
    [
        ({}, {"token_url": "http://login.example.org/token"}, "must start with https://"),
        ({}, {"client_secret": None}, "client_secret, refresh_token or both"),
        ({"username": None}, {}, "give a username and no password"),
        ({"password": "also"}, {}, "give a username and no password"),
    ],
)
def test_a_mistake_in_the_settings_is_named(relay, oauth, message):
    table = {"host": "127.0.0.1", "sender": ACCOUNT, "username": ACCOUNT, **relay}
    with pytest.raises(ValidationError, match=message) as caught:
        EmailSettings.model_validate(table | {"oauth": TokenServer().settings(**oauth)})
    assert CLIENT_SECRET not in str(caught.value)

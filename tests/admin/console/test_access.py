import re
import time
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from gateway.admin.app import ROUTES
from gateway.cli import app
from gateway.config.passwords import make_hash
from gateway.store import alarms
from tests.rig import TOKEN
from tests.samples import alert

PASSWORD = "a pass phrase for tésts"


def users(hashed):
    return f'users = {{ night = "{hashed}" }}'


def cookies_of(visitor):
    return "; ".join(f"{cookie.key}={cookie.value}" for cookie in visitor.http.cookie_jar)


async def status_with(rig, cookies):
    async with rig.http.get(f"{rig.admin}/console/audit", headers={"Cookie": cookies}) as response:
        return response.status


async def test_every_admin_route_but_health_refuses_a_caller_without_credentials(rig, visitor):
    await rig.start()
    declared = [(r.method, re.sub(r"\{.*?\}", "product", r.path)) for r in ROUTES]
    routes = [*declared, *(("HEAD", path) for method, path in declared if method == "GET")]
    assert len(routes) > 30
    for method, path in [*routes, ("GET", "/"), ("GET", "/nowhere"), ("DELETE", "/console")]:
        for headers in ({"Accept": "*/*"}, {"Accept": "*/*", "Authorization": "Bearer wrong"}, {}):
            answer = await visitor.request(method, path, headers)
            assert answer.status == (200 if path == "/healthz" else 401), (method, path)
        if method != "HEAD" and path != "/healthz":
            assert 'type="password"' in answer.text


async def test_a_login_leads_to_the_page_asked_for_and_never_to_another_site(rig, visitor):
    await rig.start()
    assert 'name="back" value="/console/audit"' in (await visitor.get("/console/audit")).text
    answer = await visitor.log_in(back="//example.org/console", follow=False)
    assert answer.headers["Location"] == "/console"
    cookie = answer.headers["Set-Cookie"]
    assert ("HttpOnly" in cookie, "SameSite=Strict" in cookie, "Secure" in cookie) == (1, 1, 0)
    assert "Day desk (console, token) Logged in" in (await visitor.get("/console/audit")).words
    assert "No actual alert" in (await visitor.get("/")).words
    answer = await visitor.log_in(follow=False)
    assert answer.status == 401  # that form's token belongs to the session, not to a login


async def test_the_cookie_is_secure_behind_https(rig, visitor):
    await rig.start()
    answer = await visitor.log_in(headers={"X-Forwarded-Proto": "https"}, follow=False)
    assert "Secure" in answer.headers["Set-Cookie"]


async def test_a_user_logs_in_with_a_password_until_it_changes(rig, visitor):
    line = CliRunner().invoke(app, ["password", "night"], input=f"{PASSWORD}\n").stdout
    rig.configure(f"[http.users]\n{line}")
    await rig.start()
    assert (await visitor.log_in("night", "not the password")).status == 401
    assert (await visitor.log_in("day", PASSWORD)).status == 401
    assert (await visitor.log_in("night", PASSWORD)).status == 200
    await visitor.act("resume", channel="mail")
    assert rig.query(alarms.actions)[0].who == "night (console, password)"
    rig.configure(http=users(make_hash("another pass phrase")))
    await rig.gateway.reloader.reload()
    assert (await visitor.get()).status == 401


async def test_a_password_in_place_of_its_hash_is_refused_and_not_repeated(rig):
    rig.configure(http=users(PASSWORD))
    ran = await rig.run("check")
    assert (ran.code, PASSWORD in ran.err) == (1, False)
    assert "http.users.night: is not a password hash" in ran.err


async def test_a_session_ends_with_its_time_and_with_the_token(rig, visitor, monkeypatch):
    await rig.start()
    await visitor.log_in()
    cookies = cookies_of(visitor)
    assert await status_with(rig, cookies) == 200
    assert await status_with(rig, cookies.replace("=Wy", "=Wz")) == 401
    with monkeypatch.context() as patch:
        later = SimpleNamespace(time=lambda: time.time() + 13 * 3600)
        patch.setattr("gateway.admin.console.sessions.time", later)
        assert await status_with(rig, cookies) == 401
    rig.path.write_text(rig.path.read_text().replace(TOKEN, "another-token"))
    await rig.gateway.reloader.reload()
    assert await status_with(rig, cookies) == 401


@pytest.mark.both_stores
async def test_a_session_and_its_logout_hold_for_any_process_on_the_store(rig, visitor):
    await rig.start()
    await visitor.log_in()
    cookies = cookies_of(visitor)
    await rig.stop()
    await rig.start()
    assert await status_with(rig, cookies) == 200
    assert (await visitor.post("/console/logout")).status == 401
    assert await status_with(rig, cookies) == 401
    await rig.stop()
    await rig.start()
    assert await status_with(rig, cookies) == 401


async def test_failed_logins_are_limited_but_intake_and_other_desks_go_on(rig, visitor):
    await rig.start()
    assert {(await visitor.log_in(password="wrong")).status for _ in range(10)} == {401}
    assert (await visitor.log_in()).status == 429
    await rig.submit(alert())
    for _ in range(12):
        assert (await visitor.log_in(headers={"X-Forwarded-For": "192.0.2.7"})).status == 200
        await visitor.post("/console/logout")


async def test_a_form_needs_its_token_and_our_origin(rig, visitor):
    await rig.start()
    assert (await visitor.log_in(headers={"Origin": "http://example.org"})).status == 401
    assert (await visitor.log_in(csrf="")).status == 401
    await visitor.log_in()
    origins = ("http://example.org", rig.public, "null", "http://[", "")
    for fault in ({"csrf": "0" * 32}, *({"headers": {"Origin": origin}} for origin in origins)):
        assert (await visitor.act("pause", channel="mail", sure="yes", **fault)).status == 403
        assert (await visitor.post("/console/logout", **fault)).status == 403
    assert len(rig.query(alarms.actions)) == 1


async def test_a_session_cannot_submit_bulletins(rig, visitor):
    await rig.start()
    await visitor.log_in()
    assert (await visitor.act("start-exercise", sure="yes")).status == 404
    assert (await visitor.request("POST", "/api/products", data=alert())).status == 401
    assert (await visitor.post("/api/actions/start-commtest")).status == 401
    assert not rig.deliveries()

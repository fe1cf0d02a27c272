"""Who may do what, in the API, the console and the commands, and what the audit says of it."""

import stat
from datetime import UTC, datetime, timedelta

import pytest
from typer.testing import CliRunner

from gateway.cli import app
from gateway.common.rights import Right, count_people
from gateway.operations.actions import ACTIONS
from gateway.store import alarms, audit
from tests import rig as rigs
from tests.rig import TOKEN, until
from tests.samples import alert
from tests.users import PASSWORD, basic, hash_for, users_table

USERS = {
    "Old desk": None,
    "Wall": ["view"],
    "Director": ["approve"],
    "Press": ["issue"],
    "Generator": ["submit"],
}
HELD = {
    "Old desk": {"view", "operate"},
    "Wall": {"view"},
    "Director": {"view", "approve"},
    "Press": {"view", "issue"},
    "Generator": {"submit"},
}
RELEASED = """
    acknowledge clear-alarms close-alert close-commtest discard pause release reload resend resume
    resume-exercise roll-call start-commtest stop-exercise test-channel
"""


@pytest.fixture
async def desk(rig):
    rig.configure(users_table(USERS))
    return await rig.start()


async def allowed_by_api(rig, headers):
    """An unknown argument is refused with 400, and only after the right has been checked."""
    calls = {
        name: await rig.call("POST", f"/api/actions/{name}", json={"no": 1}, headers=headers)
        for name in ACTIONS
    }
    assert {status for status, _ in calls.values()} <= {400, 403}
    return {name for name, (status, _) in calls.items() if status == 400}


def needing(rights):
    return {name for name, action in ACTIONS.items() if action.right in rights}


async def as_user(rig, name, *arguments, password=PASSWORD):
    env = {"TSUNAMI_GATEWAY_PASSWORD": password}
    return await rigs.command("--user", name, *arguments, "--config", rig.path, env=env)


async def test_each_user_can_do_through_the_api_just_what_their_rights_allow(desk):
    for name, rights in HELD.items():
        assert await allowed_by_api(desk, basic(name)) == needing(rights), name
        status, _ = await desk.call("GET", "/api/status", headers=basic(name))
        assert status == (200 if "view" in rights else 403), name
        status, _ = await desk.call("POST", "/api/products", data=alert(), headers=basic(name))
        assert status == (202 if "submit" in rights else 403), name


async def test_the_token_keeps_its_rights_and_gains_none_under_any_name(desk):
    for more in ({}, {"X-Operator": "Director"}, {"X-Command-Key": TOKEN}, {"X-Command-Key": ""}):
        allowed = await allowed_by_api(desk, more)
        assert allowed >= {*RELEASED.split(), "start-exercise"}
        assert not allowed & needing({"approve", "issue"})


async def test_each_session_can_do_just_what_its_rights_allow(desk, visitor):
    sessions = [(name, PASSWORD, rights) for name, rights in HELD.items() if "view" in rights]
    for name, password, rights in [*sessions, ("Director", TOKEN, HELD["Old desk"])]:
        await visitor.log_in(name, password)
        plain = {"Accept": "application/json"}
        statuses = {n: (await visitor.act(n, no="1", headers=plain)).status for n in ACTIONS}
        assert {n for n, status in statuses.items() if status == 400} == needing(rights), name
        assert set(statuses.values()) <= {400, 403, 404}
        await visitor.post("/console/logout")
    assert needing(HELD["Old desk"]) >= set(RELEASED.split())
    refused = await visitor.log_in("Generator", PASSWORD)
    assert (refused.status, 'does not have the right "view"' in refused.words) == (403, True)


async def test_a_right_is_lost_at_the_reload_that_takes_it_away(desk, visitor):
    await visitor.log_in("Old desk", PASSWORD)
    assert "Resumed" in (await visitor.act("resume", channel="mail")).words
    desk.configure(users_table(USERS | {"Old desk": ["view"]}))
    await desk.gateway.reloader.reload()
    refused = await visitor.act("pause", channel="mail", sure="yes")
    assert refused.status == 403
    assert 'Old desk (console, password) does not have the right "operate"' in refused.words
    assert "(view only)" in refused.text


async def test_wrong_passwords_are_refused_and_limited_but_the_token_goes_on(desk):
    async def status(headers):
        return (await desk.call("GET", "/api/status", headers=headers))[0]

    for rubbish in ("Basic", "Basic é", "Basic /w==", "Basic V2FsbA=="):
        assert await status({"Authorization": rubbish}) == 401
    assert await status(basic("Nobody")) == await status(basic("Wall", TOKEN)) == 401
    assert await status(basic("Wall") | {"Origin": "http://example.org"}) == 401
    assert [await status(basic("Wall")) for _ in range(12)] == [200] * 12
    assert [await status(basic("Wall", "wrong")) for _ in range(11)][-1] == 429
    assert (await status(basic("Wall")), await status({})) == (429, 200)


async def test_a_command_acts_as_a_named_user(desk):
    assert (await as_user(desk, "Old desk", "channel", "resume", "mail")).code == 0
    assert desk.query(alarms.actions)[0].who == "Old desk (API, password)"
    refused = await as_user(desk, "Wall", "channel", "pause", "mail")
    assert 'does not have the right "operate"' in refused.err
    wrong = await as_user(desk, "Old desk", "channel", "pause", "mail", password="wrong")
    assert "The name or the password is wrong" in wrong.err
    assert len(desk.query(alarms.actions)) == 1


async def test_only_the_daemons_account_can_read_the_key_that_gives_every_right(desk):
    key = desk.folder / "state" / "command-key"
    assert stat.S_IMODE(key.stat().st_mode) == 0o600
    proof = {"X-Command-Key": key.read_text()}
    assert await allowed_by_api(desk, proof) == set(ACTIONS)
    status, _ = await desk.call("GET", "/api/status", headers=proof | {"Authorization": ""})
    assert status == 401


async def test_a_mistake_in_rights_fails_the_check_and_grants_nothing(rig):
    entries = {
        "misspelt": 'rights = ["aprove"]',
        "singular": 'right = ["view"]',
        "number": "rights = 1",
        "unset": 'rights = ["view", "${NOT_SET}"]',
    }
    lines = (f'{n} = {{ password = "{hash_for(n)}", {entry} }}\n' for n, entry in entries.items())
    rig.configure(users_table(USERS) + "".join(lines))
    ran = await rig.run("check")
    await rig.start()
    for name in entries:
        assert (ran.code, f"http.users.{name}.right" in ran.err) == (1, True)
        assert (await rig.call("GET", "/api/status", headers=basic(name)))[0] == 401
    assert (await rig.call("GET", "/api/status", headers=basic("Wall")))[0] == 200


async def test_the_password_command_prints_a_user_with_rights(rig):
    def run(rights):
        arguments = ["password", "Directeur adjoint", "--rights", rights]
        return CliRunner().invoke(app, arguments, input=f"{PASSWORD}\n")

    assert '"admin" is not one of' in str(run("view,admin").exception)
    rig.configure(f"[http.users]\n{run('Approve, issue').stdout}")
    await rig.start()
    actor = rig.gateway.setup.config.http.actor("Directeur adjoint", "API")
    assert actor.rights == {Right.VIEW, Right.APPROVE, Right.ISSUE}
    assert (await rig.call("GET", "/api/status", headers=basic(actor.name)))[0] == 200


async def test_names_that_may_be_one_person_count_once(rig):
    same_hash = f'"Chief" = "{hash_for("DIRECTOR")}"'
    rig.configure(users_table(dict.fromkeys(["Director", "DIRECTOR", "Deputy"])) + same_hash)
    await rig.start()
    http = rig.gateway.setup.config.http
    person = {name: http.actor(name, "API").person for name in http.users}
    assert count_people([person["Director"], person["DIRECTOR"], person["Chief"], ""]) == 1
    assert count_people([person["Director"], person["Deputy"], ""]) == 2
    assert (count_people([]), count_people(["", ""])) == (0, 1)


@pytest.mark.both_stores
async def test_the_audit_says_who_submitted_each_bulletin(desk, visitor):
    async def post(text, headers):
        return (await desk.call("POST", "/api/products", data=text, headers=headers))[1]["id"]

    file = desk.folder / "bulletin.txt"
    file.write_text(alert())
    await rigs.command("submit", file, "--config", desk.path, env={"SUDO_USER": "night"})
    named = await post(alert(), basic("Generator"))
    await post(alert(), {"X-Operator": "Director (console, password)"})
    stale = alert(issued=datetime.now(UTC) - timedelta(hours=7), wmo_id="WEHW40")
    held = await post(stale, {})
    (desk.spool / "dropped.txt").write_text(alert())
    await until(lambda: len(desk.query(audit.latest, 9)) == 5)
    before = (await desk.run("audit", "--json")).lines
    assert [line["who"] for line in before] == [
        "night (token)",
        "Generator (API, password)",
        "Director [console, password] (token)",
        "a program (token)",
        "spool dropped.txt",
    ]
    assert before[1]["what"] == f"Submitted {named} (Tsunami Warning: Oregon) from 127.0.0.1"

    await visitor.log_in("Old desk", PASSWORD)
    await visitor.act("release", id=held, sure="yes")
    submitted, released = (await desk.run("audit", "--json", "--product", held.lower())).lines
    assert (submitted["who"], submitted["time"]) == ("a program (token)", before[3]["time"])
    assert released["who"] == "Old desk (console, password)"
    assert "Nothing is recorded" in (await desk.run("audit", "--product", "%")).out
    for path in (f"/console/audit?product={named}", f"/console/products/{named}"):
        words = (await visitor.get(path)).words
        assert f"Generator (API, password) Submitted {named}" in words and held not in words

"""The console's forms for approving, retracting and the office's own words."""

import html
import re
from datetime import UTC, datetime, timedelta

from gateway.operations.actions.approvals import Approve
from gateway.store import audit
from tests import rig as rigs
from tests.admin.console.support import VOICE
from tests.rig import ROUTES, until
from tests.samples import alert
from tests.site.bulletins import publish
from tests.users import PASSWORD, users_table

USERS = {"Director": ["approve", "issue"], "Deputy": ["approve"], "Old desk": None}
MARKUP = '</textarea><img src=x> "&'
REAL, TEST = "/console/message/real", "/console/message/test"
ORDER = {"kind": "evacuate", "areas": "Oregon", "languages": "en"}


async def start(rig, visitor, approvals=0, more="", routes=ROUTES, **options):
    routes += f"approvals = {approvals}\n"
    rig.configure(more + users_table(USERS), routes=routes, gateway='home = "Oregon"', **options)
    await rig.start()
    await visitor.log_in("Director", PASSWORD)


async def take_over(visitor, name):
    await visitor.post("/console/logout")
    await visitor.log_in(name, PASSWORD)


def hidden_fields(page):
    found = re.findall(r'<input type="hidden" name="(\w+)" value="([^"]*)"', page.text)
    return {name: html.unescape(value) for name, value in found}


async def test_a_wait_heads_the_screen_and_one_person_never_counts_twice(rig, visitor):
    await start(rig, visitor, approvals=2)
    product = await rig.submit(alert())
    await until(lambda: visitor.sees("0 of 2 approvals"))
    words = (await visitor.get()).words
    assert words.index("Waiting for approval") < words.index("Actual alert in force")
    asked = await visitor.act("approve", id=product)
    assert "mail · 2 recipients" in asked.words and "0 of 2 approvals" in asked.words

    assert "1 of 2 approvals" in (await visitor.act("approve", id=product, sure="yes")).words
    assert "✗" in (await visitor.act("approve", id=product, sure="yes")).words
    env = {"TSUNAMI_GATEWAY_PASSWORD": PASSWORD, "LOGNAME": "Deputy"}
    for flags in ((), ("--user", "Director")):
        await rigs.command("approve", product, *flags, "--config", rig.path, env=env)
    await take_over(visitor, "Old desk")
    assert "Call someone who has: Director, Deputy" in (await visitor.get(asked.path)).words
    assert not rig.deliveries()

    await take_over(visitor, "Deputy")
    await visitor.act("approve", id=product, sure="yes")
    assert await rig.settled()
    assert "it was approved, and went out" in (await visitor.get(asked.path)).words
    assert "for approval" in (await visitor.get("/console/log")).words


async def test_the_bare_commands_approve_and_retract_under_the_accounts_name(rig, visitor):
    async def run(*arguments):
        return await rigs.command(*arguments, "--config", rig.path, env={"SUDO_USER": "night"})

    await start(rig, visitor, approvals=1)
    product, key = await rig.submit(alert()), rig.folder / "state" / "command-key"
    key.rename(hidden := key.with_name("elsewhere"))
    refused = await run("approve", product)
    assert (refused.code, "Add --user NAME" in refused.err) == (1, True)
    hidden.rename(key)
    assert (await run("approve", product)).code == 0
    await rig.settled()
    assert (await run("retract", product, "--reason", "A drill", "--yes")).code == 0
    assert [(each.who, each.what.split()[0]) for each in rig.query(audit.latest, 9, product)] == [
        ("night (command, no password)", "Retracted"),
        ("night (command, no password)", "Approved"),
        ("a program (token)", "Submitted"),
    ]


async def test_an_approval_does_not_pass_to_a_newer_bulletin(rig, visitor):
    await start(rig, visitor, approvals=1)
    old = await rig.submit(alert("watch", issued=datetime.now(UTC) - timedelta(minutes=5)))
    new = await rig.submit(alert("warning", ends="watch"))
    assert "took its place" in (await visitor.act("approve", id=old, sure="yes")).words
    form = {"id": new, "reason": "Not for us"}
    assert "will never send it" in (await visitor.act("decline", **form)).words
    declined = await visitor.act("decline", **form, sure="yes")
    assert "Declined" in declined.words and "Waiting for approval" not in declined.words
    assert not rig.deliveries()


async def test_the_banner_of_an_order_says_where_it_has_not_gone(rig, visitor):
    await start(rig, visitor, approvals=1, routes=ROUTES + 'name = "public"\n')
    await rig.submit(alert())
    sent = await visitor.post(REAL, **ORDER, step="send", confirm="EVACUATE")
    assert "NOT sent on public (waiting)" in sent.words and "2 to approve" in sent.words
    assert "EVACUATE NOW" in sent.words.split("Waiting for approval")[1]
    product = re.search(r"Issued (\S+)", sent.words)[1]
    declined = await visitor.act("decline", id=product, reason="Too early", sure="yes")
    assert "Oregon" in declined.words and "NOT sent on public (declined)" in declined.words


async def test_a_preview_that_fails_does_not_stand_in_the_way(rig, visitor, monkeypatch):
    monkeypatch.setattr(Approve, "preview", lambda *_: 1 / 0)
    await start(rig, visitor, approvals=1)
    page = await visitor.get(f"/console/approvals/{await rig.submit(alert())}")
    assert "could not be counted" in page.words and "Approve this REAL message" in page.words


async def test_a_real_message_and_a_test_differ_at_every_step(rig, visitor):
    await start(rig, visitor)
    for path, mark, other in ((TEST, "TEST. This is not", "REAL"), (REAL, "REAL. This is", "TEST")):
        pages = await visitor.get(path), await visitor.post(path, **ORDER, text=MARKUP)
        assert all(mark in page.words and other not in page.words for page in pages)
        assert " checked" not in pages[0].text.partition("What to say")[2].partition("Areas")[0]
        assert "2 recipients" in pages[1].words and "<img" not in pages[1].text
    assert not rig.deliveries()

    draft = hidden_fields(pages[1])
    for path, confirm in ((REAL, ""), (REAL, "TEST"), (REAL, "ALL CLEAR"), (TEST, "EVACUATE")):
        refused = await visitor.post(path, **draft, step="send", confirm=confirm, status="test")
        assert (refused.status, "Nothing was sent" in refused.words) == (400, True)
    assert not rig.deliveries()
    sent = await visitor.post(TEST, **draft, step="send", confirm="TEST", status="actual")
    assert "✓ Issued" in sent.words and "From this office" not in sent.words
    sent = await visitor.post(REAL, **draft, step="send", confirm="evacuate")
    assert "From this office EVACUATE NOW: Oregon" in sent.words
    again = await visitor.post(REAL, **draft, step="send", confirm="evacuate")
    assert "has just been issued" in again.words
    await rig.settled()
    mails = [mail for mail in rig.smtp.arrivals if mail.address == "guard@example.org"]
    assert sorted(mail.subject.startswith("TEST") for mail in mails) == [False, True]


async def test_going_back_or_a_mistake_loses_nothing_that_was_typed(rig, visitor):
    await start(rig, visitor)
    for change, error in (
        ({"step": "edit"}, ""),
        ({"areas": "Atlantis"}, "Atlantis"),
        ({"areas": " , "}, "Name the areas"),
        ({"kind": "retraction"}, "Kind"),
    ):
        page = await visitor.post(REAL, **ORDER | {"text": MARKUP} | change)
        assert page.status == (400 if error else 200) and error in page.words
        assert html.unescape(re.search(r'name="text".*?>(.*?)</textarea>', page.text)[1]) == MARKUP
        assert 'value="en" checked' in page.text and 'value="es" checked' not in page.text


async def test_a_retraction_shows_its_correction_first_and_stops_the_roll_call(rig, visitor):
    await start(rig, visitor, **VOICE)
    product = await publish(rig, alert())
    path = f"/console/retractions/{product}"
    assert path in (await visitor.get(f"/console/products/{product}")).text
    assert "Reason: say why" in (await visitor.post(path, reason=" ", step="send")).words
    page = await visitor.post(path, reason=MARKUP)
    assert "mail · 2 recipients" in page.words and "<img" not in page.text
    await until(lambda: visitor.sees("Actual alert in force"))

    done = await visitor.post(path, **hidden_fields(page), step="send")
    assert "Sent in error. Director (console, password)" in done.words and path not in done.text
    assert "was retracted at" in (await visitor.post(path, reason="Again", step="send")).words
    await rig.settled()
    await until(lambda: visitor.sees("1 roll call "))
    due, aside = (await visitor.get()).words.split("Scripts set aside")
    assert "Actual alert in force" not in due and "Retracted: do not read this out" in aside
    calls = (await rig.call("GET", "/api/roll-calls"))[1]["roll_calls"]
    assert [(call["product"] == product, call["outdated"]) for call in calls] == [(0, 0), (1, 1)]


async def test_an_order_is_not_read_out_after_the_all_clear(rig, visitor):
    await start(rig, visitor, **VOICE)
    for kind, confirm in (("evacuate", "EVACUATE"), ("all-clear", "ALL CLEAR")):
        await visitor.post(REAL, **ORDER | {"kind": kind}, step="send", confirm=confirm)
        await rig.settled()
        assert ("2 not acknowledged" in (await visitor.get()).words) == (kind == "evacuate")
    calls = (await rig.call("GET", "/api/roll-calls"))[1]["roll_calls"]
    assert [("EVACUATE" in call["subject"], call["outdated"]) for call in calls] == [(0, 0), (1, 1)]
    await until(lambda: visitor.sees("Scripts set aside"))
    assert await visitor.sees("1 roll call ")


async def test_each_new_form_needs_its_token_our_origin_and_its_right(rig, visitor):
    await start(rig, visitor)
    product = await publish(rig, alert())
    forms = {
        REAL: ORDER | {"step": "send", "confirm": "EVACUATE"},
        f"/console/retractions/{product}": {"step": "send", "reason": "No"},
    }
    before = rig.deliveries()
    for path, form in forms.items():
        for fault in ({"csrf": "0" * 32}, {"headers": {"Origin": "http://example.org"}}):
            assert (await visitor.post(path, **form, **fault)).status == 403
        assert (await visitor.post(path, **form, more="x" * 70_000)).status == 413
    for name in ("Deputy", "Old desk"):
        await take_over(visitor, name)
        assert "Call someone who has: Director." in (await visitor.get("/console/message")).words
        assert "Send a message" not in (await visitor.get("/console")).words
        for path, form in forms.items():
            assert (await visitor.get(path)).status == 403
            assert (await visitor.post(path, **form)).status == 403
    assert len(rig.deliveries()) == len(before)

"""What the office is told, and what goes out, when a message crosses something that waits."""

import asyncio
import time
from dataclasses import replace

import pytest

from gateway.common.errors import GatewayError
from tests.decisions.support import ANA
from tests.decisions.test_messages import issue
from tests.decisions.test_standing import BOTH, ONE, TIMED, on_the_console, publish
from tests.site.bulletins import TONGA
from tests.site.bulletins import threat as threat_text

TWO = "approvals = 2"


async def cap_feed(office):
    await office.rig.settled()
    return (await office.rig.get("/feeds/alerts.atom")).body.decode()


async def test_good_news_is_held_while_an_alert_for_its_coast_waits(office):
    rig = await office.start(TIMED)
    threat = await office.send(office.threat(places="TONGA"))
    asked = {"kind": "all-clear", "status": "actual", "areas": BOTH}
    assert threat in (await office.preview("message", **asked)).cautions[0]
    clear = await issue(office, **asked)
    refusal = f"yet: the bulletin {threat} .* Approve or decline that bulletin first"
    for attempt in (office.do, office.preview):
        with pytest.raises(GatewayError, match=refusal):
            await attempt("approve", id=clear)
    (held,) = (each for each in office.waiting() if each.id == clear)
    assert threat in held.hold and not held.obstacle and not held.routes[0].release
    assert sum("cannot be sent yet" in each.message for each in rig.alarms("approval")) == 1

    await office.do("approve", id=threat)
    assert "has not ended" in (await office.preview("approve", id=clear)).cautions[0]
    assert "going out" in await office.do("approve", id=clear)


async def test_time_never_releases_good_news(office):
    await office.start(TIMED)
    threat = await office.send(office.threat())
    clear = await issue(office, "no-threat")
    await office.do("decline", id=threat, reason="Our coast is not exposed")
    await office.after(6)
    (waiting,) = office.waiting()
    assert waiting.id == clear and not waiting.routes[0].release and not office.mails(ANA)
    assert "has not ended" in await office.do("approve", id=clear)
    assert office.subjects(ANA)[0].startswith("NO TSUNAMI THREAT")


async def misleading(rig):
    await rig.duties.watchdog.check(time.time())
    return [each.message for each in rig.alarms("uncertain") if "last told" in each.message]


async def test_an_alarm_says_that_good_news_is_the_last_word_under_an_alert(office):
    rig = await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat()))
    await publish(office, "evacuate")
    final = await office.send(office.threat(2, final=True))
    await publish(office, "all-clear")
    assert not await misleading(rig)
    said = await office.do("retract", id=final, reason="It was sent early", confirm=True)
    assert "order still stands" not in said
    (alarm,) = await misleading(rig)
    assert "last told ALL CLEAR: Fiji" in alarm and "an alert in force" in alarm
    await publish(office, "stay-out")
    assert not await misleading(rig)


async def test_an_alarm_says_that_declined_good_news_has_reached_the_other_routes(office):
    rig = await office.start(ONE)
    await publish(office, "evacuate")
    slip = await issue(office, "all-clear")
    await office.do("decline", id=slip, reason="A slip")
    assert "under an order" in (await misleading(rig))[0]
    await office.do("retract", id=slip, reason="A slip", confirm=True)
    assert not await misleading(rig)


async def test_an_older_alert_that_is_published_later_drops_good_news(office):
    rig = await office.start(ONE)
    first = await office.send(office.threat())
    await office.send(office.threat(2, "TONGA"))
    (second,) = office.waiting()
    assert not second.remark
    await publish(office, "no-threat")
    assert "NO TSUNAMI THREAT" in await cap_feed(office)
    assert first in await office.do("retract", id=second.id, reason="A slip", confirm=True)
    await office.do("approve", id=first)
    assert "NO TSUNAMI THREAT" not in await office.verdict() + await cap_feed(office)
    assert not any("NO TSUNAMI" in each for each in on_the_console(rig))


@pytest.mark.parametrize("fate", ["declined", "dropped"])
async def test_an_order_waits_again_when_what_took_its_place_is_not_sent(office, fate):
    rig = await office.start(TWO)
    order = await issue(office, "evacuate")
    await office.do("approve", id=order)
    asked = {"kind": "all-clear", "status": "actual"}
    caution = (await office.preview("message", **asked)).cautions[0]
    said = await office.do("message", confirm="ALL CLEAR", **asked)
    assert f"takes the place of the order {order}" in caution and caution in said
    if fate == "declined":
        said = await office.do("decline", id=said.split()[1], reason="A slip")
        assert (
            order in said and 'again waits for 2 approvals on the route "public". It has 1.' in said
        )
    else:
        await office.send(office.threat())
    await issue(office, "text", text="The port is closed")
    assert order in [each.subject for each in rig.alarms("approval")]
    assert "going out" in await office.do("approve", "Deputy", id=order)
    assert office.subjects(ANA)[0].startswith("EVACUATE NOW")
    assert "EVACUATE NOW" in await office.verdict() and "EVACUATE NOW" in await cap_feed(office)


async def test_only_the_newest_instruction_comes_back_and_never_good_news_after_an_order(office):
    await office.start(ONE)
    clear, first, second, third = [
        await issue(office, kind) for kind in ("all-clear", "stay-out", "evacuate", "no-threat")
    ]
    for declined, back in ((third, [second]), (second, [first]), (first, [])):
        said = await office.do("decline", id=declined, reason="A slip")
        assert [each.id for each in office.waiting()] == back
    assert clear in said and "issue it anew" in said


@pytest.mark.parametrize("cause", ["an alert that waits", "a retraction"])
async def test_good_news_that_the_site_has_dropped_leaves_the_cap_feed(office, cause):
    await office.start(ONE)
    old = await publish(office, "text", text="The port is closed")
    await publish(office, "all-clear")
    await publish(office, "no-threat", areas="Samoa")
    assert "ALL CLEAR" in await cap_feed(office)
    if cause == "a retraction":
        await office.do("retract", id=old, reason="A slip", confirm=True)
    else:
        await office.send(office.threat())
    async with asyncio.timeout(10):
        while "ALL CLEAR" in (feed := await cap_feed(office)):
            await asyncio.sleep(0.01)
    assert "NO TSUNAMI THREAT" in feed


async def test_the_office_is_told_that_an_end_has_gone_while_the_rest_waits(office):
    rig = await office.start(ONE, readers=f"email,areas\n{ANA},Fiji\n")
    await office.do("approve", id=await office.send(office.threat()))
    await office.send(office.threat(2, "TONGA"))
    assert "ended for Fiji" in office.subjects(ANA)[-1]
    for said in (office.waiting()[0].remark, rig.alarms("approval")[0].message):
        assert "that end has already gone" in said and "other coasts waits" in said


async def test_retracting_an_order_warns_of_an_alert_that_waits(office):
    await office.start(ONE)
    order = await publish(office, "evacuate")
    threat = await office.send(office.threat())
    asked = {"id": order, "reason": "A slip"}
    assert threat in (await office.preview("retract", **asked)).cautions[0]
    assert threat in await office.do("retract", confirm=True, **asked)


async def test_the_alarm_of_a_bulletin_that_came_expired_does_not_say_to_approve_it(office):
    rig = await office.start(ONE)
    quake = (200, *TONGA[1:])
    await office.send(threat_text(office.now, {"1 TO 3 METERS": "FIJI"}, ago=190, quake=quake))
    await office.after(0)
    (alarm,) = rig.alarms("approval")
    assert "expired when it came" in alarm.message and "To send it" not in alarm.message


async def test_a_second_name_of_one_person_is_told_why_it_does_not_count(office):
    rig = await office.start(TWO)
    product = await office.send(office.threat())
    await office.do("approve", id=product)
    action = office.action("approve", "Director", id=product)
    with pytest.raises(GatewayError, match=r"^Director .* Deputy counts as .* same password hash"):
        await rig.gateway.actions.perform(action, replace(action.actor, name="Deputy"))

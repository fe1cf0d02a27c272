"""Which word stands for a place when approvals, bulletins and retractions cross each other."""

import json
import time
from datetime import timedelta

import pytest

from gateway.admin.console.banners import banners_of
from gateway.common.errors import GatewayError
from tests.decisions.support import ANA, ANA_PHONE, BEN, DUTY
from tests.decisions.test_approvals import site_says
from tests.decisions.test_messages import cap_of, issue
from tests.samples import alert
from tests.site.bulletins import read_page, words

ONE, TIMED = "approvals = 1", "approvals = 1\nrelease_after_minutes = 5"
BOTH = ["Fiji", "Tonga"]


async def publish(office, kind, **more):
    product = await issue(office, kind, **more)
    await office.do("approve", id=product)
    return product


def overtaken(rig):
    return [each.message for each in rig.alarms("approval") if "no longer" in each.message]


@pytest.mark.parametrize(("old", "new"), [("all-clear", "evacuate"), ("evacuate", "all-clear")])
async def test_an_older_instruction_cannot_follow_a_newer_one_for_any_place(office, old, new):
    rig = await office.start(TIMED)
    older = await issue(office, old, areas=BOTH)
    await publish(office, new)
    with pytest.raises(GatewayError, match=r"is newer for Fiji\. Issue it anew for Tonga"):
        await office.do("approve", id=older)
    await office.after(6)
    assert len(office.mails(ANA)) == 1 and not office.mails(BEN)
    assert ["anew for Tonga" in each for each in overtaken(rig)] == [True]

    await publish(office, old, areas="Tonga")
    assert len(office.mails(BEN)) == 1 and not office.waiting() and not rig.alarms("approval")


async def test_an_order_for_a_state_cannot_follow_a_newer_word_for_one_of_its_zones(office):
    rig = await office.start(ONE)
    order = await issue(office, "evacuate", areas="Oregon")
    slip = await issue(office, "stay-out", areas="ORZ021")
    with pytest.raises(GatewayError, match="Issue it anew"):
        await office.do("approve", id=order)
    assert overtaken(rig)
    await office.do("retract", id=slip, reason="A slip", confirm=True)
    assert not overtaken(rig) and "going out" in await office.do("approve", id=order)


@pytest.mark.parametrize("kind", ["all-clear", "no-threat"])
async def test_good_news_does_not_go_once_any_of_its_places_has_a_newer_alert(office, kind):
    rig = await office.start(TIMED)
    news = await issue(office, kind, areas=BOTH)
    await office.send(office.threat(places="FIJI"))
    with pytest.raises(GatewayError, match="Issue it anew for Tonga"):
        await office.do("approve", id=news)
    await office.after(6)
    assert [each[:14] for each in office.subjects(ANA)] == ["Tsunami Threat"]
    assert not office.mails(BEN) and overtaken(rig)


@pytest.mark.parametrize("places", ["FIJI", "FIJI AND SAMOA"])
async def test_the_final_takes_the_place_of_a_change_that_dropped_a_coast(office, places):
    rig = await office.start(TIMED)
    await office.do("approve", id=await office.send(office.threat()))
    await office.send(office.threat(2, places, "MORE THAN 3 METERS"))
    await office.send(office.threat(3, final=True))
    assert not office.waiting() and not rig.alarms("approval")
    await office.after(6)
    assert [each[8:14] for each in office.subjects(ANA)] == ["Threat", "Cancel"]
    assert "has ended for Fiji" in await office.verdict()


async def test_an_update_takes_the_place_of_a_change_that_dropped_a_coast(office):
    await office.start(ONE)
    await office.send(office.threat())
    await office.send(office.threat(2, "FIJI"))
    latest = await office.send(office.threat(3, "FIJI"))
    assert [each.id for each in office.waiting()] == [latest]


def on_the_console(rig):
    history = rig.query(rig.gateway.alerts.history)
    banners = rig.query(banners_of, history, rig.gateway.setup, time.time())
    return [card.words.headline for card in banners.office]


@pytest.mark.parametrize("fate", ["waits", "newly gated", "declined", "dropped"])
async def test_an_order_stands_until_every_route_that_sent_it_has_lifted_it(office, fate):
    if fate == "newly gated":
        rig = await office.start()
        await issue(office, "evacuate")
        await office.configure(ONE).act("reload")
    else:
        rig = await office.start(ONE)
        await publish(office, "evacuate")
    clear = await issue(office, "all-clear")
    if fate == "declined":
        said = await office.do("decline", id=clear, reason="Too early")
        assert "EVACUATE NOW: Fiji (Island NEMO) still stands on public" in said
    elif fate == "dropped":
        await office.send(office.threat())
        await office.send(office.threat(2, final=True))
    await rig.duties.watchdog.check(time.time())
    words = {"dropped": "dropped unsent", "declined": "last told ALL CLEAR"}.get(fate)
    assert [words in each.message for each in rig.alarms("uncertain")] == [True] * bool(words)
    assert on_the_console(rig)[0] == "EVACUATE NOW: Fiji"
    with pytest.raises(GatewayError, match="the office's order stands"):
        await issue(office, "stay-out", "test")
    await rig.duties.watchdog.check(time.time() + 25 * 3600)
    assert "not been renewed or lifted" in rig.alarms("uncertain")[0].message

    await publish(office, "all-clear", text="The sea is calm")
    assert on_the_console(rig) == ["ALL CLEAR: Fiji"]
    await rig.duties.watchdog.check(time.time())
    assert not rig.alarms("uncertain")
    assert await issue(office, "stay-out", "test")


@pytest.mark.parametrize("mistake", ["order", "bulletin"])
async def test_a_retraction_does_not_bring_good_news_back(office, mistake):
    rig = await office.start()
    await issue(office, "stay-out")
    await issue(office, "all-clear")
    wrong = await (
        issue(office, "evacuate") if mistake == "order" else office.send(office.threat())
    )
    for channel in ("news", "alerts"):
        await rig.act("pause", channel=channel)
    await office.do("retract", id=wrong, reason="A slip", confirm=True, settle=False)
    assert "ALL CLEAR" not in await site_says(office, "No tsunami alert in force")
    for channel in ("news", "alerts"):
        await rig.act("resume", channel=channel)
    await rig.settled()
    made = cap_of(rig, rig.deliveries()[-1].product)
    assert {each.findtext("{*}msgType") for each in made} == {"Cancel"}
    verdict = await office.verdict()
    assert "SENT IN ERROR" in verdict and "ALL CLEAR" not in verdict and "STAY OUT" not in verdict
    messages = json.loads((await rig.get("/alerts.geojson")).body)["messages"]
    assert [each["kind"] for each in messages] == ["retraction"]


async def test_a_retraction_does_not_bring_back_the_wait_of_good_news(office):
    await office.start(TIMED)
    await issue(office, "all-clear")
    await office.do("retract", id=await issue(office, "evacuate"), reason="A slip", confirm=True)
    await office.after(6)
    assert not office.waiting() and not office.mails(ANA)


async def test_under_an_order_the_site_says_nothing_of_a_centre_whose_alert_was_declined(office):
    await office.start(ONE)
    await office.do("decline", id=await office.send(office.threat()), reason="We say it ourselves")
    await publish(office, "evacuate")
    for query in ("", "?area=Fiji"):
        verdict = await office.verdict(query)
        assert "Follow the order above" in verdict
        assert not any(word in verdict for word in ("centre", "bulletin", "No tsunami alert"))


async def test_the_site_speaks_of_a_bulletin_only_when_one_waits(office):
    rig = await office.start(ONE)
    await issue(office, "evacuate")
    verdict = await office.verdict()
    assert "message is being prepared" in verdict and "assessed" not in verdict
    assert "preparando un mensaje" in await office.verdict("?lang=es")
    threat = await office.send(office.threat())
    assert "bulletin is being assessed" in await office.verdict()
    await office.do("approve", id=threat)
    for path in ("/", f"/events/{threat}"):
        page = words(await read_page(rig, path), "//main")
        assert "being prepared. What follows may change" in page and "assessed" not in page


@pytest.mark.parametrize("all_clear_waits", [False, True])
async def test_the_centres_end_tells_the_public_that_the_order_stands(office, all_clear_waits):
    await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat()))
    await publish(office, "evacuate")
    if all_clear_waits:
        await issue(office, "all-clear")
    await office.send(office.threat(2, final=True))
    assert "Cancellation" in office.subjects(ANA)[-1]
    assert "This order still stands: EVACUATE NOW: Fiji" in office.subjects(ANA)[-1]
    assert "CANCELLATION: Fiji. EVACUATE NOW still in force." in office.texts(ANA_PHONE)[-1]
    if not all_clear_waits:
        assert "The order still stands, although" in await office.verdict()


async def test_an_old_correction_is_not_shown_under_a_newer_all_clear(office):
    rig = await office.start()
    await office.do("retract", id=await office.send(office.threat()), reason="A slip", confirm=True)
    await issue(office, "all-clear")
    verdict = await office.verdict()
    assert "ALL CLEAR" in verdict and "SENT IN ERROR" not in verdict
    assert on_the_console(rig) == ["ALL CLEAR: Fiji"]
    assert "SENT IN ERROR" in await office.verdict("?area=Tonga")


async def test_the_last_cancellation_also_ends_a_zone_that_a_waiting_bulletin_cancelled(office):
    everywhere = "all@example.org"
    readers = f"email,areas\n{ANA},CAZ101\n{BEN},CAZ101 ORZ021\n{everywhere},\n"
    rig = office.configure(ONE, readers=readers, contacts=f"email,areas\n{DUTY},CAZ101\n")
    rig.path.write_text(rig.path.read_text().replace('home = "Fiji"', ""))
    await rig.start()
    first, second, third = (office.now - timedelta(minutes=ago) for ago in (3, 2, 1))
    await office.do(
        "approve", id=await office.send(alert("advisory", zones="CAZ101-ORZ021", issued=first))
    )
    cancelled = alert(None, ends="advisory", zones="CAZ101", issued=second)
    raised = alert("warning", ends="advisory", zones="ORZ021", issued=second)
    change = await office.send(cancelled + raised[raised.index("\nORZ021") :])
    assert "Advisory" in await office.verdict("?area=CAZ101")

    end = await office.send(alert(None, ends="warning", zones="ORZ021", issued=third))
    assert "has ended" in await office.verdict("?area=CAZ101")
    assert json.loads((await rig.get("/alerts.geojson")).body)["verdict"] == "ended"
    codes = {code.text for each in cap_of(rig, end) for code in each.iterfind(".//{*}geocode/*")}
    assert {"CAZ101", "ORZ021"} <= codes
    assert {each.findtext("{*}msgType") for each in cap_of(rig, end)} == {"Cancel"}
    for address in (ANA, BEN, everywhere, DUTY):
        _, last = office.subjects(address)
        assert "California" in last and "Warning" not in last.split(";")[0], last
    assert not office.waiting() and (await rig.get(f"/products/{change}")).status == 404

    await office.do("retract", id=change, reason="A slip", confirm=True)
    assert "Advisory" in await office.verdict("?area=CAZ101")
    assert "Advisory still in force" in office.subjects(BEN)[-1]
    (again,) = cap_of(rig, rig.deliveries()[-1].product)
    assert again.findtext("{*}msgType") == "Alert"


async def test_an_end_waits_on_a_route_whose_only_alert_was_retracted(office):
    rig = await office.start(ONE)
    false = await office.send(office.threat())
    await office.do("approve", id=false)
    await office.send(office.threat(2))
    await office.do("retract", id=false, reason="A slip", confirm=True)
    end = await office.send(office.threat(3, final=True))
    assert [each.id for each in office.waiting()] == [end]
    assert {each.contact for each in rig.deliveries(product=end)} == {"Duty officer", ""}
    assert (await rig.get(f"/products/{end}")).status == 404
    await office.do("approve", id=end)
    assert "Cancellation" in office.subjects(ANA)[-1]

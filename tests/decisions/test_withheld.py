"""What the public is told of other things while approvals keep an alert from it."""

import json
import time

import pytest

from adapters.speech.script import script
from gateway.contract import Delivery
from gateway.store import summaries
from tests.decisions.support import ANA, ANA_PHONE, BEN, BEN_PHONE, DUTY
from tests.decisions.test_approvals import site_says
from tests.decisions.test_messages import cap_of, issue
from tests.decisions.test_standing import ONE, publish
from tests.site.bulletins import KURILS, threat

ASSESSED = "Another tsunami bulletin is being assessed. This is not an all-clear."
FOLLOW = "Follow official tsunami instructions. This is not an all-clear."


async def fetch(rig, path):
    return (await rig.get(path)).body.decode()


@pytest.mark.parametrize(
    ("is_declined", "caution", "spanish"),
    [(False, ASSESSED, "evaluando otro"), (True, FOLLOW, "Siga las instrucciones")],
)
async def test_an_end_is_no_all_clear_under_a_withheld_alert(office, is_declined, caution, spanish):
    rig = await office.start(ONE)
    await office.do("approve", id=await office.send(office.threat()))
    other = await office.send(office.threat(2, height="MORE THAN 3 METERS", quake=KURILS))
    if is_declined:
        await office.do("decline", id=other, reason="Not exposed")
    end = await office.send(threat(office.now, {}, number=3, ago=5, final=True))

    ended = "Ended: alert for other earthquake (Tonga Islands)."
    assert office.texts(ANA_PHONE)[1].startswith(f"{caution} {ended}")
    assert office.subjects(ANA)[1].startswith(f"{caution} Ended: the alert for another earthquake")
    assert spanish in office.texts(BEN_PHONE)[1][:30] and spanish in office.subjects(BEN)[1][:30]
    assert "Threat still in force" in office.subjects(DUTY)[-1]
    (cancel,) = cap_of(rig, end)
    for tag in ("headline", "description"):
        assert cancel.findtext(f"{{*}}info/{{*}}{tag}").startswith(caution)
    assert f">{caution} Ended" in await fetch(rig, "/feeds/news.atom")
    summary = rig.query(summaries.with_withheld, end, "sms")
    product = await rig.gateway.product_cache.get(end)
    delivery = Delivery(product=product, key=end, summary=summary)
    assert script(delivery).text.split()[:3] == summary.caution.split()[:3]
    assert "Ended for" not in await site_says(office, "not an all-clear")


async def test_whoever_had_one_withheld_bulletin_learns_nothing_of_another(office):
    await office.start(ONE)
    first = await office.send(office.threat())
    await office.do("approve", id=first)
    await office.send(office.threat(2, "TONGA"))
    renewed = await office.send(office.threat(3, height="MORE THAN 3 METERS"))
    await office.do("decline", id=renewed, reason="Not exposed")
    verdict = await site_says(office, "Follow official instructions")
    assert "Ended for" not in verdict and "Other coasts are under" not in verdict

    await publish(office, "no-threat")
    assert office.subjects(ANA)[-1] == "NO TSUNAMI THREAT HERE: Fiji (Island NEMO)"
    assert "over 3 m" in office.subjects(DUTY)[-1]
    assert "Do not return" not in await site_says(office, "NO TSUNAMI THREAT HERE")

    await office.do("retract", id=first, reason="Error", confirm=True)
    for said in (office.subjects(ANA)[-1], office.texts(ANA_PHONE)[-1]):
        assert said.startswith(f"{FOLLOW} CORRECTION - SENT IN ERROR: Tsunami Threat of")
        assert "in force" not in said


async def test_the_map_data_hides_good_news_while_a_product_waits(office):
    rig = await office.start(ONE)
    await publish(office, "all-clear")
    assert json.loads(await fetch(rig, "/alerts.geojson"))["messages"]
    await issue(office, "text", text="The port is closed.")
    await site_says(office, "being prepared")
    assert not json.loads(await fetch(rig, "/alerts.geojson"))["messages"]


async def test_the_home_coast_leads_a_list_that_may_be_cut(office):
    rig = await office.start()
    places = "TONGA... SAMOA... NIUE... TUVALU... VANUATU... NAURU AND FIJI"
    quake = (260, *KURILS[1:])
    product = await office.send(threat(office.now, {"1 TO 3 METERS": places}, ago=240, quake=quake))
    await rig.duties.watchdog.check(time.time())
    (alarm,) = rig.alarms("uncertain")
    assert "Tsunami Threat: Fiji, Tonga" in alarm.message
    await office.do("close-alert", event=product)
    assert "For: Fiji, Tonga" in office.texts(ANA_PHONE)[-1]

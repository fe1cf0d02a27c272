"""What the top of the live screen says is in force."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from tests.admin.console.support import VOICE
from tests.samples import alert
from tests.site.bulletins import publish, threat


async def test_the_offices_own_coast_comes_first_in_its_own_time(rig, visitor):
    rig.configure(gateway='home = ["Samoa"]\ntimezone = "Pacific/Apia"')
    await rig.start()
    now = datetime.now(UTC)
    bands = {"MORE THAN 3 METERS": "TONGA", "0.3 TO 1 METERS": "SAMOA"}
    await publish(rig, threat(now, bands, arrivals=[("APIA", "SAMOA", 30)]), alert())
    words = (await visitor.log_in()).words
    due = (now + timedelta(minutes=30)).astimezone(ZoneInfo("Pacific/Apia"))
    in_order = [
        f"Tsunami Threat: Samoa waves 0.3 to 1 m first wave {due:%H:%M} Apia time",
        "Other coasts Tsunami Warning: Oregon",
        "Other coasts Tsunami Threat: Tonga",
    ]
    assert sorted(in_order, key=words.index) == in_order


async def test_an_uncertain_alert_says_why_and_can_be_closed(rig, visitor):
    await rig.start()
    event = await publish(rig, alert(issued=datetime.now(UTC) - timedelta(minutes=135)))
    page = await visitor.log_in()
    assert "Not certain: Tsunami Warning: Oregon It expired at" in page.words
    assert "No actual alert" not in page.words
    assert "/console/actions/close-alert" in page.text
    assert f'name="event" value="{event}"' in page.text
    asked = await visitor.act("close-alert", event=event)
    assert "Close this uncertain alert? Tsunami Warning: Oregon It expired at" in asked.words
    assert await visitor.sees("Not certain")
    closed = await visitor.act("close-alert", event=event, sure="yes")
    assert "No actual alert is in force" in closed.words


async def test_a_script_is_not_old_news_for_an_older_bulletin_that_came_later(rig, visitor):
    rig.configure(**VOICE)
    await rig.start()
    now = datetime.now(UTC)
    await publish(rig, alert(issued=now), alert("advisory", issued=now - timedelta(minutes=30)))
    words = (await visitor.log_in()).words
    assert "Actual alert in force Tsunami Warning: Oregon" in words
    assert "Tsunami Warning: Oregon 2 to call" in words


async def test_a_script_is_old_news_once_its_stations_have_a_newer_one(rig, visitor):
    rig.configure(**VOICE)
    await rig.start()
    earlier = datetime.now(UTC) - timedelta(minutes=10)
    await publish(rig, alert(issued=earlier), alert(None, ends="warning", zones="ORZ021"))
    words = (await visitor.log_in()).words
    assert "Old news" in words and "A tsunami warning is still in force for Oregon" in words

"""The `atom` source in the real daemon."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import pytest

from gateway.store import held
from tests.adapters.atom_support import FEED, LONG_AGO, Centre, path_of
from tests.rig import until
from tests.samples import information, parsed


@pytest.fixture
async def centre():
    async with Centre() as made:
        yield made


def configure(rig, centre):
    rig.configure(
        f'[sources.centre]\nadapter = "atom"\nurl = "{centre.origin}{FEED}"\npoll_seconds = 0.05'
    )


@pytest.mark.parametrize("name", ["20260917_PAAQAtom.xml", "20260918_PHEBAtom.xml"])
async def test_a_saved_feed_works_through_the_daemon(rig, centre, shared, name):
    saved = centre.pages[FEED] = (shared / "cap-samples" / name).read_text()
    path = urlsplit(re.search(r'"([^"]+\.txt)"', saved)[1]).path
    text = centre.pages[path] = information(wmo_id=path[-10:-4])
    configure(rig, centre)
    await rig.spawn()
    await until(lambda: len(rig.smtp.arrivals) == 2)
    assert parsed(text).heading in rig.smtp.arrivals[0].text
    assert not rig.alarms("source-down") and not rig.alarms("intake")


async def test_an_old_entry_is_held_once_and_stays_discarded(rig, centre):
    centre.publish(7, issued=LONG_AGO)
    configure(rig, centre)
    await rig.start()
    [alarm] = await until(lambda: rig.alarms("held"))
    await rig.act("discard", id=alarm.subject)
    await centre.polled()
    await rig.stop()
    await rig.start()
    await until(lambda: centre.asked[path_of(7)] == 2)
    await centre.polled()
    assert not rig.query(held.get, alarm.subject) and not rig.alarms("held")
    assert not rig.deliveries() and not rig.alarms("intake")


async def test_the_daemon_marks_a_missed_warning_as_outdated_and_alarms_a_dead_feed(rig, centre):
    configure(rig, centre)
    await rig.start()
    centre.store(1, issued=datetime.now(UTC) - timedelta(minutes=20))
    centre.publish(2, level=None, ends="warning")
    await until(lambda: len(rig.smtp.arrivals) == 4)
    assert sum("OUTDATED" in arrival.subject for arrival in rig.smtp.arrivals) == 2
    await until(lambda: any("gap:" in alarm.message for alarm in rig.alarms("intake")))
    centre.pages[FEED] = 503
    await until(lambda: rig.alarms("source-down"))
    assert re.search(r"failed +source centre.* 503", (await rig.run("doctor")).out)
    centre.show(2)
    assert re.search(r"ok +source centre", (await rig.run("doctor")).out)
    await until(lambda: not rig.alarms("source-down"))

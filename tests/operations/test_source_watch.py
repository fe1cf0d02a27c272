"""The alarm about a source that misses what another way in brought."""

import asyncio
import time
from datetime import UTC, datetime, timedelta

import pytest

from tests.intake.ways import Sources, came
from tests.rig import Rig, until
from tests.samples import alert, information


def from_hawaii():
    return alert(wmo_id="WEHW40", office="PHEB", zones="HIZ001")


async def clear(rig):
    await rig.act("clear-alarms", kind="source-missed")


async def test_the_daemon_alarms_a_miss_and_clears_it_when_the_source_catches_up(rig):
    sources, text = Sources(rig, "grace_minutes = 0.001", a={}, b={}), alert()
    await sources.start()
    await sources.send("a", text)
    (alarm,) = await until(lambda: rig.alarms("source-missed"))
    assert alarm.subject == "source b"
    for words in ("-WEPA41-", "Tsunami Warning", "by source a", "intake.expected.b"):
        assert words in alarm.message
    await sources.send("b", text)
    await until(lambda: not rig.alarms("source-missed"))


async def test_a_source_has_a_grace_period(rig):
    sources, text = await Sources(rig, a={}, b={}, c={}).start(), alert()
    await sources.bring("a", text)
    assert not await sources.alarms(after_minutes=4)
    await sources.bring("b", text)
    assert list(await sources.alarms()) == ["c"]


@pytest.mark.both_stores
async def test_one_alarm_follows_what_is_lacking_and_is_sent_once_for_an_event(rig):
    sources, texts = await Sources(rig, a={}, b={}).start(), [alert() for _ in range(5)]
    ids = [await sources.bring("a", texts[0])]
    await sources.alarms()
    ids += [await sources.bring("a", text) for text in texts[1:]]
    message = (await sources.alarms())["b"]
    assert "5 bulletins" in message and ids[4] in message and "2 more" in message
    for text in texts[1:]:
        await sources.bring("b", text)
    message = (await sources.alarms())["b"]
    assert ids[0] in message and ids[4] not in message
    assert rig.alarms("source-missed")[0].repeats == 0
    await sources.bring("a", from_hawaii())
    await sources.alarms()
    assert rig.alarms("source-missed")[0].repeats == 1


@pytest.mark.both_stores
async def test_it_survives_a_restart_and_once_cleared_returns_only_for_another_product(rig):
    sources = await Sources(rig, a={}, b={}).start()
    first = await sources.bring("a", alert())
    await rig.stop()
    await sources.start()
    assert first in (await sources.alarms())["b"]
    raised = rig.alarms("source-missed")
    await rig.stop()
    await sources.start()
    assert await sources.alarms() and rig.alarms("source-missed") == raised
    await clear(rig)
    second = await sources.bring("a", alert())
    message = (await sources.alarms())["b"]
    assert second in message and first not in message
    await clear(rig)
    assert not await sources.alarms() and not await sources.alarms(after_minutes=60)
    assert came(rig, first).missed_by == ["source b"]


async def test_after_a_start_a_source_has_a_whole_grace_period_to_catch_up(rig):
    sources = await Sources(rig, a={}, b={}).start()
    await sources.bring("a", alert())
    came_by = time.time()
    await rig.stop()
    await sources.start()
    await rig.duties.source_watch.check(came_by + 300)
    assert not rig.alarms("source-missed") and await sources.alarms()


async def test_two_nodes_raise_it_once(postgres, tmp_path):
    url = postgres.new_database()
    for name in "12":
        (tmp_path / name).mkdir()
    async with Rig(tmp_path / "1", url) as one, Rig(tmp_path / "2", url) as two:
        nodes = [await Sources(rig, a={}, b={}).start() for rig in (one, two)]
        both = alert()
        await nodes[0].bring("a", both)
        await nodes[1].bring("b", both)
        await nodes[0].bring("a", alert())
        await asyncio.gather(*(node.alarms() for node in nodes))
        (alarm,) = one.alarms("source-missed")
        assert (alarm.subject, alarm.repeats) == ("source b", 0) and "a bulletin" in alarm.message


async def test_only_what_a_source_takes_is_expected_of_it(rig):
    takes = {"other": {"products": ["WEHW*"]}, "awips": {"products": ["tsuwca"]}}
    sources = await Sources(rig, a={}, **takes).start()
    await sources.bring("a", alert())
    assert list(await sources.alarms()) == ["awips"]


async def test_the_operator_can_narrow_it_and_that_clears_it(rig):
    tables = {"a": {}, "feed": {}, "mail": {}, "spare": {}}
    sources = await Sources(rig, **tables).start()
    await sources.bring("a", alert())
    assert len(await sources.alarms()) == 3
    sources.configure('expected = {feed = ["PHEB"], mail = "WEAK5*", spare = []}', **tables)
    await rig.act("reload")
    assert not await sources.alarms()
    await sources.bring("a", from_hawaii())
    assert list(await sources.alarms()) == ["feed"]
    await sources.bring("a", information())
    assert set(await sources.alarms()) == {"feed", "mail"}


@pytest.mark.both_stores
async def test_a_source_that_carries_another_office_only_is_excused_after_one_alarm(rig):
    sources = await Sources(rig, wire={}, feed={}).start()

    async def is_alarmed(text, *names):
        for name in names:
            await sources.bring(name, text)
        found = await sources.alarms()
        await clear(rig)
        await sources.alarms()
        return "feed" in found

    assert not await is_alarmed(from_hawaii(), "wire", "feed")
    assert await is_alarmed(information(), "wire")
    excused = await sources.bring("wire", alert())
    assert not await sources.alarms()
    assert await is_alarmed(from_hawaii(), "wire")
    assert not await is_alarmed(information(), "wire", "feed")
    assert await is_alarmed(information(), "wire")
    assert not came(rig, excused).missed_by


async def test_what_is_handed_in_is_expected_only_of_a_source_that_has_echoed_such(rig):
    sources, echoed = await Sources(rig, wire={}).start(), information()
    await sources.bring("wire", information())
    await rig.submit(information())
    assert not await sources.alarms()
    await rig.gateway.intake.take(echoed.encode(), "spool one.txt")
    await sources.bring("wire", echoed)
    await rig.submit(information())
    await rig.gateway.intake.take(from_hawaii().encode(), "spool two.txt")
    assert not await sources.alarms()
    await rig.gateway.intake.take(information().encode(), "spool three.txt")
    assert "a bulletin" in (await sources.alarms())["wire"]


async def test_a_new_source_is_not_blamed_for_the_past_and_a_removed_one_has_no_alarm(rig):
    sources = await Sources(rig, a={}).start()
    await sources.bring("a", information())
    sources.configure(a={}, b={})
    await rig.act("reload")
    await sources.alarms(after_minutes=0)
    await sources.bring("b", information(issued=datetime.now(UTC) - timedelta(minutes=30)))
    assert not await sources.alarms()
    await sources.bring("a", information())
    assert list(await sources.alarms()) == ["b"]
    sources.configure(a={})
    await rig.act("reload")
    assert not await sources.alarms()


async def test_an_unproved_copy_counts_neither_for_its_source_nor_against_another(rig):
    sources, text = await Sources(rig, mail={}, wire={}).start(), information()
    product = await sources.bring("mail", information(), doubt="no signature")
    assert not await sources.alarms()
    await rig.act("release", id=product)
    assert not await sources.alarms()
    await sources.bring("wire", text)
    await sources.bring("mail", text, doubt="no signature")
    assert "unproved sender" in (await sources.alarms())["mail"]
    await sources.bring("mail", text)
    assert not await sources.alarms()


async def test_a_stale_copy_blames_nobody_while_it_is_held_and_counts_as_catching_up(rig):
    sources, text = await Sources(rig, a={}, b={}).start(), information()
    later = time.time() + 7 * 3600
    await sources.bring("a", information(), received=later)
    assert rig.alarms("held") and not await sources.alarms(after_minutes=8 * 60)
    await sources.bring("a", text, received=later - 2 * 3600)
    assert await sources.alarms(after_minutes=5 * 60 + 5.5)
    await sources.bring("b", text, received=later)
    assert not await sources.alarms()

"""What counts as needing action, and what makes the console sound."""

from datetime import UTC, datetime, timedelta

import pytest

from gateway.monitoring.alarms import Kind
from gateway.store import alarms
from tests.admin.console.support import VOICE, play_an_exercise
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import publish


async def roll_calls(rig):
    return (await rig.call("GET", "/api/roll-calls"))[1]["roll_calls"]


async def sounding(rig, count):
    """The signals, once there are so many."""

    async def read():
        signals = (await rig.call("GET", "/console/signals"))[1]["signals"]
        return len(signals) == count and [signals]

    return (await until(read))[0]


async def silence(rig, signals):
    await rig.act("silence", keys=" ".join(signal["key"] for signal in signals))


async def test_the_roll_calls_of_an_exercise_end_with_it(rig, visitor):
    await play_an_exercise(rig)
    assert len(await roll_calls(rig)) == 11
    assert "1 roll call " in (await visitor.log_in()).words  # Each has replaced the one before.
    await rig.act("stop-exercise", exercise="wave")
    await rig.settled()
    (last,) = await roll_calls(rig)
    assert "wave is over" in last["subject"]

    product = await publish(rig, alert())
    call, last = await roll_calls(rig)
    assert (call["product"], call["outdated"], last["outdated"]) == (product, False, True)
    await until(lambda: visitor.sees("2 not acknowledged 1 roll call "))
    assert await visitor.sees("do not read this out. It was followed by a newer script.")
    for station in call["stations"]:
        assert rig.alarms("channel")
        await rig.act("roll-call", delivery=station["id"])
    assert not rig.alarms("channel")


async def test_a_tests_roll_call_stands_aside_for_an_alert_and_ends_with_the_test(rig, visitor):
    rig.configure(**VOICE)
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()
    product = await publish(rig, alert())
    due, aside = (await visitor.log_in()).words.split("Scripts set aside")
    assert "1 roll call " in due and "TEST, TEST" not in due and "TEST, TEST" in aside
    await rig.act("close-commtest")
    assert [call["product"] for call in await roll_calls(rig)] == [product]
    assert rig.alarms("channel")


async def test_a_test_that_closes_takes_the_alarm_of_its_roll_call_with_it(rig):
    rig.configure(**VOICE)
    await rig.start()
    await rig.act("start-commtest")
    await until(lambda: rig.alarms("channel"))
    await rig.settled()
    await rig.act("close-commtest")
    await until(lambda: not rig.alarms("channel"))


async def test_a_replaced_roll_call_does_not_keep_the_alarm_open(rig):
    rig.configure(**VOICE)
    await rig.start()
    await publish(rig, alert(issued=datetime.now(UTC) - timedelta(minutes=5)))
    await publish(rig, alert(None, ends="warning"))
    for station in (await roll_calls(rig))[0]["stations"]:
        await rig.act("roll-call", delivery=station["id"])
    assert not rig.alarms("channel")


@pytest.mark.both_stores
async def test_each_new_alert_and_alarm_sounds_until_it_is_silenced(rig):
    await rig.start()
    await publish(rig, alert(test=True), information())
    await sounding(rig, 0)
    await publish(rig, alert("watch", issued=datetime.now(UTC) - timedelta(minutes=5)))
    (watch,) = await sounding(rig, 1)
    assert (watch["text"], watch["urgent"]) == ("Tsunami Watch: Oregon", True)

    rig.gateway.alarms.raise_alarm(Kind.DISK, "state", "the disk is nearly full")
    await sounding(rig, 2)
    await silence(rig, [watch])  # by someone who had not yet seen the alarm
    (disk,) = await sounding(rig, 1)
    assert (disk["text"], disk["urgent"]) == ("Alarm: the disk is nearly full", False)
    await silence(rig, [disk])
    assert "Silenced" in rig.query(alarms.actions)[0].what

    await rig.stop()
    await rig.start()
    await publish(rig, alert("warning", ends="watch"))
    assert [each["text"] for each in await sounding(rig, 1)] == ["Tsunami Warning: Oregon"]


async def test_an_alarm_sounds_again_when_it_opens_again_but_not_when_it_repeats(rig):
    async def raise_alarm(subject):
        rig.gateway.alarms.raise_alarm(Kind.INTAKE, subject, subject)
        await rig.gateway.alarms.flush()

    await rig.start()
    await raise_alarm("first")
    await silence(rig, await sounding(rig, 1))
    await sounding(rig, 0)
    await raise_alarm("first")
    await raise_alarm("second")
    assert [each["text"] for each in await sounding(rig, 1)] == ["Alarm: second"]
    await rig.act("clear-alarms", subject="first")
    await raise_alarm("first")
    await sounding(rig, 2)

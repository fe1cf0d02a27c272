import asyncio
import json
import time

import pytest

from gateway.common.errors import GatewayError
from gateway.drills.exercises import player
from tests.drills.exercises.support import (
    DUMMY,
    START,
    TEXTS,
    begin,
    folder_of,
    mail_to,
    play_at,
    played,
    scenario,
    state_of,
    with_players,
)
from tests.forked import command
from tests.rig import until
from tests.samples import alert, information


@pytest.fixture
async def rig(rig):
    return await with_players(rig).start()


def paths(rig, product):
    return {(entry.channel, entry.address) for entry in rig.deliveries(product=product)}


async def test_the_opening_takes_all_paths_and_the_rest_only_its_own_lists(rig):
    await begin(rig)
    await begin(rig, "swell", lists=["south"], channels=["alerts"])
    await play_at(rig, 0, 4.9)
    assert len(played(rig)) == 1
    await play_at(rig, 5, 35, 95)
    await rig.settled()
    (opening, *rest), (_, *others) = played(rig), played(rig, "swell")
    assert {channel for channel, _ in paths(rig, opening)} == {"mail", "gts", "news", "alerts"}
    assert [paths(rig, id_) for id_ in rest] == [{("mail", "north@example.org")}] * 3
    assert [paths(rig, id_) for id_ in others] == [
        {("mail", "south@example.org"), ("alerts", "")}
    ] * 3
    assert [mail.subject.partition(":")[0] for mail in mail_to(rig, "north")] == [
        f"EXERCISE - Tsunami {level}" for level in ("Warning", "Advisory", "Cancellation")
    ]


async def test_players_that_race_commit_each_step_once(rig):
    await begin(rig)
    for minute in (0, 5):
        await asyncio.gather(*(play_at(rig, minute + n / 100) for n in range(4)))
    assert state_of(rig).played == 2
    assert rig.query(lambda tx: tx.value("SELECT COUNT(*) FROM products")) == 2


async def test_after_a_restart_it_carries_on_with_its_gaps(rig):
    await begin(rig)
    await play_at(rig, 0)
    await rig.stop()
    await rig.start()
    for minute, count in ((200, 2), (229, 2), (230, 3), (290, 4)):
        await play_at(rig, minute)
        assert len(played(rig)) == count


async def test_after_a_day_down_it_waits_for_the_operator(rig):
    await begin(rig)
    await play_at(rig, 0, 24 * 60)
    assert (state_of(rig).state, state_of(rig).played) == ("suspended", 1)


async def test_an_actual_alert_suspends_every_exercise_until_it_is_over(rig):
    for name, lists in (("wave", ["north"]), ("swell", ["south"])):
        await rig.act("start-exercise", scenario=scenario(name, lists=lists))
    await until(lambda: played(rig) and played(rig, "swell"))
    await rig.submit(information())
    await rig.duties.player.play(time.time())
    assert state_of(rig).state == "running"

    await rig.submit(alert("watch"))
    await until(lambda: len(rig.alarms("exercise")) == 2)
    for who in ("north", "south"):
        (told,) = await until(lambda who=who: mail_to(rig, who))
        assert told.subject.startswith("EXERCISE") and "is suspended" in told.subject
    for action, arguments in (
        ("resume-exercise", {"exercise": "wave"}),
        ("start-exercise", {"scenario": scenario("third")}),
    ):
        _, answer = await rig.call("POST", f"/api/actions/{action}", json=arguments)
        assert "an actual alert is in force" in answer["error"]

    await rig.submit(alert(None, ends="watch"))
    await rig.act("resume-exercise", exercise="WAVE")
    await rig.duties.player.play(time.time() + 300)
    assert (len(played(rig)), len(played(rig, "swell"))) == (2, 1)
    assert [alarm.subject for alarm in rig.alarms("exercise")] == ["swell"]


async def test_an_alert_that_comes_and_goes_while_a_step_is_marked_still_stops_it(rig, monkeypatch):
    loop, mark = asyncio.get_running_loop(), player.mark

    def overtaken(*arguments):
        for text in (alert(), alert(None, ends="warning")):
            asyncio.run_coroutine_threadsafe(rig.submit(text), loop).result(10)
        return mark(*arguments)

    await begin(rig)
    monkeypatch.setattr(player, "mark", overtaken)
    await play_at(rig, 0)
    assert (state_of(rig).state, played(rig)) == ("suspended", [])


async def test_what_is_still_queued_is_withdrawn(rig):
    await rig.act("pause", channel="mail")
    await until(lambda: rig.gateway.dispatcher.channels["mail"].sender.paused)
    await begin(rig, opening=[])
    await play_at(rig, 5)
    await rig.submit(alert())
    (entry,) = await rig.settled(product=played(rig)[0])
    assert (entry.state, entry.detail) == ("superseded", "withdrawn: the exercise is suspended")
    await rig.act("resume", channel="mail")
    await rig.settled()
    assert ["suspended" in mail.subject for mail in mail_to(rig, "north")] == [True]


async def test_a_second_run_has_its_own_products_and_alerts(rig):
    await begin(rig, channels=["alerts"])
    with pytest.raises(GatewayError, match="wave is running"):
        await begin(rig)
    await play_at(rig, 0, 5)
    await rig.settled()
    first = played(rig)
    await rig.gateway.exercises.stop("wave", START + 301)
    await begin(rig, channels=["alerts"])
    await play_at(rig, 0, 5)
    await rig.settled()
    assert len({*first, *played(rig)}) == 4
    sql = "SELECT xml FROM cap_messages WHERE product = ?"
    (xml,) = rig.query(lambda tx: tx.column(sql, played(rig)[1]))
    assert b"<note>wave (run 2). " in xml and b"<msgType>Alert<" in xml


@pytest.mark.parametrize(
    ("changes", "why"),
    [
        ({"lists": ["nort"]}, 'did you mean "north"'),
        ({"lists": []}, "nobody takes part"),
        ({"channels": ["telex"]}, 'no channel "telex"'),
        ({"opening": [{"text": TEXTS[5]}]}, "is a warning"),
        ({"timeline": [{"text": alert(zones="ORZ0O1"), "source": "7.txt"}]}, "7.txt: line 9"),
    ],
)
async def test_a_faulty_scenario_is_refused_before_anything_goes_out(rig, changes, why):
    with pytest.raises(GatewayError, match=why):
        await begin(rig, **changes)
    assert rig.query(lambda tx: tx.rows("SELECT 1 FROM exercises")) == []


async def test_an_opening_that_no_route_takes_is_refused(rig):
    await rig.stop()
    await with_players(rig, routes='[[routes]]\nchannels = ["gts"]\n').start()
    with pytest.raises(GatewayError, match='add "exercise" to the statuses'):
        await begin(rig)


async def test_from_a_folder_to_a_mailed_report_by_commands(rig):
    folder = folder_of(rig.folder / "wave", DUMMY, *TEXTS.values())
    assert (await command("exercise", "make", folder, cwd=rig.folder)).code == 0
    options = ("--speed", 60000, "--list", "south")
    ran = await rig.run("exercise", "run", rig.folder / "wave.toml", *options)
    assert "Started exercise wave: 4 messages" in ran.out, ran.err
    (mail,) = await until(lambda: mail_to(rig, "watch"))
    assert "wave" in mail.subject and b"text/html" in mail.raw
    (line,) = (await rig.run("exercise", "list", "--json")).lines
    assert (line["state"], line["played"]) == ("finished", 4)
    report = (await rig.run("exercise", "report", "wave", "--format", "json")).out
    assert json.loads(report) == json.loads(state_of(rig).report)
    assert "Desk south" in report
    assert "finished already" in (await rig.run("exercise", "stop", "wave")).err


async def test_a_stopped_exercise_reports_what_it_played(rig):
    await begin(rig)
    await begin(rig, "unplayed", opening=[])
    await play_at(rig, 0)
    await rig.settled()
    for name in ("wave", "unplayed"):
        await rig.act("stop-exercise", exercise=name)
    await until(lambda: state_of(rig).ended and state_of(rig, "unplayed").ended)
    await play_at(rig, 5)
    await rig.settled()
    (mail,) = mail_to(rig, "watch")
    assert "1 of 4 messages were played" in mail.text and "stopped it" in mail.text
    assert ["is over" in mail.subject for mail in mail_to(rig, "north")] == [True, True]

import asyncio
import re
from datetime import UTC, datetime
from pathlib import Path

from lxml import etree

from tests.forked import command
from tests.samples import alert


async def test_init_writes_what_check_accepts_and_overwrites_nothing(tmp_path):
    assert (await command("init", cwd=tmp_path)).code == 0
    assert "is valid" in (await command("check", cwd=tmp_path)).out
    assert "harbour@example.org" in (await command("route", "exercise.txt", cwd=tmp_path)).out
    assert "already there" in (await command("init", cwd=tmp_path)).err


async def test_inspect_reports_what_it_cannot_read_and_reads_the_rest(tmp_path):
    (tmp_path / "a.txt").write_text("A shopping list has no heading, however long it is.")
    (tmp_path / "b.txt").write_text(alert())
    ran = await command("inspect", "a.txt", "gone.txt", "b.txt", "--json", cwd=tmp_path)
    assert [(line["file"], line["level"]) for line in ran.lines] == [("b.txt", "warning")]
    assert (ran.code, "a.txt: " in ran.err, "gone.txt: No such file" in ran.err) == (1, True, True)


async def test_cap_writes_a_series_whose_names_sort_in_order(tmp_path):
    texts = (alert("watch"), alert("warning", ends="watch"), alert(None, ends="warning"))
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.txt").write_text(text)
    await command("key", "make", "key.pem", cwd=tmp_path)
    files = ("0.txt", "1.txt", "2.txt")
    await command("cap", *files, "--out", "cap", "--key", "key.pem", cwd=tmp_path)
    messages = [etree.parse(path) for path in sorted((tmp_path / "cap").iterdir())]
    assert [m.findtext("{*}msgType") for m in messages] == ["Alert", "Update", "Cancel"]
    assert all(m.find("{*}Signature") is not None for m in messages)


async def test_cap_orders_the_files_of_one_minute_by_their_numbers(tmp_path):
    now = datetime.now(UTC)
    texts = alert(issued=now), alert(None, ends="warning", issued=now)
    for number, text in enumerate(texts, 1):
        (tmp_path / str(number)).write_text(re.sub(r"Number \d+", f"Number {number}", text))
    ran = await command("cap", "2", "1", "--out", "out", cwd=tmp_path)
    assert [line.split()[1] for line in ran.out.splitlines()] == ["Alert", "Cancel"]
    assert "name a folder" in (await command("cap", "1", "--out", "2", cwd=tmp_path)).err


async def test_check_points_out_that_there_is_no_route(tmp_path):
    (tmp_path / "gateway.toml").touch()
    assert "no bulletin will reach anybody" in (await command("check", cwd=tmp_path)).out


async def test_route_says_why_not(rig):
    rig.configure(routes='[[routes]]\nname = "real only"\nchannels = ["gts"]')
    (rig.folder / "a.txt").write_text(alert(test=True))
    out = (await rig.run("route", rig.folder / "a.txt")).out
    assert "real only: no, status test is not among actual" in out
    assert "Nobody would get it" in out


async def test_submit_says_how_to_start_a_daemon_that_is_not_running(rig):
    (rig.folder / "a.txt").write_text(alert())
    ran = await rig.run("submit", rig.folder / "a.txt")
    assert (ran.code, "tsunami-gateway run" in ran.err) == (1, True)


async def test_deliveries_filters_and_sums_up(rig):
    await rig.start()
    (rig.folder / "a.txt").write_text(alert())
    assert "accepted" in (await rig.run("submit", rig.folder / "a.txt")).out
    await rig.settled()
    filters = ("--channel", "mail", "--address", "GUARD", "--since", "1h", "--product", "wepa41")
    (line,) = (await rig.run("deliveries", "--json", *filters)).lines
    assert (line["address"], line["state"], line["confirmed"]) == (
        "guard@example.org",
        "sent",
        None,
    )
    assert line["received"] <= line["committed"] <= line["first_attempt"] <= line["handed_over"]
    assert line["latency_ms"] > 0
    assert "p95" in (await rig.run("deliveries")).out
    assert 'did you mean "mail"' in (await rig.run("deliveries", "--channel", "mial")).out


def shape(output):
    """Its lines, less the times and the padding."""
    return {" ".join(re.sub(r"\d\d:\d\d", "", line).split()) for line in output.splitlines()}


async def test_the_demo_plays_its_event_over_every_channel_and_ends_in_a_report(tmp_path):
    ran = await command("demo", "--once", "--report", tmp_path / "report.html")
    assert ran.code == 0, ran.err
    for expected in ("EXERCISE", "cancellation", "harbour@example.org", "aftn", "wis2", "late"):
        assert expected in ran.out
    readme = (Path(__file__).parents[2] / "README.md").read_text()
    assert shape(re.search(r"```text\n(.*?)```", readme, re.DOTALL)[1]) <= shape(ran.out)
    assert "No such mailbox" in (tmp_path / "report.html").read_text()


async def test_in_the_wrong_folder_a_command_says_how_to_name_the_configuration(tmp_path):
    ran = await command("deliveries", cwd=tmp_path)
    assert (ran.code, "--config" in ran.err, "init" in ran.err) == (1, True, True)


async def test_the_configuration_may_come_before_the_command(rig):
    assert "is valid" in (await command("--config", rig.path, "check")).out


async def test_the_version_is_told():
    assert re.fullmatch(r"tsunami-gateway \d+\.\d+\S*\n", (await command("--version")).out)


async def test_status_waits_for_a_daemon_that_is_starting_but_not_for_ever(rig, monkeypatch):
    monkeypatch.setattr("adapters.email.relay.TEND_SECONDS", 0.2)
    assert "does not answer" in (await rig.run("status", "--wait", 0.2)).err
    waiting = asyncio.create_task(rig.run("status", "--wait", 60))
    await rig.start()
    assert "All is well" in (await waiting).out


async def test_status_waits_for_the_first_check_of_a_relay(rig, monkeypatch):
    monkeypatch.setattr("adapters.email.relay.TEND_SECONDS", 1)
    rig.smtp.recipient_refusal = "554 5.7.1 Access denied"
    await rig.start()
    assert "the first check of channel mail" in (await rig.gateway.health.report()).starting
    ran = await rig.run("status", "--wait", 60)
    assert ran.code == 1 and "channel mail is down" in ran.out and "Not known" not in ran.out


async def test_files_left_in_the_spool_are_warned_of(rig):
    (spool := rig.folder / "spool").mkdir(exist_ok=True)
    for name in ("sample.txt", "half.part"):
        (spool / name).write_text("A bulletin")
    checked, examined = await asyncio.gather(rig.run("check"), rig.run("doctor"))
    assert checked.code == 0 and "Warning: 1 file waits in the spool" in checked.out
    assert "spool: 1 file waits" in examined.out


async def test_what_is_held_and_its_alarm_are_listed_until_it_is_discarded(rig):
    await rig.start()
    (rig.folder / "a.txt").write_text("A shopping list has no heading, however long it is.")
    ran = await rig.run("submit", rig.folder / "a.txt")
    assert (ran.code, "quarantined" in ran.err) == (1, True)
    (item,) = (await rig.run("held", "list", "--json")).lines
    assert "shopping" in (await rig.run("held", "show", item["id"])).out
    assert item["id"] in (await rig.run("alarms", "list")).out
    await rig.run("held", "discard", item["id"])
    assert (await rig.run("held", "list")).out == "Nothing is held.\n"
    assert "Discarded" in (await rig.run("audit")).out


async def test_a_second_test_says_that_the_first_is_still_open(rig):
    await rig.start()
    assert "Still open" not in (await rig.run("commtest", "run")).out
    assert "Still open" in (await rig.run("commtest", "run")).out

"""The daemon and its site process as real processes, with the site frozen, killed or alone."""

import os
import signal
import socket
from contextlib import suppress
from pathlib import Path

import pytest

from tests.drills.support import link_in
from tests.rig import Rig, children_of, until
from tests.samples import alert


def site_of(rig):
    return next(iter(children_of(rig.process.pid)), None)


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2].startswith("Z")
    except (FileNotFoundError, ProcessLookupError):
        return True


def is_free(port):
    with suppress(OSError), socket.create_server(("127.0.0.1", port)):
        return True
    return False


async def is_well(rig):
    return (await rig.call("GET", "/api/status"))[1]["well"]


async def in_feed(rig, product):
    return product.encode() in (await rig.get("/feeds/news.atom")).body


@pytest.mark.both_stores
async def test_a_frozen_site_delays_only_the_feeds_and_is_replaced(rig):
    await rig.spawn()
    await rig.site_started()
    frozen = site_of(rig)
    assert os.getpriority(os.PRIO_PROCESS, frozen) > os.getpriority(
        os.PRIO_PROCESS, rig.process.pid
    )
    os.kill(frozen, signal.SIGSTOP)
    product = await rig.submit(alert())
    mail, _ = await rig.smtp.wait_for(2)
    await rig.gts.wait_for(1)
    assert "has not answered" in (await until(lambda: rig.alarms("site")))[0].message
    assert not await is_well(rig)
    assert [each.state for name in ("news", "alerts") for each in rig.deliveries(channel=name)] == [
        "queued"
    ] * 2

    await rig.settled(120)
    assert is_gone(frozen) and await in_feed(rig, product)
    assert (await rig.http.post(link_in(mail))).status == 200
    assert rig.deliveries(recipient=mail.address)[0].state == "acknowledged"
    await until(lambda: not rig.alarms("site"))


async def test_a_killed_site_comes_back_with_the_setup_in_force_and_not_the_files(rig):
    await rig.spawn()
    await rig.site_started()
    sound = rig.path.read_text()
    rig.path.write_text("this is [not TOML")
    for number in range(3):
        os.kill(killed := site_of(rig), signal.SIGKILL)
        product = await rig.submit(alert())
        await rig.smtp.wait_for(2 * number + 2)
        await until(lambda old=killed: site_of(rig) not in (None, old))
        assert await until(lambda new=product: in_feed(rig, new), 60)
    assert [line["how"] for line in rig.logged("site process ended")] == ["by signal 9"] * 3
    rig.path.write_text(sound)
    (alarm,) = await until(lambda: [each for each in rig.alarms("site") if each.subject != "down"])
    assert "3 times in an hour" in alarm.message


async def test_a_console_that_lacks_the_last_bulletin_says_so_even_across_a_reload(rig):
    async def board():
        return (await rig.call("GET", "/console/board"))[1]

    async def shows_no_alert():
        return "No actual alert" in (await board())["html"]

    async def is_behind(wanted):
        return (await board())["behind"] is wanted

    await rig.spawn()
    await rig.site_started()
    await until(shows_no_alert)
    os.kill(site_of(rig), signal.SIGSTOP)
    await rig.act("reload")
    await rig.submit(alert())
    await until(lambda: is_behind(True))
    await until(lambda: is_behind(False), 120)
    assert "No actual alert" not in (await board())["html"]


async def test_even_a_frozen_site_ends_with_a_killed_daemon_and_frees_the_port(rig):
    await rig.spawn()
    await rig.site_started()
    os.kill(site := site_of(rig), signal.SIGSTOP)
    await rig.stop(signal.SIGKILL)
    await until(lambda: is_gone(site))
    assert await until(lambda: is_free(int(rig.public.rpartition(":")[2])))


async def test_a_stop_ends_both_processes_without_an_alarm(rig):
    await rig.spawn()
    await rig.site_started()
    site = site_of(rig)
    await rig.stop(signal.SIGTERM)
    assert (rig.process.returncode, is_gone(site), rig.alarms()) == (0, True, [])
    assert [line.get("process") for line in rig.logged("listening")] == [None, "site"]


async def test_the_site_opens_the_store_only_to_read(rig):
    await rig.start()
    with pytest.raises(AssertionError, match="only the daemon"):
        await rig.site.database.write(lambda tx: None)


async def test_a_feed_is_not_delivered_until_its_port_is_open(rig):
    with socket.create_server(("127.0.0.1", int(rig.public.rpartition(":")[2]))):
        await rig.start()
        product = await rig.submit(alert())
        await until(lambda: "is not open" in rig.deliveries(channel="news")[0].detail)
        assert rig.deliveries(channel="news")[0].state == "queued"
    await rig.settled()
    assert await in_feed(rig, product)


async def test_a_node_serves_the_site_alone(tmp_path, postgres):
    database = postgres.new_database()
    (tmp_path / "site").mkdir()
    async with Rig(tmp_path, database) as sender, Rig(tmp_path / "site", database) as site:
        await site.spawn("--site-only")
        await site.site_started()
        problems = (await site.call("GET", "/api/status"))[1]["problems"]
        assert [each["message"] for each in problems] == ["no node is delivering"]
        assert (await site.post(alert()))[0] == 409

        await sender.start()
        product = await sender.submit(alert())
        await sender.settled()
        await until(lambda: in_feed(site, product))
        mail = sender.smtp.arrivals[0]
        assert (await site.http.post(link_in(mail).replace(sender.public, site.public))).ok
        assert sender.deliveries(recipient=mail.address)[0].state == "acknowledged"
        assert (len(sender.smtp.arrivals), site.smtp.arrivals, site.gts.arrivals) == (2, [], [])
        await until(lambda: is_well(site))


async def test_the_site_alone_needs_postgresql(tmp_path):
    async with Rig(tmp_path) as rig:
        ran = await rig.run("run", "--site-only")
    assert ran.code == 1 and "gateway.database: is required for --site-only" in ran.err

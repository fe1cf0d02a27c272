"""The daemon as a system service: signals, and what it tells systemd."""

import asyncio
import signal
import socket

from gateway.contract import State
from tests.rig import CONTACTS, until
from tests.samples import alert

HUNDRED = "\n".join(["email", *(f"desk{number}@example.org" for number in range(100))])


async def test_systemd_hears_ready_then_the_watchdog_then_stopping(rig):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(address := f"\0tsunami-gateway-{rig.admin[-5:]}")
        manager.setblocking(False)
        await rig.spawn(env={"NOTIFY_SOCKET": f"@{address[1:]}", "WATCHDOG_USEC": "150000"})
        heard = []
        while b"STOPPING=1" not in heard:
            heard.append(await asyncio.get_running_loop().sock_recv(manager, 100))
            if len(heard) == 4:
                rig.process.terminate()
    assert heard[:4] == [b"READY=1", *[b"WATCHDOG=1"] * 3]
    assert await rig.process.wait() == 0


async def test_sigterm_sends_what_is_queued_and_repeats_nothing(rig):
    rig.configure(contacts=HUNDRED, mail="connections = 2")
    rig.path.write_text(rig.path.read_text().replace("drain_seconds = 0.2", "drain_seconds = 60"))
    rig.smtp.delay = 0.01
    await rig.spawn()
    await rig.submit(alert())
    await rig.submit(alert(None, ends="warning"))
    await rig.stop(signal.SIGTERM)
    assert (rig.process.returncode, len(rig.smtp.arrivals)) == (0, 200)
    assert not rig.deliveries(state=State.QUEUED)


async def test_sigterm_does_not_wait_for_a_stalled_relay_and_loses_nothing(rig):
    rig.configure(mail="timeout_seconds = 3600")
    rig.smtp.behaviour = "stall"
    await rig.spawn()
    await rig.submit(alert())
    await rig.stop(signal.SIGTERM)
    assert rig.process.returncode == 0
    rig.smtp.behaviour = "accept"
    await rig.spawn()
    assert len(await rig.smtp.wait_for(2)) == 2


async def test_sighup_changes_lists_and_channels_without_dropping_a_delivery(rig):
    rig.configure(contacts=HUNDRED, mail="connections = 1")
    rig.smtp.delay = 0.02
    await rig.spawn()
    await rig.submit(alert())
    await rig.smtp.wait_for(5)
    rig.configure(contacts="email\nnew@example.org\n", mail="connections = 8")
    rig.process.send_signal(signal.SIGHUP)
    await until(lambda: rig.logged("reloaded"))
    await rig.submit(
        alert(zones="AKZ171")
    )  # Those who were told of the first would get its update.
    await rig.settled()
    addresses = sorted(mail.address for mail in rig.smtp.arrivals)
    assert addresses == sorted([*HUNDRED.split()[1:], "new@example.org"])
    assert rig.gts.connections_made == 1


async def test_a_bad_configuration_leaves_the_old_one_running_and_says_why(rig):
    await rig.spawn()
    good = rig.path.read_text()
    for bad, reason in [
        (good.replace("sender =", "sendr ="), 'did you mean "sender"'),
        (good.replace("[gateway]", '[gateway]\nstate_dir = "other"'), "needs a restart"),
    ]:
        rig.path.write_text(bad)
        rig.process.send_signal(signal.SIGHUP)
        await until(lambda r=reason: any(r in line["message"] for line in rig.logged("alarm")))
    rig.path.write_text(good)
    await rig.submit(alert())
    assert len(await rig.smtp.wait_for(2)) == CONTACTS.count("@")
    rig.process.send_signal(signal.SIGHUP)
    await until(lambda: rig.logged("reloaded") and not rig.alarms())


async def test_a_channel_that_a_reload_removes_first_empties_its_queue(rig):
    rig.gts.behaviour = "refuse"
    await rig.start()
    await rig.submit(alert())
    text = rig.path.read_text()
    gone = text[text.index("[channels.gts]") : text.index("[channels.news]")]
    rig.path.write_text(text.replace(gone, "").replace('"gts", ', ""))
    await rig.gateway.reloader.reload()
    rig.gts.behaviour = "accept"
    await rig.gts.wait_for(1)
    await until(lambda: "gts" not in rig.gateway.dispatcher.channels)


async def test_a_crash_that_would_strand_deliveries_asks_for_a_restart(rig, monkeypatch):
    monkeypatch.setattr("gateway.delivery.sender.Sender._settle", lambda *_: 1 / 0)
    await rig.start()
    await rig.submit(alert())
    assert isinstance(await asyncio.wait_for(rig.gateway.fault, 20), ZeroDivisionError)
    await rig.stop()
    assert rig.alarms("internal")
    monkeypatch.undo()
    await rig.start()
    assert {entry.state for entry in await rig.settled()} == {"sent", "delivered"}

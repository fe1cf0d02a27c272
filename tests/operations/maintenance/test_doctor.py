import asyncio
import socket
import sqlite3
import ssl
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import trustme

from gateway.cap import make_key
from gateway.mocks import SmtpReceiver
from gateway.operations.maintenance.doctor import examine
from gateway.store import commtests, leases
from tests.drills.support import with_operators
from tests.rig import free_port, until
from tests.samples import alert

DAY = 86400


def mail_channel(name, port, more='tls = "none"'):
    keys = f'adapter = "email"\nhost = "127.0.0.1"\nport = {port}\nsender = "a@example.org"'
    return f"[channels.{name}]\n{keys}\n{more}\n"


async def faults(rig, days_on=0, seconds=5):
    """All that is not well, but for the daemon."""
    now = time.time() + days_on * DAY
    found = await asyncio.to_thread(list, examine(rig.path, list, now, seconds))
    wrong = [finding for finding in found if finding.result in ("warning", "failed")]
    assert all(finding.remedy for finding in wrong)
    return "\n".join(f"{f.result} {f.subject}: {f.message}" for f in wrong)


@pytest.mark.both_stores
async def test_a_sound_gateway_passes_and_lacks_only_its_quarters_test_at_first(rig):
    with_operators(rig)
    await rig.start()
    assert "has no documented communication test" in await faults(rig)
    await rig.act("start-commtest")
    await rig.settled()
    await rig.act("close-commtest")
    await until(lambda: rig.query(commtests.latest).report)
    await rig.settled()
    mails = len(rig.smtp.arrivals)
    ran = await rig.run("doctor", "--strict")
    assert ran.code == 0 and "Failed: 0, warnings: 0" in ran.out, ran.out
    assert len(rig.smtp.arrivals) == mails
    assert "warning commtest" in await faults(rig, days_on=95)


async def test_with_no_daemon_far_ends_are_probed_but_never_a_circuit(rig):
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        socket.create_server(("127.0.0.1", 0)) as switch,
    ):
        more = mail_channel("dead", free_port()) + mail_channel("mute", silent.getsockname()[1])
        for adapter, keys in (("gts", ""), ("nwws", ""), ("aftn", 'origin = "XXXXYQYX"')):
            more += f'[channels.{adapter}2]\nadapter = "{adapter}"\nhost = "127.0.0.1"\n'
            more += f"port = {switch.getsockname()[1]}\n{keys}\n"
        rig.configure(more)
        ran = await rig.run("doctor", "--json", "--timeout", "2")
        switch.setblocking(False)
        with pytest.raises(BlockingIOError):
            switch.accept()
    found = {line["subject"]: (line["result"], line["message"]) for line in ran.lines}
    assert ran.code == 1
    assert found["channel mute"] == ("failed", "no answer in 2 s")
    results = [found[s][0] for s in ("daemon", "channel dead", "channel mail", "channel gts2")]
    assert results == ["failed", "failed", "ok", "skipped"]


async def test_what_a_trial_configuration_lacks_is_named(rig):
    routes = '[[routes]]\nstatuses = ["exercise"]\nchannels = ["gts"]\n'
    rig.configure(routes=routes, mail="mock = true", gateway="min_free_mb = 999999999")
    said = await faults(rig)
    assert "failed routes: none takes actual products" in said
    assert "warning routes: none takes tests" in said
    assert "warning operators: alarms are sent to nobody" in said
    assert "count nobody on them: mail" in said
    assert "under gateway.min_free_mb" in said


async def test_a_mistake_in_a_channel_does_not_hide_the_state_of_the_store(rig):
    rig.configure(mail="prot = 25")
    said = await faults(rig)
    assert 'did you mean "port"' in said and "there is no store" in said


async def test_certificates_near_their_end_are_named(rig):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    soon = datetime.now(UTC) + timedelta(days=5, hours=1)
    authority.issue_cert("127.0.0.1", not_after=soon).configure_cert(context)
    authority.cert_pem.write_to_path(rig.folder / "ca.pem")
    (rig.folder / "cap.pem").write_bytes(make_key("test"))
    async with SmtpReceiver(tls=context) as relay:
        signed = '[channels.signed]\nadapter = "cap"\nsigning_key = "cap.pem"\n'
        rig.configure(
            signed + mail_channel("secure", relay.port, 'tls = "tls"\nca_file = "ca.pem"')
        )
        said = await faults(rig)
        assert "warning channel secure" in said and "expires in 5 days" in said
        assert "signing certificate" not in said
        assert "warning channel signed" in await faults(rig, days_on=3640)
        assert "failed channel signed" in await faults(rig, days_on=3660)


async def test_damage_to_the_store_is_found(rig):
    await rig.start()
    await rig.submit(alert())
    await rig.settled()
    await rig.stop()
    file = rig.folder / "state/gateway.db"
    with closing(sqlite3.connect(file)) as store, store:
        store.execute("DELETE FROM products")
    assert "5 rows of deliveries have no product" in await faults(rig)
    whole = file.read_bytes()
    for content in (whole[:16384] + bytes(8192) + whole[24576:], b"not a store" * 100):
        file.write_bytes(content)
        assert "failed store" in await faults(rig)


@pytest.mark.both_stores
async def test_status_fails_while_the_daemon_is_away_or_anything_needs_attention(rig):
    away = await rig.run("status", "--json")
    assert away.code == 1 and "does not answer" in away.lines[0]["problems"][0]
    await rig.start()
    await until(lambda: not rig.database or any(rig.query(leases.owners).values()))
    well = await rig.run("status", "--json")
    assert (well.code, well.lines[0]["ok"]) == (0, True)
    assert len(well.lines[0]["nodes"]) == bool(rig.database)

    await rig.act("pause", channel="mail")
    await rig.submit(alert())
    await rig.post("no heading")
    unwell = await rig.run("status")
    assert unwell.code == 1
    assert "channel mail is paused, with 2 queued; open alarms: 1 held" in unwell.out
    assert "is in quarantine" in unwell.out


async def test_reload_says_what_it_did_or_why_not(rig):
    await rig.start()
    rig.configure('[channels.more]\nadapter = "feed"')
    assert "Channels: 5" in (await rig.run("reload")).out
    rig.configure(mail="prot = 25")
    refused = await rig.run("reload")
    assert refused.code == 1 and "channels.mail.prot" in refused.err
    assert "more" in rig.gateway.setup.channels


async def test_the_daemon_alarms_while_the_disk_is_low(rig):
    rig.configure(gateway="min_free_mb = 999999999")
    await rig.start()
    await until(lambda: len(rig.alarms("disk")) == 2)
    rig.configure(gateway="min_free_mb = 1")
    await rig.act("reload")
    await until(lambda: not rig.alarms("disk"))


async def test_a_relay_is_offered_the_listed_recipients(rig):
    rig.configure(contacts="name,email\nA,a@example.org\nB,b@port.example\nC,c@port.example\n")
    rig.smtp.refusals["b@port.example"] = "550 5.1.1 Gone"
    said = await faults(rig)
    assert "warning channel mail" in said and "b@port.example: 550 5.1.1 Gone" in said
    assert "failed channel mail" not in said
    rig.smtp.refusals["c@port.example"] = "554 5.7.1 Not for strangers"
    said = await faults(rig)
    assert "failed channel mail" in said and "Not for strangers" in said
    assert rig.smtp.arrivals == []

"""The mailbox source in the daemon, with Debian's Postfix and Dovecot."""

import asyncio
import json
import os
import signal
import time
from datetime import UTC, datetime

import aiosmtplib
import pytest
import tomli_w

from gateway.config.load import load_setup
from gateway.contract import State
from gateway.operations.maintenance.source_probes import probe_sources
from gateway.store import acknowledgements, held, products, subscribers
from gateway.store.subscribers import Subscriber
from tests.mail_servers import ACCOUNT, ImapDovecot, TokenServer
from tests.mails import CENTRE, ID, KEY_NAME, Nameserver, mail, record, report, signed
from tests.rig import free_port, until
from tests.samples import alert
from tests.servers import PASSWORD

CONTACTS = "name,email\nPoint,point@example.org\nIsland,{}@example.org\n"


@pytest.fixture
async def tokens():
    async with TokenServer() as server:
        yield server


@pytest.fixture
async def server(program, tokens):
    async with ImapDovecot(program, tokens) as dovecot:
        yield dovecot


def configure(rig, server, *, source=(), more="", second="guard", **options):
    """The gateway sends through Postfix, and reads its sender's mailbox through Dovecot."""
    table = {
        **{"adapter": "imap", "host": "127.0.0.1", "port": server.tls_port},
        **{"ca_file": str(server.ca_file), "username": ACCOUNT, "password": PASSWORD},
        **{"senders": [CENTRE], "dkim_keys": {KEY_NAME: record()}},
        "nameserver": f"127.0.0.1:{free_port()}",
    } | dict(source)
    tables = tomli_w.dumps({"sources": {"box": {k: v for k, v in table.items() if v is not None}}})
    rig.configure(more + "\n" + tables, **{"contacts": CONTACTS.format(second)} | options)
    relay = rig.path.read_text().replace(f"port = {rig.smtp.port}", f"port = {server.postfix.port}")
    rig.path.write_text(relay)


async def post(server, message, sender=CENTRE):
    await aiosmtplib.send(
        bytes(message),
        sender=sender,
        recipients=[ACCOUNT],
        hostname="127.0.0.1",
        port=server.postfix.port,
        start_tls=False,
    )


async def read_up_to_here(rig, server):
    """Mail is read in order, so once a last forgery is held, all before it has been dealt with."""
    known = len(rig.query(held.latest))
    await post(server, mail(alert(), author="last@other.example"))
    await until(lambda: len(rig.query(held.latest)) > known)


async def mail_to(server, address):
    await server.postfix.delivered(1)
    return await until(
        lambda: next((m for m in server.postfix.mails() if m["To"] == address), None)
    )


def reply_to(original, words, **more):
    quoted = "".join(f"> {line}\n" for line in original.get_payload().splitlines()[:9])
    cites = {"subject": f"Re: {original['Subject']}", "In_Reply_To": original["Message-ID"]}
    return mail(f"{words}\n\n{quoted}", author=original["To"], **cites | more)


async def test_a_signed_bulletin_goes_out_once_though_it_also_comes_by_another_way(rig, server):
    configure(rig, server, source={"poll_seconds": 600})  # so only IDLE can find it in time
    await rig.spawn()
    await rig.site_started()
    await until(lambda: "Login" in (server.folder / "server.log").read_text())
    await post(server, mail("Hello.", author="a@other.example"))
    await until(lambda: rig.logged("mail"))
    text = alert()
    await post(server, signed(mail(f"Dear all,\n\n{text}\n-- \nA list's footer\n")))
    assert (await rig.gts.wait_for(1))[0].text.strip() == text.strip()
    assert (await rig.post(text))[1]["state"] == "duplicate"
    await rig.settled()
    assert len(rig.gts.arrivals) == 1 and not rig.alarms()
    assert not [file for file in server.maildir.glob("cur/*") if file.name.endswith("S")]


async def test_doctor_logs_in_and_says_whether_the_centres_mail_would_be_held(rig, server):
    async def says(words):
        found = await probe_sources(load_setup(rig.path), 20)
        return words in " ".join(f"{each.result}: {each.message}" for each in found)

    configure(rig, server)
    assert await says("ok: logged in, and can read INBOX. It has no recent bulletin")
    await post(server, mail(alert()))
    await until(lambda: says("would be held: it has no DKIM signature"))
    await post(server, signed(mail(alert())))
    await until(lambda: says("would go out"))
    configure(rig, server, source={"folder": "Bulletins"})
    assert await says(f'failed: 127.0.0.1:{server.tls_port}: there is no folder "Bulletins"')


async def test_a_forged_bulletin_is_held_until_it_is_released(rig, server):
    configure(rig, server)
    await rig.start()
    await post(server, signed(mail(alert(), subject="Urgent"), owner="forger"))
    (alarm,) = await until(rig.alarms)
    assert (
        f'a mail from {CENTRE} ("Urgent"), but its DKIM signature does not match' in alarm.message
    )
    assert (alarm.kind, rig.deliveries()) == ("held", [])
    assert f"held release {alarm.subject}" in alarm.message
    page = (await rig.call("GET", f"/console/held/{alarm.subject}"))[1]
    assert "It may be forged" in page and "Release" in page
    assert (await rig.run("held", "release", alarm.subject)).code == 0
    await rig.gts.wait_for(1)


async def test_a_held_bulletin_goes_out_when_a_proved_copy_comes(rig, server):
    configure(rig, server)
    await rig.start()
    await post(server, mail(text := alert()))
    await until(rig.alarms)
    await post(server, signed(mail(text)))
    await rig.gts.wait_for(1)
    assert not rig.query(held.latest) and not rig.alarms("held")


async def test_a_senders_mail_that_cannot_be_read_is_an_alarm(rig, server):
    configure(rig, server)
    await rig.start()
    await post(server, signed(mail("The bulletin is in the picture.", subject="Warning")))
    (alarm,) = await until(rig.alarms)
    assert f'no bulletin was found in a mail from {CENTRE} ("Warning")' in alarm.message
    await post(server, signed(mail("We have moved.", subject="News")))
    await until(lambda: len(rig.alarms()) == 2)
    assert alarm.message in [each.message for each in rig.alarms()]


@pytest.mark.both_stores
async def test_a_real_bounce_fails_its_delivery_and_a_reply_confirms_the_test(rig, server):
    configure(rig, server, second="dead")
    await rig.start()
    await rig.act("start-commtest")
    (failed,) = await until(lambda: rig.deliveries(state=State.FAILED))
    assert failed.address == "dead@example.org" and "bounced: 5.1.1 unknown user" in failed.detail
    assert "Island failed: bounced" in (await until(lambda: rig.alarms("undelivered")))[0].message

    test, now = await mail_to(server, "point@example.org"), datetime.now(UTC)
    assert "CONFIRM BY REPLYING TO THE EMAIL" in test.get_payload()
    words = f"Received at {now:%H:%M} UTC. Thanks.\n\nFrom: Desk\nSent: Today\n\n"
    await post(server, reply_to(test, words + test.get_payload()))
    (entry,) = await until(lambda: rig.deliveries(state=State.ACKNOWLEDGED))
    assert entry.handed_over <= entry.acknowledged <= time.time()
    (said,) = rig.query(acknowledgements.of_product, entry.product)
    assert (said.via, said.received) == ("mail", now.timestamp() // 60 * 60)
    await rig.act("close-commtest")
    found = json.loads((await rig.run("commtest", "report", "--format", "json")).out)["recipients"]
    assert [(each["name"], each["outcome"]) for each in found] == [
        *(("Island", "not reached"), ("Point", "confirmed"))
    ]
    assert "bounced: 5.1.1" in found[0]["reason"]
    assert {alarm.kind for alarm in rig.alarms()} == {"undelivered"}


async def test_only_a_persons_own_reply_acknowledges_an_alert(rig, server):
    configure(rig, server)
    await rig.start()
    await rig.settled(product=await rig.submit(alert()))
    warning = await mail_to(server, "point@example.org")
    own_id = warning["Message-ID"].strip("<>").partition("@")[0]
    others_id = f"{own_id.partition('.')[0]}.{rig.deliveries(recipient='guard')[0].id}"
    for message in (
        reply_to(warning, "Thank you.", Auto_Submitted="auto-replied"),
        report(("point@example.org", "delayed")).replace(ID.encode(), own_id.encode()),
        report(("guard@example.org", "failed")).replace(ID.encode(), others_id.encode()),
        report(("guard@example.org", "failed")),
        mail("OK", author="a@other.example", In_Reply_To=f"<{others_id}@example.org>"),
    ):
        await post(server, message)
    await until(lambda: len(list(server.maildir.glob("[nc][eu][wr]/*"))) == 5)
    await read_up_to_here(rig, server)
    assert {entry.state for entry in rig.deliveries(channel="mail")} == {"sent"}
    assert not rig.alarms("reply")

    await post(server, mail("We have it.", author="guard@example.org", subject="Got it"))
    assert (
        "acknowledges nothing: We have it." in (await until(lambda: rig.alarms("reply")))[0].message
    )
    quote = f"From: Desk\nSent: Today\n\n{warning.get_payload()}"
    await post(server, reply_to(warning, f"{quote}\nReceived, but our siren is broken."))
    await until(lambda: len(rig.alarms("reply")) == 2)
    assert "acknowledges it: Received, but our siren is broken." in str(rig.alarms("reply"))
    assert [entry.contact for entry in rig.deliveries(state=State.ACKNOWLEDGED)] == ["Point"]


async def test_a_bounce_of_a_shared_mail_fails_only_whom_it_names(rig, server):
    (rig.folder / "public.csv").write_text("email\na@example.org\ndead@example.org\nb@example.org")
    public = '[lists.public]\nfile = "public.csv"\nprimary = false'
    routes = '[[routes]]\nchannels = ["mail"]\nlists = ["public"]\n'
    configure(rig, server, more=public, routes=routes, mail="recipients_per_message = 10")
    await rig.start()
    await rig.submit(alert())
    await until(lambda: rig.deliveries(state=State.FAILED))
    assert {entry.address[0]: entry.state for entry in rig.deliveries()} == {
        **{"a": "sent", "b": "sent", "d": "failed"}
    }


async def test_a_subscriber_whose_mail_bounces_in_three_events_is_suspended(rig, server):
    routes = '[[routes]]\nchannels = ["mail"]\nlists = ["subscribers"]\n'
    configure(rig, server, more='[subscriptions]\nchannel = "mail"', routes=routes)
    await rig.start()
    await rig.gateway.database.write(subscribers.save, Subscriber("dead@example.org", (), (), "en"))
    for count, (wmo_id, zone) in enumerate(
        [("WEPA41", "ORZ021"), ("WEXX20", "NCZ203"), ("WEHW40", "HIZ001")], 1
    ):
        await rig.submit(alert(wmo_id=wmo_id, zones=zone))
        await until(lambda n=count: len(rig.deliveries(state=State.FAILED)) == n)
    assert rig.query(subscribers.get, "dead@example.org").suspended


async def test_no_mail_is_missed_or_taken_twice_across_kills_and_hang_ups(rig, server):
    configure(rig, server, source={"port": server.port, "tls": "starttls"})
    texts = [alert() for _ in range(24)]
    for number, text in enumerate(texts):
        if number % 8 == 2:
            await rig.spawn()
        await post(server, signed(mail(text)))
        if number % 8 == 4:
            server.hang_up_on_everyone()
        elif number % 8 == 7:
            await until(lambda: rig.logged("mail"))
            await rig.stop(signal.SIGKILL)
    await rig.spawn()
    await until(lambda: len(rig.query(products.accepted, 1, 99, 0)) == len(texts))
    await read_up_to_here(rig, server)
    await rig.stop(signal.SIGTERM)
    assert rig.process.returncode == 0
    await rig.spawn()
    await read_up_to_here(rig, server)
    assert CENTRE not in str(await until(lambda: rig.logged("mail")))
    assert len(rig.query(products.accepted, 1, 99, 0)) == len(texts)


async def test_a_warning_goes_before_the_other_mail_that_waits(rig, server):
    for number in range(30):
        await post(server, mail(f"Offer {number}", author="a@other.example"))
    await server.postfix.delivered(30)
    await post(server, signed(mail(alert())))
    await server.postfix.delivered(31)
    configure(rig, server)
    await rig.spawn()
    await until(lambda: len(rig.logged("mail")) == 31)
    assert [line["bulletins"] for line in rig.logged("mail")] == [1] + [0] * 30


async def test_a_warning_waits_for_no_other_mails_key_and_a_kill_loses_none_of_them(rig, server):
    loop, slow = asyncio.get_running_loop(), 3
    silent, _ = await loop.create_datagram_endpoint(asyncio.DatagramProtocol, ("127.0.0.1", 0))
    nameserver = "{}:{}".format(*silent.get_extra_info("sockname"))
    configure(rig, server, source={"nameserver": nameserver})
    for number in range(slow):
        await post(server, signed(mail(alert()), selector=f"unknown{number}"))
    await server.postfix.delivered(slow)
    await post(server, signed(mail(alert())))
    await server.postfix.delivered(slow + 1)
    await rig.spawn()
    await until(lambda: rig.query(products.accepted, 1, 99, 0))
    await rig.stop(signal.SIGKILL)
    given_up = rig.query(held.latest)  # None, unless the machine is so busy that the kill is late.
    (warning,) = rig.query(lambda tx: tx.column("SELECT received FROM products"))
    assert all(item.received > warning for item in given_up)
    expected = slow + 1 - len(given_up)

    silent.close()
    transport, _ = await loop.create_datagram_endpoint(Nameserver, ("127.0.0.1", 0))
    nameserver = "{}:{}".format(*transport.get_extra_info("sockname"))
    configure(rig, server, source={"nameserver": nameserver})
    await rig.start()
    await until(lambda: len(rig.query(products.accepted, 1, 99, 0)) == expected)
    await read_up_to_here(rig, server)
    transport.close()
    assert len(rig.query(products.accepted, 1, 99, 0)) == expected


async def test_a_warning_held_for_silent_dns_goes_out_once_dns_answers(rig, server):
    transport, dns = await asyncio.get_running_loop().create_datagram_endpoint(
        Nameserver, ("127.0.0.1", 0)
    )
    dns.answer = 2  # the server has failed
    nameserver = "{}:{}".format(*transport.get_extra_info("sockname"))
    configure(rig, server, source={"nameserver": nameserver, "poll_seconds": 1})
    await rig.start()
    await post(server, signed(mail(alert()), selector="other"))
    assert "DNS did not answer" in (await until(lambda: rig.alarms("held")))[0].message
    dns.answer = record()
    await rig.gts.wait_for(1, 30)
    transport.close()
    assert not rig.alarms("held")


async def test_an_end_waits_for_the_key_of_the_warning_before_it(rig, server):
    class Slow(Nameserver):
        def datagram_received(self, data, peer):
            asyncio.get_running_loop().call_later(1, super().datagram_received, data, peer)

    transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(Slow, ("127.0.0.1", 0))
    nameserver = "{}:{}".format(*transport.get_extra_info("sockname"))
    configure(rig, server, source={"nameserver": nameserver})
    await post(server, signed(mail(alert()), selector="other"))
    await server.postfix.delivered(1)
    await post(server, signed(mail(alert(None, ends="warning"))))
    await server.postfix.delivered(2)
    await rig.start()
    first, second = await rig.gts.wait_for(2, 30)
    transport.close()
    assert ".CAN." in second.text and ".CAN." not in first.text


async def test_old_mail_in_a_new_mailbox_is_left_alone(rig, server):
    await post(server, signed(mail(alert())))
    await server.postfix.delivered(1)
    (file,) = server.maildir.glob("new/*")
    os.utime(file, (time.time() - 7 * 3600,) * 2)
    configure(rig, server)
    await rig.start()
    await read_up_to_here(rig, server)
    assert not rig.deliveries()


async def test_it_logs_in_by_oauth_and_gets_a_new_token_when_one_is_refused(rig, server, tokens):
    configure(rig, server, source={"password": None, "oauth": tokens.settings()})
    await rig.start()
    await read_up_to_here(rig, server)
    tokens.valid.clear()
    server.hang_up_on_everyone()
    await post(server, signed(mail(alert())))
    await rig.gts.wait_for(1, 30)
    assert len(tokens.grants) == 2


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ({"password": "not-the-password"}, "refused the login"),
        ({"folder": "Warnings"}, 'no folder "Warnings"'),
        ({"ca_file": None}, "set `ca_file`"),
        ({"port": 1}, "Connection refused"),
    ],
)
async def test_a_mailbox_that_cannot_be_read_is_an_alarm_until_it_can(rig, server, wrong, reason):
    configure(rig, server, source=wrong)
    await rig.start()
    (alarm,) = await until(rig.alarms)
    assert (alarm.kind, reason in alarm.message) == ("source-down", True), alarm.message
    assert "not-the-password" not in alarm.message
    configure(rig, server)
    await rig.act("reload")
    await until(lambda: not rig.alarms())

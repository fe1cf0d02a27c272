"""A whole gateway whose mail relay misbehaves."""

from collections import Counter

import pytest

from gateway.mocks import SmtpReceiver
from tests.adapters.test_email_pool import REFUSALS_OF_ALL
from tests.adapters.test_email_postfix import STRICT
from tests.mail_servers import Postfix
from tests.rig import until
from tests.samples import alert

DESKS = [f"desk{number}@abroad.example" for number in range(10)]
MAIL_ONLY = '[[routes]]\nchannels = ["mail"]\nlists = ["focal"]\n'
WITH_PUBLIC = """
[lists.public]
file = "public.csv"
primary = false
[[routes]]
channels = ["mail"]
lists = ["public", "focal"]
"""


def contacts(addresses):
    return "name,email\n" + "".join(f"{address},{address}\n" for address in addresses)


def fallback(relay):
    return f'fallback = {{ host = "127.0.0.1", port = {relay.port}, tls = "none" }}'


def copies(relay):
    return Counter(arrival.address for arrival in relay.arrivals)


def use_relay(rig, port):
    rig.path.write_text(rig.path.read_text().replace(f"port = {rig.smtp.port}", f"port = {port}"))


@pytest.mark.parametrize("per_message", [1, 50], ids=["personal", "shared"])
async def test_one_recipient_whose_refusal_blames_the_sender_fails_alone(rig, per_message):
    (rig.folder / "public.csv").write_text(contacts(DESKS))
    keys = f"recipients_per_message = {per_message}"
    rig.configure(routes=WITH_PUBLIC, contacts=contacts(["duty@example.org"]), mail=keys)
    rig.smtp.refusals[DESKS[0]] = "554 5.7.1 <alerts@example.org>: Sender address rejected"
    await rig.start()
    for level in ("advisory", "warning"):
        await rig.submit(alert(level))
        entries = await rig.settled()
    assert copies(rig.smtp) == dict.fromkeys(["duty@example.org", *DESKS[1:]], 2)
    assert [entry.address for entry in entries if entry.state == "failed"] == [DESKS[0]] * 2
    assert not rig.alarms("channel-down")


@pytest.mark.parametrize(
    ("stage", "reply"), [REFUSALS_OF_ALL[0], ("recipient_refusal", "550 5.1.1 Nobody is known")]
)
async def test_the_fallback_serves_everyone_when_the_relay_refuses_all(rig, stage, reply):
    setattr(rig.smtp, stage, reply)
    async with SmtpReceiver() as spare:
        rig.configure(routes=MAIL_ONLY, contacts=contacts(DESKS), mail=fallback(spare))
        await rig.start()
        await rig.submit(alert())
        assert {entry.state for entry in await rig.settled()} == {"sent"}
    assert copies(spare) == dict.fromkeys(DESKS, 1)
    assert reply in (await until(lambda: rig.alarms("channel")))[0].message


@pytest.mark.parametrize(("stage", "reply"), REFUSALS_OF_ALL[::2])
async def test_with_no_fallback_all_wait_and_doctor_says_why(rig, stage, reply):
    setattr(rig.smtp, stage, reply)
    rig.configure(routes=MAIL_ONLY, contacts=contacts(DESKS))
    await rig.start()
    await rig.submit(alert())
    await until(lambda: rig.alarms("channel-down"))
    lines = (await rig.run("doctor", "--json")).lines
    (*_, learnt) = (line for line in lines if line["subject"] == "channel mail")
    assert learnt["result"] == "failed"
    assert reply in learnt["message"] and "channel test" in learnt["remedy"]
    setattr(rig.smtp, stage, None)
    await rig.settled()
    assert copies(rig.smtp) == dict.fromkeys(DESKS, 1)
    await until(lambda: not rig.alarms("channel-down"))


async def test_a_postfix_that_wants_a_login_fails_nobody_for_good(rig, program):
    restrictions = {"smtpd_relay_restrictions": STRICT["smtpd_relay_restrictions"]}
    async with Postfix(program, **restrictions) as postfix:
        rig.configure(routes=MAIL_ONLY, contacts=contacts(DESKS))
        use_relay(rig, postfix.port)
        await rig.start()
        await rig.submit(alert())
        assert "Access denied" in (await until(lambda: rig.alarms("channel-down")))[0].message
        assert {entry.state for entry in rig.deliveries()} == {"queued"}


async def test_a_relay_that_throttles_gets_the_primary_recipients_first(rig):
    primaries = [f"primary{number}@example.org" for number in range(40)]
    (rig.folder / "public.csv").write_text(contacts(f"reader{n}@example.org" for n in range(600)))
    rig.configure(routes=WITH_PUBLIC, contacts=contacts(primaries))
    rig.smtp.per_second = 14
    await rig.start()
    await rig.submit(alert())
    await until(lambda: set(primaries) <= set(copies(rig.smtp)), 40)
    order = [arrival.address for arrival in rig.smtp.arrivals]
    # A mail that was already under way may overtake one that has just been refused.
    assert max(map(order.index, primaries)) < len(primaries) + rig.smtp.per_second
    assert len(order) == len(set(order))


async def test_status_is_not_well_while_an_idle_relay_would_refuse_a_warning(rig, monkeypatch):
    monkeypatch.setattr("adapters.email.relay.TEND_SECONDS", 0.02)
    monkeypatch.setattr("adapters.email.relay.CHECK_SECONDS", 0)
    await rig.start()
    rig.smtp.recipient_refusal = "554 5.7.1 Your account is suspended"
    await until(lambda: rig.alarms("channel-down"))
    status = await rig.run("status")
    assert status.code == 1 and "suspended" in status.out
    rig.smtp.recipient_refusal = None
    await until(lambda: not rig.alarms("channel-down"))


async def test_a_relay_that_passes_its_checks_again_stays_down_until_it_takes_mail(rig):
    rig.smtp.message_refusal = "451 4.3.0 No room"
    rig.configure(routes=MAIL_ONLY, contacts=contacts(DESKS))
    await rig.start()
    await rig.submit(alert())
    await until(lambda: rig.alarms("channel-down"))
    context = rig.gateway.dispatcher.channels["mail"].adapter.context
    context.down("it is restarting")
    context.up()
    await rig.gateway.alarms.flush()
    assert "No room" in rig.alarms("channel-down")[0].message

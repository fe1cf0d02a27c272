"""Connections to relays: warmth, limits, TLS and the fallback."""

import asyncio
import ssl
from datetime import UTC, datetime, timedelta

import pytest
import trustme
import uvloop

from adapters.email import EmailAdapter, EmailSettings
from adapters.email import relay as relay_module
from gateway.contract import Declined, Refused, Retry, Unreachable
from gateway.mocks import SmtpReceiver
from gateway.testing import FakeContext, make_delivery, make_product, running
from tests.adapters.test_email import DESK, SENDER, settings
from tests.rig import until

ABROAD = [f"duty@port{number}.example" for number in range(3)]
REFUSALS_OF_ALL = [
    ("message_refusal", "451 4.3.0 Queue file write error"),
    ("message_refusal", "554 5.6.0 The filter is broken"),
    ("recipient_refusal", "454 4.7.1 Relay access denied"),
    ("recipient_refusal", "554 5.7.1 Acceso denegado"),
]


@pytest.fixture
async def relay():
    async with SmtpReceiver() as receiver:
        yield receiver
    assert receiver.errors == []


@pytest.fixture
async def spare():
    async with SmtpReceiver() as receiver:
        yield receiver


@pytest.fixture
def quick_tending(monkeypatch):
    monkeypatch.setattr(relay_module, "TEND_SECONDS", 0.02)
    monkeypatch.setattr(relay_module, "CHECK_SECONDS", 0)
    monkeypatch.setattr("adapters.email.connections.PING_SECONDS", 0)


@pytest.fixture
def certify(tmp_path):
    """A server's TLS context, and the file of the authority that signed it."""

    def certify(name="127.0.0.1", **dates):
        authority = trustme.CA()
        authority.cert_pem.write_to_path(tmp_path / "ca.pem")
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name, **dates).configure_cert(context)
        return context, tmp_path / "ca.pem"

    return certify


def with_fallback(relay, spare, **more):
    fallback = {"host": spare.host, "port": spare.port, "tls": "none"}
    return settings(relay, fallback=fallback, **more)


async def send(mail, count=1):
    product = make_product()
    async with asyncio.timeout(mail.settings.timeout_seconds):
        await asyncio.gather(
            *(
                mail.send(make_delivery(product=product, address=f"desk{number}@example.org"))
                for number in range(count)
            )
        )


async def test_connections_are_opened_ahead_and_reused(relay):
    async with running(EmailAdapter, **settings(relay)) as mail:
        await relay.wait_until(lambda: len(relay.connections) == 4)
        for _ in range(10):
            await send(mail)
        assert relay.connections_made == 4
    await relay.wait_until(lambda: not relay.connections)


async def test_the_pool_grows_to_its_limit(relay):
    relay.delay = 0.02
    async with running(EmailAdapter, **settings(relay, connections=9)) as mail:
        await send(mail, 60)
    assert (relay.connections_made, len(relay.arrivals)) == (9, 60)


async def test_a_relay_that_allows_few_connections_gets_everything(relay):
    relay.most_connections = 2
    async with running(EmailAdapter, **settings(relay)) as mail:
        await send(mail, 100)
    assert len({arrival.address for arrival in relay.arrivals}) == len(relay.arrivals) == 100


async def test_a_stale_connection_costs_no_attempt(relay):
    async with running(EmailAdapter, **settings(relay)) as mail:
        for _ in range(3):
            await send(mail, 4)
            relay.disconnect()
    assert len(relay.arrivals) == 12


async def test_connections_that_died_silently_cost_no_attempt(relay):
    async with running(EmailAdapter, **settings(relay, connections=1, timeout_seconds=2)) as mail:
        await send(mail)
        for transport in relay.connections:
            transport.pause_reading()
        await send(mail)
    assert len(relay.arrivals) == 2


async def test_idle_connections_are_renewed(relay, quick_tending):
    async with running(EmailAdapter, **settings(relay)) as mail:
        await relay.wait_until(lambda: relay.connections_made >= 8)
        await send(mail)


@pytest.mark.parametrize("mode", ["starttls", "tls"])
async def test_mail_goes_over_verified_tls_with_a_login(certify, mode):
    context, ca_file = certify()
    secure = {"tls": mode, "ca_file": ca_file, "username": "gateway", "password": "right"}
    async with (
        SmtpReceiver(login=("gateway", "right"), **{mode: context}) as relay,
        running(EmailAdapter, **settings(relay, **secure)) as mail,
    ):
        await send(mail, 10)
    assert (len(relay.arrivals), relay.errors) == (10, [])


@pytest.mark.parametrize("mode", ["starttls", "tls"])
async def test_tls_works_on_uvloop(certify, mode):
    context, ca_file = certify()

    async def on_uvloop():
        async with running(EmailAdapter, **settings(relay, tls=mode, ca_file=ca_file)) as mail:
            await send(mail, 10)

    async with SmtpReceiver(**{mode: context}) as relay:
        await asyncio.to_thread(uvloop.run, on_uvloop())
    assert len(relay.arrivals) == 10


async def test_nothing_goes_in_the_clear_when_starttls_is_not_offered(relay):
    async with running(EmailAdapter, **settings(relay, tls="starttls")) as mail:
        with pytest.raises(Unreachable, match="STARTTLS"):
            await send(mail)
    assert relay.arrivals == []


async def test_a_certificate_for_another_name_is_not_trusted(certify):
    context, ca_file = certify("other.example.org")
    async with (
        SmtpReceiver(starttls=context) as relay,
        running(EmailAdapter, **settings(relay, tls="starttls", ca_file=ca_file)) as mail,
    ):
        with pytest.raises(Unreachable, match="certificate verify failed"):
            await send(mail)


async def test_a_wrong_password_fails_no_recipient(relay):
    relay.login = ("gateway", "right")
    async with running(EmailAdapter, **settings(relay, username="gateway", password="x")) as mail:
        with pytest.raises(Unreachable, match=r"login was refused \(535\)"):
            await send(mail)


async def test_a_relay_that_never_greets_is_unreachable_in_time(relay):
    relay.behaviour = "stall"
    async with running(EmailAdapter, **settings(relay, timeout_seconds=1.5)) as mail:
        with pytest.raises(Unreachable, match="not ready for mail"):
            await send(mail)


@pytest.mark.parametrize("warm", [False, True], ids=["at start", "when warm"])
@pytest.mark.parametrize("behaviour", ["stall", "refuse", "half-close"])
async def test_the_fallback_takes_over_in_time_and_later_mail_goes_straight_to_it(
    relay, spare, behaviour, warm
):
    relay.behaviour = "accept" if warm else behaviour
    async with running(EmailAdapter, **with_fallback(relay, spare, timeout_seconds=2)) as mail:
        if warm:
            await send(mail, 4)
            relay.behaviour = behaviour
        await send(mail, 8)
        tried = relay.connections_made
        await send(mail, 8)
        assert (len(spare.arrivals), relay.connections_made) == (16, tried)
        (alarm,) = mail.context.alarms
        assert str(relay.port) in alarm


async def test_the_fallback_takes_what_the_primary_drops(relay, spare):
    relay.behaviour = "drop"
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        await send(mail, 3)
    assert len(spare.arrivals) == 3


async def test_mail_returns_to_a_primary_that_recovers(relay, spare, quick_tending):
    relay.refusals[SENDER] = "550 Not from you"
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        await send(mail)
        assert len(spare.arrivals) == 1
        relay.refusals.clear()
        async with asyncio.timeout(10):
            while not relay.arrivals:
                await mail.send(make_delivery(address=DESK))


async def test_a_relay_that_hangs_on_a_message_stays_second_though_it_passes_checks(
    relay, spare, quick_tending
):
    relay.delay = 60
    async with running(EmailAdapter, **with_fallback(relay, spare, timeout_seconds=2)) as mail:
        await send(mail)
        relay.delay, made = 0, relay.connections_made
        await relay.wait_until(lambda: relay.connections_made >= made + 4)  # it is warm again
        await send(mail, 3)
        assert len(spare.arrivals) == 4
        spare.message_refusal = "451 4.3.0 No room"
        await send(mail)
    assert relay.arrivals


@pytest.mark.parametrize(("stage", "reply"), REFUSALS_OF_ALL)
async def test_what_the_relay_refuses_goes_to_the_fallback_with_an_alarm(
    relay, spare, stage, reply
):
    setattr(relay, stage, reply)
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        await send(mail, 5)
        setattr(relay, stage, None)
        await send(mail, 5)
        (alarm,) = mail.context.alarms
    assert (len(relay.arrivals), len(spare.arrivals)) == (0, 10)
    assert str(relay.port) in alarm and reply in alarm


async def test_a_relay_that_takes_the_others_stays_in_service(relay, spare):
    product = make_product()
    relay.refusals = dict.fromkeys(ABROAD, "554 5.7.1 No")
    batch = [make_delivery(product=product, address=address) for address in (DESK, *ABROAD)]
    table = with_fallback(relay, spare, recipients_per_message=10)
    async with running(EmailAdapter, **table) as mail:
        await mail.send_batch(batch)
        await send(mail)
    assert (len(relay.arrivals), len(spare.arrivals), mail.context.alarms) == (2, 3, [])


async def test_a_relay_that_fails_a_list_of_one_is_reported_too(relay, spare, quick_tending):
    relay.message_refusal = "451 4.3.0 No room"
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        await send(mail)
        await until(lambda: "No room" in "".join(mail.context.alarms))


@pytest.mark.parametrize(
    ("first", "second", "failure"),
    [
        ("550 5.1.1 Unknown", None, Refused),
        ("554 5.7.1 No", "550 5.1.1 Unknown", Refused),
        ("554 5.7.1 No", "550 No", Declined),
        ("554 5.7.1 No", "451 Later", Retry),
        ("451 Later", "554 5.7.1 No", Retry),
    ],
)
async def test_a_doubtful_refusal_stands_only_if_both_relays_give_it(
    relay, spare, first, second, failure
):
    relay.recipient_refusal, spare.recipient_refusal = first, second
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        with pytest.raises(failure, match=first) as caught:
            await send(mail)
    assert caught.type is failure


async def test_falling_back_goes_round_the_relays(relay, spare):
    async with running(EmailAdapter, **settings(relay)) as mail:
        assert not mail.fall_back("nothing gets through")
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        for expected in ((0, 1), (1, 1), (1, 2)):
            assert mail.fall_back("nothing gets through")
            await send(mail)
            assert (len(relay.arrivals), len(spare.arrivals)) == expected
        assert "nothing gets through" in mail.context.alarms[0]


async def test_going_back_to_a_relay_that_is_still_broken_loses_nothing(
    relay, spare, quick_tending
):
    relay.recipient_refusal = "550 5.1.1 Its table of users is empty"
    async with running(EmailAdapter, **with_fallback(relay, spare)) as mail:
        mail.fall_back("nothing gets through")
        async with asyncio.timeout(10):  # With no list, its checks stop at the sender and pass.
            while "is empty" not in (await mail.send(make_delivery(address=DESK))).detail:
                pass


@pytest.mark.parametrize("fault", ["closed", "sender", "recipients", "other domains"])
async def test_an_idle_relay_that_would_not_take_a_warning_is_down_until_mended(
    relay, quick_tending, fault
):
    context = FakeContext(listed=[DESK, *ABROAD])
    async with running(EmailAdapter, context, **settings(relay)):
        await relay.wait_until(lambda: relay.connections)
        if fault == "closed":
            await relay.close()
        refused = {"sender": [SENDER], "recipients": context.listed, "other domains": ABROAD}
        relay.refusals = dict.fromkeys(refused.get(fault, ()), "554 5.7.1 No")
        assert str(relay.port) in await until(lambda: context.down_because)
        relay.refusals = {}
        if fault == "closed":
            await relay.start(relay.host, relay.port)
        await until(lambda: not context.down_because)
    assert relay.arrivals == []


async def test_bad_addresses_and_a_dead_fallback_do_not_make_a_channel_down(
    relay, spare, quick_tending
):
    context = FakeContext(listed=ABROAD, down_because="left from before a restart")
    relay.refusals = dict.fromkeys(ABROAD[:2], "554 5.7.1 No")
    spare.behaviour = "refuse"
    async with running(EmailAdapter, context, **with_fallback(relay, spare)):
        await until(lambda: not context.down_because)
        await spare.wait_until(lambda: spare.connections_made > 5)
        assert not context.down_because
    (alarm,) = context.alarms
    assert str(spare.port) in alarm


async def test_a_relay_that_blames_a_mailbox_which_it_took_is_not_believed(relay):
    served, dead, last = (make_delivery(address=address) for address in ABROAD)
    async with running(EmailAdapter, **settings(relay)) as adapter:
        await adapter.send(served)
        relay.refusals[dead.address] = "550 5.1.1 No such user"
        with pytest.raises(Refused):
            await adapter.send(dead)
        relay.recipient_refusal = "550 5.1.1 No such user"
        with pytest.raises(Retry, match=f"says the same of {served.address}"):
            await adapter.send(last)
    assert len(relay.arrivals) == 1


async def probe(table, listed=()):
    context = FakeContext(listed=list(listed))
    return await EmailAdapter(EmailSettings.model_validate(table), context).probe()


async def test_a_probe_offers_both_relays_a_recipient_in_another_domain(relay, spare):
    spare.refusals[ABROAD[0]] = "454 4.7.1 Not for strangers"
    with pytest.raises(Unreachable, match=f"{spare.port}: it took only the sender's own domain"):
        await probe(with_fallback(relay, spare), [DESK, ABROAD[0]])
    assert relay.arrivals == spare.arrivals == []


async def test_a_probe_tries_all_of_a_short_list_and_counts_a_long_one(relay):
    relay.refusals[ABROAD[2]] = "550 5.1.1 No such user"
    assert "2 of the 3 listed addresses" in await probe(settings(relay), ABROAD)
    many = [f"duty{number}@port.example" for number in range(300)]
    assert "40 of the 40 addresses tried (300 are listed)" in await probe(settings(relay), many)
    relay.refusals |= dict.fromkeys(many[1:], "550 5.1.1 No such user")
    assert "1 of the 5 addresses tried" in await probe(settings(relay), many)
    relay.refusals |= dict.fromkeys(many[1:], "452 4.5.3 Too many recipients")
    assert "1 of the 1 addresses tried" in await probe(settings(relay), many)


@pytest.mark.parametrize("tls", ["tls", "starttls"])
async def test_a_certificate_of_an_unknown_authority_names_ca_file(certify, tls):
    async with SmtpReceiver(**{tls: certify()[0]}) as relay:
        with pytest.raises(Unreachable, match="set `ca_file`"):
            await probe(settings(relay, tls=tls))


async def test_a_probe_without_a_list_still_names_a_recipient(relay):
    relay.recipient_refusal = "554 5.7.1 Access denied"
    with pytest.raises(Unreachable, match="Access denied"):
        await probe(settings(relay))


async def test_a_probe_sends_nothing_and_notes_a_certificate_near_expiry(certify):
    context, ca_file = certify(not_after=datetime.now(UTC) + timedelta(days=5, hours=1))
    async with SmtpReceiver(starttls=context) as relay:
        report = await probe(settings(relay, tls="starttls", ca_file=ca_file))
    assert "expires in 5 days" in report
    assert relay.arrivals == []


async def test_a_probe_names_the_relay_that_refuses_the_sender(relay, spare):
    spare.refusals[SENDER] = "550 Not from you"
    with pytest.raises(Unreachable, match=f"{spare.port}: the sender was refused: 550"):
        await probe(with_fallback(relay, spare))

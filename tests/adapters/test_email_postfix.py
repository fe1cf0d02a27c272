"""The email adapter against Debian's Postfix, with Dovecot checking the logins."""

import asyncio

import pytest

from adapters.email import EmailAdapter, EmailSettings
from gateway.contract import Declined, Receipt, Refused, Retry, Unreachable
from gateway.testing import WARNING, FakeContext, make_delivery, make_product, running
from tests.mail_servers import ACCOUNT, Dovecot, Postfix, TokenServer
from tests.servers import PASSWORD

ABROAD = [f"duty{number}@abroad.example" for number in range(6)]
STRICT = {
    "smtpd_tls_security_level": "encrypt",
    "smtpd_helo_required": "yes",
    "smtpd_helo_restrictions": "reject_invalid_helo_hostname, reject_non_fqdn_helo_hostname",
    "smtpd_sender_restrictions": "reject_non_fqdn_sender",
    "smtpd_recipient_restrictions": "reject_non_fqdn_recipient",
    "smtpd_relay_restrictions": "permit_sasl_authenticated, reject",
    "smtpd_data_restrictions": "reject_unauth_pipelining",
    "strict_rfc821_envelopes": "yes",
}
LIMITS_APPLY = {"smtpd_client_event_limit_exceptions": ""}


@pytest.fixture
async def tokens():
    async with TokenServer() as server:
        yield server


@pytest.fixture
async def strict(program, tokens, monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "bare")
    async with (
        Dovecot(program, tokens) as dovecot,
        Postfix(program, **STRICT, **dovecot.for_postfix) as postfix,
    ):
        postfix.settings |= {"tls": "starttls", "ca_file": postfix.ca_file, "connections": 3}
        yield postfix


async def send_each(mail, addresses):
    product = make_product()
    sends = (mail.send(make_delivery(product=product, address=address)) for address in addresses)
    return await asyncio.gather(*sends, return_exceptions=True)


async def probe(**table):
    context = FakeContext(listed=["desk@example.org", ABROAD[0]])
    return await EmailAdapter(EmailSettings.model_validate(table), context).probe()


@pytest.mark.parametrize(
    ("dead", "limits"),
    [
        (range(12), {}),
        (range(0, 100, 3), {}),
        (range(5, 100, 8), {"smtpd_hard_error_limit": 2, "smtpd_recipient_limit": 20}),
    ],
    ids=["12 together", "every third", "hangs up early"],
)
async def test_dead_addresses_in_a_shared_mail_hold_up_nobody(program, dead, limits):
    addresses = [f"{'dead' if n in dead else 'desk'}{n}@example.org" for n in range(100)]
    living, product = sorted(a for a in addresses if a.startswith("desk")), make_product()
    # Each of Postfix's delays is made so long that a single one would fail the test.
    async with (
        Postfix(program, smtpd_error_sleep_time="60s", **limits) as postfix,
        running(EmailAdapter, **postfix.settings, recipients_per_message=100) as mail,
    ):
        batch = [make_delivery(product=product, address=address) for address in addresses]
        results = await mail.send_batch(batch)
        assert list(map(type, results)) == [Refused if n in dead else Receipt for n in range(100)]
        assert await postfix.delivered(len(living)) == living


async def test_refusals_do_not_add_up_on_a_connection_from_mail_to_mail(program):
    addresses = [*(f"dead{number}@example.org" for number in range(25)), "desk@example.org"]
    async with (
        Postfix(program, smtpd_error_sleep_time="60s") as postfix,
        running(EmailAdapter, **postfix.settings, connections=1) as mail,
    ):
        assert list(map(type, await send_each(mail, addresses))) == [Refused] * 25 + [Receipt]


async def test_a_strict_relay_takes_mail_over_starttls_with_a_password(strict):
    table = strict.settings | {"username": ACCOUNT, "password": PASSWORD}
    assert "2 listed addresses over TLS" in await probe(**table)
    async with running(EmailAdapter, **table) as mail:
        await send_each(mail, ABROAD)
    assert await strict.delivered(len(ABROAD)) == ABROAD
    mail = strict.mails()[0]
    assert mail.get_payload() == WARNING
    assert "from [127.0.0.1]" in mail["Received"] and "ESMTPSA" in mail["Received"]


async def test_the_probe_finds_what_a_strict_relay_objects_to(strict):
    login = {"username": ACCOUNT, "password": PASSWORD}
    for mistake, said in [
        ({}, "554 5.7.1 .* Access denied. See that the relay lets this login"),
        ({"tls": "none"}, "530 5.7.0 Must issue a STARTTLS"),
        (login | {"ehlo_name": "bare"}, "need fully-qualified hostname"),
        (login | {"password": "wrong"}, r"login was refused \(535\); check `username`"),
    ]:
        with pytest.raises(Unreachable, match=said):
            await probe(**strict.settings | mistake)
    assert strict.mails() == []


async def test_a_missing_login_is_not_blamed_on_the_mailboxes(strict):
    async with running(EmailAdapter, **strict.settings) as mail:
        assert set(map(type, await send_each(mail, ABROAD))) == {Declined}


async def test_the_probe_finds_a_relay_that_serves_only_its_own_domain(program):
    async with Postfix(program, mynetworks="") as postfix:
        with pytest.raises(Unreachable, match=r"own domain.* 454 4\.7\.1"):
            await probe(**postfix.settings)


async def test_xoauth2_logs_in_and_replaces_a_token_that_was_revoked(strict, tokens):
    table = strict.settings | {"username": ACCOUNT, "oauth": tokens.settings(), "connections": 1}
    async with running(EmailAdapter, **table) as mail:
        await send_each(mail, ABROAD)
        assert await strict.delivered(len(ABROAD)) == ABROAD
        assert "sasl_method=XOAUTH2" in strict.log and len(tokens.grants) == 1
        tokens.valid.clear()
        assert "takes the sender" in await mail.probe()
        assert len(tokens.grants) == 2


async def test_a_limit_on_connections_costs_no_attempt(program):
    addresses = sorted(f"desk{number}@example.org" for number in range(40))
    async with (
        Postfix(program, smtpd_client_connection_count_limit=3, **LIMITS_APPLY) as postfix,
        running(EmailAdapter, **postfix.settings) as mail,
    ):
        assert set(map(type, await send_each(mail, addresses))) == {Receipt}
        assert await postfix.delivered(40) == addresses


@pytest.mark.parametrize("limit", ["message", "recipient"])
async def test_mail_over_a_rate_limit_is_worth_retrying(program, limit):
    limits = {f"smtpd_client_{limit}_rate_limit": 4, **LIMITS_APPLY}
    async with (
        Postfix(program, **limits) as postfix,
        running(EmailAdapter, **postfix.settings) as mail,
    ):
        results = await send_each(mail, ABROAD)
    assert sum(isinstance(result, Receipt) for result in results) == 4
    assert sum(isinstance(result, Retry) for result in results) == 2

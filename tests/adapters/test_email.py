"""What the email adapter writes, and what it makes of each reply."""

import asyncio
from base64 import b64encode
from email import message_from_bytes, policy

import dkim
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from pydantic import ValidationError

from adapters.email import EmailAdapter, EmailSettings
from gateway.contract import Attachment, Declined, Receipt, Refused, Retry, Unreachable
from gateway.mocks import SmtpReceiver
from gateway.testing import WARNING, AdapterContract, make_delivery, make_product, running

DESK = "desk@example.org"
SENDER = "alerts@example.org"
MAP = Attachment("map.png", "image/png", bytes(range(256)) * 40)
KINDS = (Declined, Refused, Unreachable, Retry)
AWKWARD_TEXTS = {
    "plain": WARNING,
    "dots": WARNING + ".\n..\n.QUIT\n",
    "accents": WARNING + "Evacúe la costa.  \n.\n" + "ñ" * 100 + "." * 200 + "\n",
    "long line": WARNING + "." * 3000 + "\n",
    "controls": WARNING + "a\rb\x00c=41\n\n\n",
}


def settings(relay, **more):
    return {"host": relay.host, "port": relay.port, "tls": "none", "sender": SENDER, **more}


def parsed(arrival):
    return message_from_bytes(arrival.raw, policy=policy.default)


class TestEmail(AdapterContract):
    adapter_type = EmailAdapter
    address = DESK
    secrets = ("high-ground",)
    carries_key = True

    def make_receiver(self):
        return SmtpReceiver(login=("gateway", self.secrets[0]))

    def settings(self, receiver):
        return settings(receiver, username="gateway", password=self.secrets[0])

    def refuse_for_good(self, receiver):
        receiver.refusals[DESK] = "550 5.1.1 No such user"
        return True


@pytest.fixture(params=[True, False], ids=["pipelining", "lockstep"])
async def relay(request):
    async with SmtpReceiver(pipelining=request.param) as receiver:
        yield receiver
    assert receiver.errors == []


@pytest.fixture
async def mail(relay):
    async with running(EmailAdapter, **settings(relay, recipients_per_message=50)) as adapter:
        yield adapter


@pytest.mark.parametrize("text", AWKWARD_TEXTS.values(), ids=AWKWARD_TEXTS)
async def test_the_bulletin_arrives_untouched(mail, relay, text):
    receipt = await mail.send(make_delivery(text, address=DESK))
    assert (receipt.state, receipt.detail) == ("sent", "250 2.0.0 Queued")
    assert relay.arrivals[0].text == text


async def test_a_mail_is_readable_raw_and_says_level_and_area(mail, relay):
    await mail.send(make_delivery(address=DESK, key="p1.7"))
    (arrival,) = relay.arrivals
    assert arrival.raw.endswith(WARNING.replace("\n", "\r\n").encode())
    assert b"Subject: Tsunami Warning: Oregon\r\n" in arrival.raw
    assert arrival.key == "<p1.7@example.org>"
    assert parsed(arrival)["Auto-Submitted"] == "auto-generated"


async def test_a_test_is_labelled_in_the_body_too(mail, relay):
    await mail.send(make_delivery(status="test", address=DESK))
    assert relay.arrivals[0].text == f"TEST\n\n{WARNING}"


@pytest.mark.parametrize("place", ["Añasco " * 30, "a\r\nBcc: x", "=?utf-8?q?=0Ax?=", "x" * 1200])
async def test_a_subject_stays_one_text(mail, relay, place):
    product = make_product(places=[place])
    await mail.send(make_delivery(product=product, address=DESK, key="odd key\r\nBcc: x"))
    message = parsed(relay.arrivals[0])
    assert (message["Subject"], message["Bcc"]) == (product.subject, None)


@pytest.mark.parametrize("text", [WARNING, AWKWARD_TEXTS["accents"]], ids=["7bit", "quoted"])
async def test_personal_links_are_in_the_footer_and_headers(mail, relay, text):
    acknowledge, leave = "https://example.org/a?t=41", "https://example.org/u/" + "x" * 200
    await mail.send(
        make_delivery(text, address=DESK, acknowledge_url=acknowledge, unsubscribe_url=leave)
    )
    (arrival,) = relay.arrivals
    assert arrival.text.startswith(text)
    assert {acknowledge, leave} < set(arrival.text.splitlines())
    assert f"List-Unsubscribe: <{leave}>\r\n".encode() in arrival.raw
    assert parsed(arrival)["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"


async def test_attachments_go_only_to_those_who_may_have_them(mail, relay):
    odd = Attachment('mapa "ñ"\r\n.png', "image/png\r\nX: y", b"")
    product = make_product(attachments=[MAP, odd])
    public = make_delivery(product=product, address="public@example.org", attachments=())
    await mail.send_batch([make_delivery(product=product, address=DESK), public])
    got = {arrival.address: list(parsed(arrival).iter_attachments()) for arrival in relay.arrivals}
    assert got[public.address] == []
    assert [(part.get_filename(), part.get_content()) for part in got[DESK]] == [
        (MAP.name, MAP.content),
        (odd.name, b""),
    ]
    assert [arrival.text for arrival in relay.arrivals] == [WARNING, WARNING]


async def test_attachments_too_large_for_the_relay_do_not_cost_the_bulletin():
    async with (
        SmtpReceiver(most_bytes=5000) as relay,
        running(EmailAdapter, **settings(relay)) as mail,
    ):
        product = make_product(attachments=[MAP])
        receipt = await mail.send(make_delivery(product=product, address=DESK))
    assert "without attachments" in receipt.detail
    assert relay.arrivals[0].text == WARNING


@pytest.mark.parametrize(
    ("who", "reply", "failure"),
    [
        (DESK, "550 5.1.1 No such user", Refused),
        (DESK, "450 4.2.0 Greylisted", Retry),
        (DESK, "452 4.2.2 Mailbox full", Retry),
        (DESK, "552 Too many recipients", Retry),
        (DESK, "550 5.2.1 Sender address rejected, or so the words say", Refused),
        (DESK, "550 No such user", Declined),
        (DESK, "550 5.1.8 Who are you", Declined),
        (DESK, "554 5.7.1 Relay access denied", Declined),
        (DESK, "553 5.7.1 Sender address rejected: not owned", Declined),
        (DESK, "530 5.7.0 Log in first", Declined),
        (DESK, "421 4.3.2 Shutting down", Retry),
        (SENDER, "550 5.7.1 Not from you", Unreachable),
    ],
)
async def test_a_refusal_is_classed_and_the_next_mail_goes(mail, relay, who, reply, failure):
    relay.refusals[who] = reply
    with pytest.raises(failure, match=reply) as caught:
        await mail.send(make_delivery(address=DESK))
    assert next(kind for kind in KINDS if isinstance(caught.value, kind)) is failure
    relay.refusals.clear()
    await mail.send(make_delivery(address=DESK))
    assert len(relay.arrivals) == 1


async def test_a_batch_has_a_result_per_recipient_and_hides_them_from_each_other(mail, relay):
    product = make_product()
    addresses = [f"desk{number}@example.org" for number in range(9)] + ["x>\r\nRSET"]
    relay.most_recipients = 3
    relay.refusals = {addresses[1]: "550 Unknown", addresses[5]: "451 Later"}
    deliveries = [make_delivery(product=product, address=address) for address in addresses]
    deliveries[2].acknowledge_url = "https://example.org/mine"
    results = await mail.send_batch(deliveries)
    failures = {at: type(got) for at, got in enumerate(results) if not isinstance(got, Receipt)}
    assert failures == {1: Declined, 5: Retry, 9: Refused}
    assert sorted(arrival.address for arrival in relay.arrivals) == [
        address for at, address in enumerate(addresses) if at not in failures
    ]
    for arrival in relay.arrivals:
        personal = arrival.address == addresses[2]
        assert (b"desk" in arrival.raw, b"/mine" in arrival.raw) == (personal, personal)


@pytest.mark.parametrize("at", [0, 4, 19])
@pytest.mark.parametrize(
    "reply", ["554 5.7.1 Sender address rejected", "530 5.7.0 Log in", "421 4.7.0 Go away"]
)
async def test_one_recipients_reply_costs_the_others_nothing(mail, relay, reply, at):
    product = make_product()
    addresses = [f"desk{number}@example.org" for number in range(20)]
    relay.refusals[addresses[at]] = reply
    results = await mail.send_batch([make_delivery(product=product, address=a) for a in addresses])
    assert reply in str(results.pop(at))
    assert all(isinstance(result, Receipt) for result in results)
    del addresses[at]
    assert sorted(arrival.address for arrival in relay.arrivals) == sorted(addresses)


async def test_a_relay_that_hangs_up_on_every_recipient_is_not_asked_about_each(mail, relay):
    product = make_product()
    relay.recipient_refusal = "421 4.3.2 Not now"
    batch = [make_delivery(product=product, address=f"d{n}@example.org") for n in range(50)]
    assert all(isinstance(result, Retry) for result in await mail.send_batch(batch))
    assert relay.connections_made < 15


async def test_a_batch_that_runs_out_of_time_keeps_the_results_that_it_has(relay):
    product = make_product()
    relay.most_recipients = 2
    relay.on_arrival = lambda _: setattr(relay, "delay", 60 * (len(relay.arrivals) > 2))
    batch = [make_delivery(product=product, address=f"d{n}@example.org") for n in range(4)]
    table = settings(relay, recipients_per_message=4, timeout_seconds=1.5)
    async with running(EmailAdapter, **table) as mail:
        results = await mail.send_batch(batch)
    assert list(map(type, results)) == [Receipt, Receipt, Retry, Retry]


@pytest.mark.parametrize("stage", ["recipient_refusal", "message_refusal"])
async def test_every_line_of_a_refusal_is_kept(mail, relay, stage):
    setattr(relay, stage, "550-5.7.26 No DKIM\r\n550-5.7.26 and\x1bno SPF.\r\n550 5.7.26 See help")
    with pytest.raises(Declined) as caught:
        await mail.send(make_delivery(address=DESK))
    assert str(caught.value) == "550 5.7.26 No DKIM and no SPF. See help"


async def test_a_repeat_in_another_batch_keeps_its_message_id(mail, relay):
    product = make_product()
    batch = [make_delivery(product=product, address=f"{name}@example.org") for name in "ab"]
    await mail.send_batch(batch)
    await mail.send_batch(batch[1:])
    assert len({arrival.key for arrival in relay.arrivals}) == 1


async def test_dkim_verifies_and_covers_the_unsubscribe_headers(relay, tmp_path):
    key = rsa.generate_private_key(65537, 2048)
    pem, der = serialization.Encoding.PEM, serialization.Encoding.DER
    (tmp_path / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    public = key.public_key().public_bytes(der, serialization.PublicFormat.SubjectPublicKeyInfo)
    records = {b"one._domainkey.example.org.": b"v=DKIM1; p=" + b64encode(public)}
    products = [make_product(text, places=["Añasco " * 20]) for text in AWKWARD_TEXTS.values()]
    signing = {"selector": "one", "key_file": tmp_path / "key.pem"}
    async with running(EmailAdapter, **settings(relay, dkim=signing)) as mail:
        await asyncio.gather(
            *(
                mail.send(make_delivery(product=product, address=DESK, unsubscribe_url=url))
                for product in [*products, make_product(attachments=[MAP])]
                for url in (None, "https://example.org/u")
            )
        )
    assert len(relay.arrivals) == 12
    for arrival in relay.arrivals:
        assert dkim.verify(arrival.raw, dnsfunc=lambda name, **_: records[name])
        covered = "list-unsubscribe:list-unsubscribe-post" in parsed(arrival)["DKIM-Signature"]
        assert covered == (b"example.org/u" in arrival.raw)


@pytest.mark.parametrize(
    ("written", "clean"),
    [
        (" Desk@Example.ORG ", DESK),
        ("Duty Desk <desk@example.org>", DESK),
        ("mailto:desk@example.org", DESK),
        ("o'hare+x@bücher.example", "o'hare+x@xn--bcher-kva.example"),
    ],
)
def test_addresses_are_read_as_people_write_them(written, clean):
    assert EmailAdapter.clean_address(written) == clean


@pytest.mark.parametrize(
    "written",
    [
        "",
        "desk",
        "desk@example",
        f"{DESK}; {DESK}",
        f"{DESK}\nBcc: x",
        "a..b@example.org",
        "ñ@a.org",
    ],
)
def test_a_bad_address_is_named(written):
    with pytest.raises(ValueError, match=r"address|ASCII"):
        EmailAdapter.clean_address(written)


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ({"sender": "alerts"}, "not one email address"),
        ({"password": "high-ground"}, "both username and password"),
        ({"ca_file": "absent.pem"}, "cannot read PEM certificates from absent.pem"),
        ({"dkim": {"selector": "a", "key_file": __file__}}, "RSA private key"),
    ],
)
def test_a_mistake_in_the_settings_is_named(mistake, message):
    with pytest.raises(ValidationError, match=message) as caught:
        EmailSettings.model_validate({"host": "127.0.0.1", "sender": SENDER, **mistake})
    assert "high-ground" not in str(caught.value)

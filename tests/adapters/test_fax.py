"""Email to fax."""

import re

import pytest

from adapters.fax import FaxAdapter, FaxSettings
from gateway.contract import Attachment, Retry
from gateway.mocks.fax import FaxReceiver
from gateway.testing import WARNING, AdapterContract, FakeContext, make_delivery, running

NUMBER = "+12025550100"


def table(port, **more):
    relay = {"host": "127.0.0.1", "port": port, "tls": "none", "sender": "alerts@example.org"}
    return relay | {"address_pattern": "{number}@fax.example.org"} | more


async def fax(delivery, **settings):
    async with (
        FaxReceiver() as gateway,
        running(FaxAdapter, **table(gateway.port, **settings)) as adapter,
    ):
        await adapter.send(delivery)
    assert gateway.errors == []
    return gateway.arrivals[0]


class TestFax(AdapterContract):
    adapter_type = FaxAdapter
    address = NUMBER
    secrets = ("a-relay-password",)
    carries_key = True

    def make_receiver(self):
        return FaxReceiver(login=("desk", self.secrets[0]))

    def settings(self, receiver):
        return table(receiver.port, username="desk", password=self.secrets[0])

    def refuse_for_good(self, receiver):
        receiver.refusals["12025550100@fax.example.org"] = "550 5.1.1 Not a fax line"
        return True

    async def test_a_gateway_that_never_greets_times_out(self, receiver):
        receiver.behaviour = "stall"
        async with running(FaxAdapter, **table(receiver.port, timeout_seconds=0.3)) as adapter:
            with pytest.raises(Retry):
                await adapter.send(make_delivery(address=NUMBER))


async def test_the_probe_offers_a_listed_number_and_a_fallback_takes_over():
    async with FaxReceiver() as gateway, FaxReceiver() as spare:
        gateway.refusals["12025550100@fax.example.org"] = "554 5.7.1 No credit"
        both = table(gateway.port, fallback={"host": spare.host, "port": spare.port, "tls": "none"})
        async with running(FaxAdapter, FakeContext(listed=[NUMBER]), **both) as adapter:
            with pytest.raises(Retry, match="No credit"):
                await adapter.probe()
            assert adapter.fall_back("nothing gets through")
            await adapter.send(make_delivery(address=NUMBER))
    assert len(spare.arrivals) == 1


@pytest.mark.parametrize("content", ["body", "attachment"])
async def test_the_page_is_the_bulletin_between_labels_without_links_or_graphics(content):
    text = WARNING + ".\nEvacúe\n"
    delivery = make_delivery(
        text,
        status="test",
        address=NUMBER,
        acknowledge_url="https://example.org/a",
        unsubscribe_url="https://example.org/u",
        attachments=(Attachment("map.png", "image/png", b"map"),),
    )
    arrival = await fax(delivery, content=content)
    assert (arrival.address, arrival.text) == (NUMBER, f"TEST\n\n{text}\nTEST\n")
    assert (b"bulletin.txt" in arrival.raw) == (content == "attachment")
    assert b"https" not in arrival.raw and b"map.png" not in arrival.raw


@pytest.mark.parametrize(
    ("pattern", "mailbox"), [("FAX={e164}", b"FAX=+12025550100"), ("{national}", b"2025550100")]
)
async def test_the_address_follows_its_pattern(pattern, mailbox):
    arrival = await fax(make_delivery(address=NUMBER), address_pattern=f"{pattern}@example.org")
    assert arrival.raw.startswith(b"To: %b@example.org\r\n" % mailbox)


@pytest.mark.parametrize(
    ("pattern", "subject"),
    [
        ("{subject}", "TEST - Tsunami Warning: Oregon"),
        ("Tsunami alert", "TEST - Tsunami alert"),
        ("{contact}: {heading}", "TEST - Port Bcc: {number}: WEPA41 PAAQ 140312"),
        ("+12025550199", "+12025550199"),
    ],
)
async def test_a_subject_in_words_starts_with_the_label(pattern, subject):
    delivery = make_delivery(status="test", address=NUMBER, contact="Port\r\nBcc: {number}")
    assert (await fax(delivery, subject_pattern=pattern)).subject == subject


@pytest.mark.parametrize("written", ["+1 (202) 555-0100", "'+12025550100", '="+12025550100"'])
def test_spellings_of_a_number_are_one_address(written):
    assert FaxAdapter.clean_address(written) == NUMBER


@pytest.mark.parametrize(
    "written",
    ["2025550100", "+1 202 555", "+999 1234567", "+1 202 555 0100 x12", "+1 800 FLOWERS", "+"],
)
def test_a_number_that_cannot_be_dialled_is_named(written):
    with pytest.raises(ValueError, match=re.escape(written)):
        FaxAdapter.clean_address(written)


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ({"address_pattern": "fax@example.org"}, "must make an email address"),
        ({"address_pattern": "{number}"}, "must make an email address"),
        ({"address_pattern": "{fax}@example.org"}, "is no field"),
        ({"subject_pattern": "{subject"}, "no partner"),
    ],
)
def test_a_wrong_pattern_is_explained(keys, error):
    with pytest.raises(ValueError, match=error):
        FaxSettings.model_validate(table(2526, **keys))

"""Deliveries to the public, which are queued after the commit."""

import asyncio

import pytest

from gateway.intake.public import PublicAudience
from tests.samples import alert

pytestmark = pytest.mark.both_stores

PUBLIC = """
[lists.public]
file = "public.csv"
primary = false
[subscriptions]
channel = "mail"
[channels.sms]
adapter = "sms"
"""
ROUTE = "[[routes]]\nchannels = {}\nlists = {}\nlevels = {}\n".format
WARNINGS_TO_FOCAL = ROUTE(["mail"], ["focal"], ["warning"])


@pytest.fixture
def may_go_on(monkeypatch):
    """Until it is set, queueing for the public stands still, as if behind a long list."""
    event, pages = asyncio.Event(), PublicAudience.pages

    async def held_back(audience, database):
        await event.wait()
        async for page in pages(audience, database):
            yield page

    monkeypatch.setattr(PublicAudience, "pages", held_back)
    return event


async def test_the_public_follows_the_primary_recipients_and_nobody_gets_two(rig, monkeypatch):
    monkeypatch.setattr("gateway.intake.public.PAGE", 7)
    public = "".join(f"p{n}@example.org\n" for n in range(60))
    (rig.folder / "public.csv").write_text(f"email\nPOINT@example.org\n{public}")
    rig.configure(
        '[lists.public]\nfile = "public.csv"\nprimary = false',
        routes='[[routes]]\nchannels = ["mail"]\nlists = ["public", "focal"]\n',
    )
    await rig.start()
    first = await rig.submit(alert())
    await rig.submit(alert(None, ends="warning"))
    entries = [entry for entry in await rig.settled() if entry.product == first]
    assert [entry.audience for entry in entries[:3]] == ["primary", "primary", "public"]
    subjects = {}
    for mail in rig.smtp.arrivals:
        subjects.setdefault(mail.address, []).append(mail.subject.split(":")[0])
    assert len(subjects) == 62
    assert all(got == ["Tsunami Warning", "Tsunami Cancellation"] for got in subjects.values())


@pytest.mark.parametrize("public", ["public", "subscribers"])
async def test_a_primary_recipient_first_gets_what_they_are_owed_as_one_of_the_public(
    rig, may_go_on, public
):
    addresses = ["point@example.org", "reader@example.org"]
    (rig.folder / "public.csv").write_text("\n".join(["email", *addresses]))
    rig.configure(PUBLIC, routes=ROUTE(["mail"], [public], ["watch"]) + WARNINGS_TO_FOCAL)
    await rig.start()
    for address in addresses:
        row = {"address": address, "areas": "", "levels": "", "language": "en", "confirmed": 1}
        await rig.gateway.database.write(lambda tx, row=row: tx.insert("subscribers", **row))
    await rig.submit(alert("watch"))
    await rig.submit(alert("warning", ends="watch"))
    await rig.smtp.wait_for(3)
    assert not rig.deliveries(recipient="reader@")  # the warning did not wait for the whole list
    may_go_on.set()
    await rig.settled()
    for address in addresses:
        got = [mail.subject.split(":")[0] for mail in rig.smtp.arrivals if mail.address == address]
        assert got == ["Tsunami Watch", "Tsunami Warning"]


async def test_their_other_addresses_keep_their_order(rig, may_go_on):
    (rig.folder / "public.csv").write_text(
        "name,email,sms,levels\n"
        "Desk,,+18085550100,watch\n"
        "Point,point@example.org,+18085550100,advisory\n"
    )
    rig.configure(PUBLIC, routes=ROUTE(["mail", "sms"], ["public"], []) + WARNINGS_TO_FOCAL)
    await rig.start()
    earlier = [
        await rig.submit(alert("watch")),
        await rig.submit(alert("advisory", zones="CAZ006")),
    ]
    await rig.submit(alert("warning", zones="WAZ001"))
    may_go_on.set()
    assert [entry.product for entry in await rig.settled(channel="sms")] == earlier

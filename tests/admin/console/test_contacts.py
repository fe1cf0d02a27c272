from datetime import UTC, datetime, timedelta

from tests.drills.support import link_in
from tests.samples import alert
from tests.site.bulletins import publish
from tests.users import PASSWORD, users_table

CONTACTS = """\
name,email,areas,deputy
Harbour master,harbour@example.org,Oregon,Pilot <b>station</b>
Pilot <b>station</b>,pilot@example.org,Hawaii,
Lighthouse,light@example.org,,
"""


def card_of(page, name):
    """The words of one contact's card."""
    cards = page.words.split("Search", 1)[1].split("Mark as ")
    return next(card for card in cards if f"{name} List: focal" in card)


async def test_the_page_shows_paths_the_last_test_and_what_each_would_get(rig, visitor):
    rig.configure(contacts=CONTACTS)
    rig.smtp.refusals["light@example.org"] = "550 5.1.1 No such mailbox"
    await rig.start()
    await visitor.log_in()
    assert "No communication test has run" in (await visitor.get("/console/contacts")).words
    await rig.act("start-commtest")
    await rig.settled()
    (mail,) = (mail for mail in rig.smtp.arrivals if mail.address == "harbour@example.org")
    async with rig.http.post(link_in(mail)) as response:
        assert response.status == 200

    page = await visitor.get("/console/contacts")
    harbour, light = card_of(page, "Harbour master"), card_of(page, "Lighthouse")
    assert "✓ confirmed mail harbour@example.org" in harbour
    gets, misses = harbour.split("Would not get")
    assert "for Oregon" in gets and "every kind of message" in misses
    assert "✗ not reached" in light and "No such mailbox" in light
    assert page.words.index("Lighthouse List") < page.words.index("Harbour master List")
    assert "<b>station" not in page.text
    found = (await visitor.get("/console/contacts?search=PILOT@")).words
    assert "Pilot <b>station</b> List" in found and "Lighthouse" not in found


async def test_someone_is_marked_away_and_their_deputy_is_served(rig, visitor):
    rig.configure(users_table({"Wall": ["view"]}), contacts=CONTACTS)
    await rig.start()
    until = (datetime.now(UTC) + timedelta(days=3)).date().isoformat()
    form = {"contact": "Harbour master", "back": "/console/contacts"}
    await visitor.log_in("Wall", PASSWORD)
    assert (await visitor.act("away", **form, until=until)).status == 403
    await visitor.post("/console/logout")
    await visitor.log_in()
    assert "has passed" in (await visitor.act("away", **form, until="2001-01-01")).words

    page = await visitor.act("away", **form, until=until)
    assert until in card_of(page, "Harbour master")
    assert "Stands in for Harbour master" in card_of(page, "Pilot <b>station</b>")
    product = await publish(rig, alert())
    assert rig.deliveries(product=product, recipient="pilot@")
    assert "Away: 1" not in (await visitor.act("back", **form)).words

"""A deputy is served for someone who is away, and the operator can see who would get what."""

import time
from datetime import UTC, date, datetime, timedelta

import pytest

from gateway.config.absences import office_day, seconds_to_midnight, with_absences
from gateway.config.load import load_setup
from gateway.operations.calls import unacknowledged
from gateway.operations.contacts import contact_cards
from gateway.store import absences
from gateway.store.absences import Mark
from tests.escalation.support import with_steps
from tests.rig import Rig, until
from tests.samples import alert

HEADER = "name,email,sms,areas,deputy,away until\n"
NIGHT = "Night desk,night@example.org,,Oregon,Harbour,\n"
HARBOUR = "Harbour,harbour@example.org,,Hawaii,Airport,\n"
AIRPORT = "Airport,airport@example.org,,Guam,,\n"
PEOPLE = HEADER + NIGHT + HARBOUR + AIRPORT
ON_LEAVE = PEOPLE.replace("away until", "away").replace("Harbour,\n", "Harbour,yes\n")


def in_days(days):
    return str(datetime.now(UTC).date() + timedelta(days=days))


async def told_of(rig, text):
    product = await rig.submit(text)
    return {each.contact for each in await rig.settled(product=product, channel="mail")}


def served(router, column="email"):
    found = router.primary_contacts(["focal"])
    wanted = (each for each in found if "US-OR" in each.filter.areas)
    return {each.name for each in wanted if column in dict(each.addresses)}


def cards(rig, tx=None):
    found = contact_cards(tx, load_setup(rig.path), time.time())
    return {card.name: card for card in found.cards}


@pytest.mark.both_stores
async def test_the_deputy_is_served_and_asked_in_their_place_also_after_a_restart(rig):
    rig.configure(contacts=PEOPLE)
    await rig.start()
    said = await rig.act("away", contact="night DESK", until=in_days(5))
    assert said == f"Night desk is away until {in_days(5)}. Harbour is served in their place."
    await rig.stop()
    await rig.start()
    assert await told_of(rig, alert()) == {"Harbour"}
    (mail,) = rig.smtp.arrivals
    assert "Oregon" in mail.subject and mail.subject.endswith("deputy for Night desk (away)")
    assert "They are away. Please act in their place." in " ".join(mail.text.split())
    history = rig.query(rig.gateway.alerts.history)
    calls = rig.query(unacknowledged, history, rig.gateway.setup, time.time())
    assert [call.contact for call in calls] == ["Harbour"]

    assert await rig.act("back", contact="Night desk") == "Night desk is back, and is served again."
    assert await told_of(rig, alert(None, ends="warning")) == {"Night desk", "Harbour"}


async def test_someone_who_was_told_before_they_left_still_hears_of_the_end(rig):
    rig.configure(contacts=PEOPLE)
    await rig.start()
    assert await told_of(rig, alert()) == {"Night desk"}
    await rig.act("away", contact="Night desk", until=in_days(5))
    assert await told_of(rig, alert(None, ends="warning")) == {"Night desk", "Harbour"}


async def test_the_line_of_deputies_is_followed_and_nobody_is_missed_at_its_end(rig):
    rig.configure(contacts=PEOPLE)
    await rig.start()
    await rig.act("away", contact="Night desk", until=in_days(5))
    said = await rig.act("away", contact="Harbour", until=in_days(5))
    assert f"Night desk is away until {in_days(5)}. Airport is served" in said
    assert served(rig.gateway.setup.router) == {"Airport"}
    said = await rig.act("away", contact="Airport", until=in_days(5))
    assert said.startswith("Needs attention: Airport is away") and "Warning" not in said
    assert said.count("They are still served") == 3
    assert await told_of(rig, alert()) == {"Night desk"}


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("Night desk,night@example.org,,Oregon,,yes\n", "Night desk has no deputy"),
        ("Night desk,night@example.org,,Oregon,Harbor,yes\n", 'did you mean "Harbour"?'),
        ("Night desk,night@example.org,,Oregon,Night desk,yes\n", "is away too"),
        (
            "Night desk,night@example.org,,Oregon,Boat,yes\nBoat,,+18085550101,Guam,,\n",
            "their deputy, Boat, has no address on their channels",
        ),
    ],
)
async def test_without_a_deputy_who_can_be_reached_they_are_served_with_a_warning(rig, row, words):
    rig.configure(contacts=HEADER.replace(" until", "") + row + HARBOUR)
    card = cards(rig)["Night desk"]
    assert card.is_away and words in card.warnings[0] and card.gets[0].channels == ("mail",)


async def test_a_path_that_the_deputy_lacks_stays_with_the_contact(rig):
    with_steps(
        rig, "", contacts=ON_LEAVE.replace("night@example.org,", "night@example.org,+18085550101")
    )
    rig.path.write_text(rig.path.read_text().replace('["mail"]', '["mail", "sms"]'))
    router = with_absences(load_setup(rig.path), {}, time.time()).router
    assert (served(router), served(router, "sms")) == ({"Harbour"}, {"Night desk"})
    assert "has no address in sms" in cards(rig)["Night desk"].warnings[0]


async def test_an_absence_ends_at_its_date_in_the_time_zone_of_the_office(rig):
    rig.configure(contacts=PEOPLE, gateway='timezone = "Pacific/Auckland"')
    setup, marks = load_setup(rig.path), {"Night desk": Mark(date(2031, 7, 10))}

    def at(text):
        return datetime.fromisoformat(f"2031-07-{text}Z").timestamp()

    assert served(with_absences(setup, marks, at("09T11:59")).router) == {"Harbour"}
    assert served(with_absences(setup, marks, at("09T12:00")).router) == {"Harbour", "Night desk"}
    assert served(with_absences(setup, marks, at("10T12:00")).router) == {"Night desk"}
    assert office_day(setup, at("09T12:00")) == date(2031, 7, 10)
    assert seconds_to_midnight(setup, at("09T11:59")) == 60


async def test_the_daemon_ends_an_absence_by_itself(rig, monkeypatch):
    rig.configure(contacts=PEOPLE)
    await rig.start()
    await rig.act("away", contact="Night desk", until=in_days(2))
    later = datetime.now(UTC).date() + timedelta(days=4)
    monkeypatch.setattr("gateway.config.absences.office_day", lambda *_: later)
    assert 0 < await rig.gateway.reloader.follow_absences() <= 60
    assert served(rig.gateway.setup.router) == {"Night desk"}
    assert not rig.query(absences.marks)


async def test_an_operator_overrules_the_list_until_the_list_says_something_else(rig):
    rig.configure(contacts=ON_LEAVE)
    await rig.start()
    assert served(rig.gateway.setup.router) == {"Harbour"}
    await rig.act("back", contact="Night desk")
    await rig.act("reload")
    assert served(rig.gateway.setup.router) == {"Night desk"}
    (rig.folder / "focal.csv").write_text(PEOPLE)
    await rig.act("reload")
    await until(lambda: not rig.query(absences.marks))
    (rig.folder / "focal.csv").write_text(ON_LEAVE)
    await until(lambda: served(rig.gateway.setup.router) == {"Harbour"})


async def test_a_step_passes_over_a_deputy_who_is_away(rig):
    with_steps(rig, '{ after_minutes = 5, to = "deputy", channels = ["mail"] }', contacts=PEOPLE)
    await rig.start()
    await rig.act("away", contact="Harbour", until=in_days(5))
    assert await told_of(rig, alert()) == {"Night desk"}
    await rig.duties.escalator.advance(time.time() + 360)
    assert [each.contact for each in await rig.settled(channel="mail") if each.step] == ["Airport"]


async def test_alarms_go_to_the_deputy_of_an_operator_who_is_away(rig):
    (rig.folder / "desk.csv").write_text(
        "name,email,deputy,away\nClerk,clerk@example.org,Airport,y\n"
    )
    more = '[lists.desk]\nfile = "desk.csv"\n[operators]\nchannels = ["mail"]\nlists = ["desk"]'
    rig.configure(more, contacts=PEOPLE)
    await rig.start()
    await rig.post("not a bulletin")
    assert (await rig.smtp.wait_for(1))[0].address == "airport@example.org"


async def test_an_absence_holds_on_every_node(tmp_path, postgres):
    url = postgres.new_database()
    for name in "ab":
        (tmp_path / name).mkdir()
    async with Rig(tmp_path / "a", url) as one, Rig(tmp_path / "b", url) as other:
        for node in (one, other):
            node.configure(contacts=PEOPLE)
            await node.start()
        await one.act("away", contact="Night desk", until=in_days(5))
        await until(lambda: served(other.gateway.setup.router) == {"Harbour"})


async def test_a_wrong_name_or_date_is_refused_with_what_to_write(rig):
    rig.configure(contacts=PEOPLE)
    await rig.start()
    for action, arguments, words in [
        ("away", {"contact": "Nite desk", "until": in_days(2)}, 'did you mean "Night desk"?'),
        ("away", {"contact": "Harbour", "until": in_days(-2)}, "has passed"),
        ("away", {"contact": "Harbour", "until": in_days(400)}, "more than a year"),
        ("away", {"contact": "Harbour", "until": "01/02/2031"}, "year-month-day"),
        ("back", {"contact": "Harbour"}, "Harbour is not away"),
    ]:
        status, answer = await rig.call("POST", f"/api/actions/{action}", json=arguments)
        assert 400 <= status < 500 and words in answer["error"]
    assert not rig.query(absences.marks)


async def test_a_card_says_what_they_would_not_get_and_why(rig):
    contacts = (
        "name,email,sms,areas,levels\nPort,port@example.org,,Saint Lucia,\n"
        "Clinic,clinic@example.org,,Saint Lucia,warning\nBoat,,+17585550101,,\n"
    )
    routes = '[[routes]]\nname = "duty"\nchannels = ["mail"]\nlists = ["focal"]'
    rig.configure(contacts=contacts, routes=routes)
    port, clinic, boat = cards(rig).values()
    what = "Threat messages, information statements and the office's own messages"
    assert port.gets == ((what, ("mail",), "for Saint Lucia"),)
    assert port.misses == (
        ("Warnings, advisories and watches", "none are issued for Saint Lucia"),
        ("Tests and exercises", 'the route "duty" takes only the status actual'),
    )
    assert "their row asks only for the levels warning" in clinic.misses[1].why
    assert "no address for the channels" in boat.misses[0].why
    assert [bool(card.warnings) for card in (port, clinic, boat)] == [False, True, True]


async def test_a_card_says_what_waits_for_approval(rig):
    route = '[[routes]]\nchannels = ["mail"]\nlists = ["focal"]\napprovals = 2'
    rig.configure(contacts=PEOPLE, routes=f"{route}\nrelease_after_minutes = 10")
    assert cards(rig)["Harbour"].gets[0].detail == "for Hawaii, after 2 approvals or 10 min"


async def test_a_card_says_when_the_offices_own_messages_would_miss_them(rig):
    route = '[[routes]]\nchannels = ["mail"]\nlists = ["focal"]\nproducts = ["WE*"]'
    rig.configure(contacts=PEOPLE, routes=route)
    missed = ("The office's own messages", "routes[1] lacks NOXX02 in its products")
    assert missed in cards(rig)["Harbour"].misses


async def test_the_offices_order_goes_to_the_deputy(rig):
    rig.configure(contacts=ON_LEAVE.replace("Night desk", "#2 Station"))
    await rig.start()
    order = ("evacuate", "--area", "Oregon", "--real", "--confirm", "EVACUATE")
    ran = await rig.run("message", *order)
    assert ran.code == 0, ran.err
    assert {each.contact for each in await rig.settled(channel="mail")} == {"Harbour"}
    assert "deputy for #2 Station (away)" in rig.smtp.arrivals[0].subject


async def test_the_command_marks_someone_and_shows_the_last_test(rig):
    rig.configure(contacts=PEOPLE)
    await rig.start()
    await rig.gateway.tests.start_now(time.time())
    await rig.settled()
    assert (await rig.run("contacts", "away", "Night desk", "--until", in_days(5))).code == 0
    shown = " ".join((await rig.run("contacts")).out.split())
    for words in (
        "It is still open.",
        "Harbour is served in their place.",
        "Last test unconfirmed Path mail to night@example.org (sent)",
        "for Oregon, as deputy for Night desk, by mail",
    ):
        assert words in shown
    (card,) = (await rig.run("contacts", "show", "harbour", "--json")).lines
    assert card["stands_in_for"] == ["Night desk"]
    (rig.folder / "warning.txt").write_text(alert())
    routed = await rig.run("route", rig.folder / "warning.txt")
    assert "harbour@example.org" in routed.out and "night@example.org" not in routed.out

import json
import re
import threading
import time
from email import message_from_bytes
from types import SimpleNamespace

import pytest

from gateway.site import subscribe
from gateway.site.personal import POSTS_PER_MINUTE
from gateway.store import subscribers
from gateway.store.subscribers import Subscriber
from tests.samples import alert, information

SUBSCRIPTIONS = '[subscriptions]\nchannel = "mail"'
ROUTE = '[[routes]]\nchannels = ["mail"]\nlists = ["focal", "subscribers"]\n'
WISH = {"address": "Reader@example.org", "areas": "US-OR", "levels": "warning", "language": "en"}


@pytest.fixture
async def rig(rig):
    rig.configure(SUBSCRIPTIONS, routes=ROUTE)
    return await rig.start()


async def ask(rig, client="192.0.2.1", **changes):
    headers = {"X-Forwarded-For": client}
    async with rig.http.post(f"{rig.public}/subscribe", data=WISH | changes, headers=headers) as r:
        return r.status, await r.text()


def mails(rig):
    return [mail for mail in rig.smtp.arrivals if mail.address == "reader@example.org"]


async def confirmation_link(rig):
    await rig.settled()
    return re.search(r"http://\S+", mails(rig)[-1].text)[0]


@pytest.mark.both_stores
async def test_nothing_is_sent_until_the_button_behind_the_mailed_link_is_pressed(rig):
    await ask(rig)
    link = await confirmation_link(rig)
    assert b"Oregon</strong>" in (await rig.get(link)).body
    assert rig.query(subscribers.counts) == (0, 0)
    assert (await rig.http.post(link.replace("/confirm/", "/subscription/"))).status == 404

    assert "You are subscribed" in await (await rig.http.post(link)).text()
    for text in (information(), alert(zones="CAZ006"), alert(), alert(None, ends="warning")):
        await rig.submit(text)
    entries = await rig.settled(product="WEPA41")
    assert [mail.subject for mail in mails(rig)[1:]] == [
        "Tsunami Warning: Oregon (in part)",
        "Tsunami Cancellation: Oregon",
    ]
    assert "/ack/" not in mails(rig)[-1].text
    assert entries[-1].audience == "subscriber"


@pytest.mark.both_stores
async def test_a_link_works_once_and_leaving_spends_every_link_mailed_so_far(rig):
    links = []
    for level in ("warning", "watch"):
        await ask(rig, levels=level)
        links.append(await confirmation_link(rig))
    settings_page = (await rig.http.post(links[0])).url
    assert b"works only once" in (await rig.get(links[0])).body
    await rig.http.post(settings_page)
    assert [(await rig.http.post(link)).status for link in links] == [404, 404]
    assert rig.query(subscribers.counts) == (0, 0)

    await ask(rig)
    await rig.http.post(await confirmation_link(rig))
    assert rig.query(subscribers.counts) == (1, 0)


async def test_a_link_with_its_time_in_whole_seconds_works_once(rig):
    """The first release mailed such links."""
    wish = [int(time.time()) - 3600, "reader@example.org", ["US-OR"], ["warning"], "en"]
    link = rig.gateway.links.url("confirm", json.dumps(wish, separators=(",", ":")))
    assert [(await rig.http.post(link)).status for _ in range(2)] == [200, 404]
    assert rig.query(subscribers.counts) == (1, 0)


async def test_every_spelling_of_a_mailbox_counts_toward_one_limit(rig):
    for name in ("kai", "Kai+1", "KAI+a+b", "k.ai", "kai+", "kaia"):
        await ask(rig, address=f"{name}@Example.org")
    mailed = {entry.address.partition("@")[0] for entry in await rig.settled()}
    assert mailed == {"kai", "kai+1", "kai+a+b", "kaia"}


async def test_a_link_is_good_for_two_days(rig, monkeypatch):
    await ask(rig)
    monkeypatch.setattr("gateway.store.subscribers.CONFIRM_WITHIN_SECONDS", -1)
    assert (await rig.http.post(await confirmation_link(rig))).status == 404


@pytest.mark.both_stores
async def test_the_link_in_each_mail_changes_or_ends_the_subscription(rig):
    reader = Subscriber("reader@example.org", (), ("warning",), "en")
    await rig.gateway.database.write(subscribers.save, reader)
    await rig.submit(alert())
    await rig.settled()
    headers = message_from_bytes(mails(rig)[0].raw)
    assert headers["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    link = headers["List-Unsubscribe"].strip("<>")
    assert b"Unsubscribe" in (await rig.get(link)).body

    save = {"action": "save", "areas": "JP", "levels": "threat", "language": "es"}
    assert "quedaron guardados" in await (await rig.http.post(link, data=save)).text()
    assert rig.query(subscribers.get, reader.address)[1:4] == (("JP",), ("threat",), "es")
    one_click = {"List-Unsubscribe": "One-Click"}
    assert (await rig.http.post(link, data=one_click, allow_redirects=False)).status == 200
    await rig.http.post(link, data=save)
    assert rig.query(subscribers.counts) == (0, 0)


@pytest.mark.both_stores
async def test_refusals_in_three_events_suspend_an_address(rig):
    reader = Subscriber("reader@example.org", (), ("warning", "information"), "en")
    await rig.gateway.database.write(subscribers.save, reader)
    rig.smtp.refusals[reader.address] = "550 No such user"
    for texts, counts in [
        ([alert(), alert(), alert(), information()], (1, 0)),
        ([information()], (0, 1)),
    ]:
        for text in texts:
            await rig.submit(text)
            await rig.settled()
        assert rig.query(subscribers.counts) == counts
    link = rig.gateway.links.url("subscription", reader.address)
    assert b"Save to resume" in (await rig.get(link)).body
    await rig.submit(alert())
    await rig.settled()
    assert (len(rig.deliveries(recipient="reader")), rig.alarms()) == (5, [])


async def test_the_form_answers_alike_for_members_and_strangers(rig):
    await rig.gateway.database.write(subscribers.save, Subscriber("a@example.org", (), (), "en"))
    assert await ask(rig, address="a@example.org") == await ask(rig, address="b@example.org")


async def test_the_form_is_limited_for_each_client_and_each_address(rig):
    statuses = [(await ask(rig))[0] for _ in range(11)]
    assert statuses == [200] * 10 + [429]
    assert (await ask(rig, client="192.0.2.2"))[0] == 200
    assert len(await rig.settled()) == 3


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"address": 'a@example.org\r\nBcc: b@example.org"><b>'}, "not an email address"),
        ({"areas": "Atlantis"}, "coasts from the list"),
        ({"areas": "JP"}, "announced by threat messages"),
        ({"levels": "none"}, "at least one kind"),
    ],
)
async def test_a_mistake_is_explained_and_stays_text(rig, change, complaint):
    status, page = await ask(rig, **change)
    assert (status, complaint in page, "<b>" in page) == (400, True, False)
    assert not rig.deliveries()


async def test_a_spanish_reader_is_asked_in_spanish(rig):
    assert (
        "Suscribirme" in (await rig.get("/subscribe", **{"Accept-Language": "es-PR"})).body.decode()
    )
    await ask(rig, language="es")
    assert (await rig.smtp.wait_for(1))[0].subject.startswith("Confirme su suscripción")


async def test_forms_are_built_off_the_loop_and_the_empty_one_only_once(rig, monkeypatch):
    built, render, now = [], subscribe.render, time.time()

    def noting(*given, **values):
        built.append((values["step"], threading.current_thread() is threading.main_thread()))
        return render(*given, **values)

    monkeypatch.setattr(subscribe, "time", SimpleNamespace(time=lambda: now))
    monkeypatch.setattr(subscribe, "render", noting)
    assert {(await rig.get("/subscribe")).status for _ in range(3)} == {200}
    await ask(rig)
    personal = await rig.get(await confirmation_link(rig))
    assert built == [("new", False), ("confirm", False)]
    assert personal.headers["Cache-Control"] == "no-store"


async def test_coasts_are_in_alphabetical_order_whatever_their_accents(rig):
    page = (await rig.get("/subscribe?lang=es")).body.decode()
    names = ["Omán", "Pakistán", "Papúa", "Perú", "Polonia"]
    assert sorted(names, key=page.index) == names
    assert page.index("Bélgica") < page.index("Belice")


async def test_one_link_cannot_keep_the_daemon_committing(rig):
    link = rig.gateway.links.url("subscription", "reader@example.org")
    statuses = [(await rig.http.post(link)).status for _ in range(POSTS_PER_MINUTE + 1)]
    assert statuses == [200] * POSTS_PER_MINUTE + [429]
    assert (await rig.http.post(rig.gateway.links.url("subscription", "a@example.org"))).ok

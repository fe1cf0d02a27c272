"""After every bulletin of a made-up timeline, everything that the gateway says agrees with it."""

import random
from datetime import UTC, datetime

import pytest
from lxml import html

from gateway.alerts import Coast, History
from gateway.geo import Geography
from gateway.intake.preview import DryRun
from gateway.products.product import make_product
from gateway.store import cap
from tests.admin.console.support import Visitor
from tests.alerts.support import Audience, leading_level
from tests.alerts.timeline import COUNTRIES, PLACES, ZONES, disordered, highest, make_up, truth
from tests.cap.checks import Consumer
from tests.rig import until
from tests.samples import parsed
from tests.site.bulletins import read_page, words

COASTS = [*PLACES, "ORZ021; Fiji", "CAZ101; WAZ001", "Tonga; Peru"]
CODES = {name.title(): code for code, name in COUNTRIES.items()}


def level_of(coast, levels):
    return highest(levels[CODES.get(place, place)] for place in coast.split("; "))


def check_last_words(texts_of, levels):
    for coast in COASTS:
        last = texts_of(coast)[-1:]
        assert (leading_level(last[0]) if last else None) == level_of(coast, levels), (coast, last)
        assert level_of(coast, levels) or not last or " ENDED " in last[0] or "CANCEL" in last[0]


@pytest.mark.parametrize("seed", range(60))
def test_each_contacts_last_sms_is_the_truth(rig, seed):
    rng, audience = random.Random(seed), Audience(rig, *COASTS)
    setup, arrived = audience.setup, []
    rehearsal = DryRun(setup.router, setup.channels, setup.home)
    texts = {number: [] for number in audience.numbers.values()}
    for bulletin in disordered(rng, make_up(rng, datetime.now(UTC))):
        if bulletin in arrived:
            continue  # Intake knows a repeat by its id.
        had_twin = any(
            b.event == bulletin.event and b.position == bulletin.position for b in arrived
        )
        arrived.append(bulletin)
        for message in rehearsal.take(parsed(bulletin.text)).messages:
            if message.target.channel == "sms" and not message.words.startswith("(nothing"):
                assert not had_twin, message
                texts[message.target.address].append(message.words)
        check_last_words(lambda coast: texts[audience.numbers[coast]], truth(arrived))


@pytest.mark.parametrize("seed", range(40))
def test_every_order_of_arrival_leaves_the_same_alerts(seed):
    rng, now, geography = random.Random(seed), datetime.now(UTC), Geography.load()
    bulletins = make_up(rng, now)
    products = [make_product(parsed(each.text), now.timestamp(), geography) for each in bulletins]
    states = []
    for _ in range(5):
        history = History(geography)
        for product in rng.sample([*products, *products[::3]], len(products) + len(products[::3])):
            history, _ = history.add(product)
        everywhere = history.actual.answer(Coast((), geography), now.timestamp())
        states.append(
            sorted(
                (alert.place, alert.level, alert.source.product.id, bool(alert.ended_by))
                for alert in (*everywhere.alerts, *everywhere.ended)
            )
        )
        answers = {p: history.actual.answer(Coast([p], geography), now.timestamp()) for p in PLACES}
        assert {place: answer.level for place, answer in answers.items()} == truth(bulletins)
    assert all(state == states[0] for state in states)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.both_stores
async def test_messages_pages_cap_and_the_console_agree_with_the_timeline(rig, seed):
    rng, now = random.Random(seed), datetime.now(UTC)
    audience, consumer, arrived = Audience(rig, *COASTS), Consumer(), []
    await rig.start()
    await (visitor := Visitor(rig)).log_in()
    for step, bulletin in enumerate(disordered(rng, make_up(rng, now))):
        if step == 6:
            await rig.stop()
            await rig.start()
        _, answer = await rig.post(bulletin.text)
        assert answer["state"] == ("duplicate" if bulletin in arrived else "accepted")
        await rig.settled()
        if bulletin not in arrived:
            for message in rig.query(cap.of_product, "alerts", answer["id"])[0]:
                consumer.receive(message.xml)
        arrived.append(bulletin)
        levels = truth(arrived)
        check_last_words(audience.texts, levels)
        for place in PLACES:
            title = words(await read_page(rig, f"/?area={place}"), "//head/title")
            in_cap = highest(level for _, area, level in consumer.alerts(now) if area == place)
            assert (leading_level(title), in_cap) == (levels[place], levels[place]), place
        await until(lambda levels=levels: console_shows(visitor, levels))


async def console_shows(visitor, levels):
    page = html.fromstring((await visitor.get("/console/waiting")).text)
    banners = [each.text_content() for each in page.xpath("//*[starts-with(@id, 'alert-')]/b")]
    names = ZONES | COUNTRIES
    return levels == {
        place: highest(leading_level(each) for each in banners if names[place] in each.upper())
        for place in PLACES
    }

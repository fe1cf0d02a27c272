"""What people are told when Japan's and India's centres speak, alone or beside PTWC."""

from datetime import UTC, datetime, timedelta
from itertools import permutations
from zoneinfo import ZoneInfo

import pytest

from gateway.alerts import Coast, History, Reader, Summary, summarise, zone_name
from gateway.delivery.lanes import Job, gives_way
from gateway.geo import Geography
from gateway.products.product import make_product
from gateway.store.outbox import Target
from tests.alerts.support import Audience
from tests.bulletin.centres import (
    IMPOSSIBLE,
    ISLANDS,
    LOCAL,
    NO_WAVES,
    PALAU,
    PALAU_ENDED,
    PHILIPPINES,
    QUAKE,
    UNLIKELY,
    incois,
    jma,
    ptwc,
)
from tests.bulletin.samples import reading
from tests.cap.series import Channel
from tests.routing.support import previews
from tests.site.bulletins import read_page, words

GEOGRAPHY = Geography.load()
LATER = (QUAKE + timedelta(hours=1)).timestamp()
FIRST = jma(blocks=PHILIPPINES | PALAU)
OCEAN = incois("POTENTIAL TSUNAMI THREAT IN THE INDIAN OCEAN")
INDIA = incois("POTENTIAL TSUNAMI THREAT FOR INDIAN COAST", national=True)


def product(text):
    return make_product(reading(text), LATER, GEOGRAPHY)


def told(rig, *texts):
    """For each bulletin, the SMS that each number would get."""
    return [
        {each.target.address: each.words for each in preview.messages}
        for preview in previews(rig, *texts)
    ]


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ([FIRST, ptwc(), ptwc(final=True, minutes=25)], {"PH": "alert", "PW": "alert"}),
        ([FIRST, ptwc(), jma(IMPOSSIBLE, number=2)], {"PH": "alert", "PW": "ended"}),
        ([FIRST, jma(blocks=PHILIPPINES | PALAU_ENDED, number=2)], {"PH": "alert", "PW": "ended"}),
        ([FIRST, jma(LOCAL, PALAU_ENDED, number=2)], {"PH": "uncertain", "PW": "uncertain"}),
        ([FIRST, jma(IMPOSSIBLE, quake=QUAKE + timedelta(minutes=5))], {"PW": "alert"}),
        ([FIRST, jma(IMPOSSIBLE, number=2).partition("THIS WILL")[0]], {"PW": "alert"}),
        ([jma(LOCAL, more=NO_WAVES)], {"PH": "uncertain", "CL": "none"}),
        ([jma(LOCAL, more=NO_WAVES), jma(UNLIKELY, number=2)], {"PH": "none"}),
        (
            [
                jma(blocks=PHILIPPINES, part="PART 01 OF 02 PARTS"),
                jma(blocks=PALAU, part="PART 02 OF 02 PARTS"),
            ],
            {"PH": "alert", "PW": "alert"},
        ),
        ([OCEAN, INDIA], {"IN": "alert", "LK": "uncertain", "CL": "none"}),
        ([OCEAN, incois("FINAL TSUNAMI BULLETIN", national=True, number=2)], {"LK": "uncertain"}),
        ([OCEAN, incois("NO TSUNAMI THREAT", national=True, number=2)], {"LK": "uncertain"}),
        ([OCEAN, incois("EARTHQUAKE INFORMATION", number=2)], {"LK": "uncertain"}),
        ([OCEAN, INDIA, incois("FINAL TSUNAMI BULLETIN", number=2)], {"IN": "alert", "LK": "none"}),
        (
            [OCEAN, incois("FINAL BULLETIN", number=2, evaluation="The threat continues in Oman.")],
            {"OM": "uncertain"},
        ),
        ([INDIA, incois("NO TSUNAMI THREAT", national=True, number=2)], {"IN": "ended"}),
    ],
)
def test_each_series_changes_only_its_own_alerts_in_any_order(texts, expected):
    for order in permutations(map(product, texts)):
        alerts = History.of(order, GEOGRAPHY).actual
        found = {code: alerts.answer(Coast([code], GEOGRAPHY), LATER).verdict for code in expected}
        assert found == expected


@pytest.mark.parametrize(
    ("area", "said"),
    [
        ("Guam", "Guam. Waves 0.3 to 1 m. First wave 05:30 ChST."),
        ("MP", "Islands. Waves 1 to 3 m. First wave 05:40 ChST (Saipan)."),
        ("Chuuk", "Chuuk. Waves 0.3 to 1 m. First wave 06:20"),
        ("Kosrae", "Kosrae. Follow national"),
        ("Papua New Guinea", "Waves 0.3 to 1 m. First wave 22:30 UTC (Alotau)."),
    ],
)
async def test_a_block_gives_each_coast_only_its_own_points(rig, area, said):
    audience = Audience(rig, area)
    (texts,) = told(rig, jma(blocks=ISLANDS))
    text = texts[audience.numbers[area]]
    assert text.startswith("TSUNAMI THREAT: ")
    assert said in text
    assert "Follow national and local authorities" in text


async def test_no_height_is_given_where_a_higher_one_may_have_been_lost(rig):
    audience = Audience(rig, "Philippines")
    (texts,) = told(rig, jma(blocks=PHILIPPINES).replace("3-5M", "3-?M"))
    assert texts[audience.numbers["Philippines"]].startswith("TSUNAMI THREAT: Philippines. First")


async def test_those_told_by_one_centre_do_not_follow_the_other(rig):
    audience = Audience(rig, "Palau", "Philippines", "")
    *_, last = told(rig, FIRST, ptwc(), ptwc(final=True, minutes=25))
    assert audience.numbers["Palau"] not in last
    for area in ("Philippines", ""):
        assert last[audience.numbers[area]].startswith("TSUNAMI THREAT still in force: Philippines")


async def test_a_route_for_one_office_gets_nothing_of_the_other(rig):
    route = '[[routes]]\noffices = ["PHEB"]\nchannels = ["mail"]\nlists = ["focal"]\n'
    Audience(rig, "Philippines", routes=route)
    first, second = told(rig, ptwc(), jma(blocks=PHILIPPINES, number=2))
    assert (len(first), second) == (1, {})


async def test_indias_own_bulletins_are_not_sent_to_those_told_of_the_ocean(rig):
    audience = Audience(rig, "Sri Lanka", "India")
    _, *national = told(rig, OCEAN, INDIA, incois("FINAL BULLETIN", national=True, number=2))
    for texts in national:
        assert [area for area, number in audience.numbers.items() if number in texts] == ["India"]


def test_a_queued_message_does_not_give_way_to_another_centres():
    history, jobs = History(GEOGRAPHY), []
    for text in (jma(blocks=PHILIPPINES), ptwc(), jma(blocks=PHILIPPINES, number=2)):
        history, update = history.add(product(text))
        jobs.append(Job(0, update.product, Target("sms"), Summary.of(update.product), 0, 0, 0))
    assert [gives_way(jobs[0], job) for job in jobs[1:]] == [False, True]


def test_cap_ends_only_the_alerts_of_the_centre_that_speaks():
    channel = Channel()
    channel.play(reading(FIRST))
    channel.play(reading(ptwc()))
    assert channel.types(reading(ptwc(final=True, minutes=18))) == ["Cancel"]
    assert set(channel.levels()) == {"PH", "PW"}
    assert "Cancel" in channel.types(reading(jma(IMPOSSIBLE, number=2)))
    assert not any(message.level.is_alert for message in channel.standing)


async def test_whoever_had_the_threat_hears_that_a_statement_has_withdrawn_it(rig):
    quake = datetime.now(UTC) - timedelta(minutes=25)
    audience = Audience(rig, "Palau", levels="threat")
    await rig.start()
    await audience.play(jma(blocks=PALAU, quake=quake))
    assert "Tsunami Threat" in words(await read_page(rig, "/?area=PW"), "//*[@id='verdict']")
    await audience.play(jma(IMPOSSIBLE, number=2, quake=quake))
    assert audience.texts("Palau")[-1].startswith("TSUNAMI ALERT ENDED for Palau.")
    assert audience.subjects("Palau")[-1] == "Tsunami alert ended for Palau"
    assert "ended" in words(await read_page(rig, "/?area=PW"), "//*[@id='verdict']")


async def test_a_threat_to_the_ocean_is_told_as_known_and_is_no_damage(rig):
    audience = Audience(rig, "Oman")
    zones = "3. TSUNAMI THREAT FOR THE INDIAN OCEAN\nOMAN  SUR  1910Z  1.5"
    confirmed = incois("CONFIRMED TSUNAMI THREAT IN THE INDIAN OCEAN", number=2, more=zones)
    assert not reading(confirmed).problems
    history, subjects = History(GEOGRAPHY), []
    for text in (OCEAN, confirmed):
        history, update = history.add(product(text))
        reader = Reader(frozenset({"OM"}))
        subjects.append(summarise(update.product, update, reader, audience.setup.home))
    assert [summary.subject for summary in subjects] == [
        "Tsunami Threat: Indian Ocean; see the bulletin for Oman",
        "Tsunami Threat confirmed: Indian Ocean; see the bulletin for Oman",
    ]
    assert told(rig, confirmed)[0][audience.numbers["Oman"]] == (
        "TSUNAMI THREAT confirmed: Indian Ocean. See the bulletin for Oman."
        " Follow national and local authorities."
    )


@pytest.mark.parametrize("part", ["", "PART 01 OF 02 PARTS"])
async def test_the_copy_for_use_in_japan_makes_no_second_short_message(rig, part):
    text = jma(blocks=PALAU, part=part, quake=datetime.now(UTC) - timedelta(minutes=15))
    audience = Audience(rig, "Palau", "")
    await rig.start()
    await audience.play(text, text.replace("WEPA40", "WEPA60"))
    assert [len(audience.texts(area)) for area in ("Palau", "")] == [1, 1]


@pytest.mark.parametrize(
    ("zone", "name"),
    [
        ("Asia/Manila", "Manila time"),
        ("Asia/Taipei", "Taipei time"),
        ("America/Havana", "Havana time"),
        ("Asia/Kolkata", "Kolkata time"),
        ("America/Los_Angeles", "PST"),
        ("Asia/Tokyo", "JST"),
    ],
)
def test_letters_that_name_several_zones_are_not_used(zone, name):
    assert zone_name(datetime(2025, 1, 9, tzinfo=ZoneInfo(zone))) == name

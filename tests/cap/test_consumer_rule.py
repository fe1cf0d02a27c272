"""After every bulletin, a consumer sees exactly the level in force in every zone."""

import random
from functools import cache

import pytest

from gateway.bulletin import read
from gateway.geo import coverage
from tests.cap.checks import check_schema
from tests.cap.series import NAMES, START, Channel, at, segmented, threat

ZONES = ["CAZ101", "CAZ103", "CAZ104", "ORZ021", "ORZ022", "PZZ530"]
COUNTRIES = {"GUATEMALA": "GT", "PERU": "PE", "NAURU": "NR", "SAMOA": "WS"}


def random_bulletin(rng, in_force):
    """The segments of a bulletin that moves zones to new levels, and the levels that it leaves."""
    levels = {zone: rng.choice([*NAMES, None]) for zone in ZONES}
    levels = {zone: level for zone, level in levels.items() if level} or {ZONES[0]: "W"}
    groups = {}
    for zone in ZONES:
        old, new = in_force.get(zone), levels.get(zone)
        # A bulletin that keeps some alert going may also drop a zone without a word.
        is_dropped = not new and levels.keys() & in_force.keys() and rng.random() < 0.3
        if (old or new) and not is_dropped:
            groups.setdefault((old, new, rng.random() < 0.3), []).append(zone)
    segments = []
    for (old, new, _), zones in groups.items():
        if not new:
            actions = f"{rng.choice(['CAN', 'EXP'])}.{old}"
        elif old and old != new:
            actions = f"{rng.choice(['CAN', 'UPG'])}.{old} NEW.{new}"
        else:
            actions = f"{'CON' if old else rng.choice(['NEW', 'EXA'])}.{new}"
        segments.append(("-".join(zones), actions))
    return segments, levels


@pytest.mark.parametrize("seed", range(40))
def test_random_vtec_series_with_tests_and_gaps(seed):
    rng = random.Random(seed)
    channel = Channel("ipaws" if seed % 10 == 0 else "cap")
    truth = {"O": ({}, 0), "T": ({}, 0)}  # the levels, and the minute of their expiry
    minute = 0
    for number in range(1, 13):
        minute += rng.choice([0, 1, 30, 60, 60, 130])
        kind = rng.choice("OOOT")
        segments, levels = random_bulletin(rng, truth[kind][0])
        options = {"number": number, "kind": kind, "event": number % 3, "origin": -5}
        channel.play(segmented(minute, *segments, **options))
        truth[kind] = levels, minute + 120
        for kind, status in (("O", "Actual"), ("T", "Test")):
            levels, end = truth[kind]
            assert channel.levels(status) == {
                z: NAMES[s] for z, s in levels.items() if end > minute
            }


@pytest.mark.parametrize("seed", range(40))
def test_two_events_on_one_coast_end_the_same_in_any_order_of_arrival(seed):
    rng = random.Random(seed)
    bulletins, expected = [], []
    for event, origin in enumerate((-50, -5), 1):
        levels = {}
        for number in range(1, 6):
            segments, levels = random_bulletin(rng, levels)
            options = {"number": number, "event": event, "origin": origin}
            bulletins.append(segmented(number * 10 + event, *segments, **options))
        incident = f"PAAQ-{at(origin):%Y%m%dT%H%MZ}"
        expected += [(incident, zone, NAMES[level]) for zone, level in levels.items()]
    bulletins += rng.sample(bulletins, 2)
    rng.shuffle(bulletins)
    channel = Channel("ipaws" if seed % 10 == 0 else "cap")
    for text in bulletins:
        channel.play(text)
    assert channel.consumer.alerts(channel.now) == sorted(expected)


@pytest.mark.parametrize("seed", range(15))
def test_random_series_without_vtec(channel, seed):
    rng = random.Random(seed)
    minute = 0
    for number in range(1, 10):
        minute += rng.choice([0, 30, 60, 200])
        names = rng.sample(sorted(COUNTRIES), rng.randint(0, 3))
        channel.play(threat(minute, *names, number=number))
        assert channel.levels() == {COUNTRIES[name]: "threat" for name in names}


def test_the_sequence_that_the_directive_gives_for_alaska(channel):
    west, east = "AKZ187-191", "AKZ185"
    for hour, (segments, level, zones) in enumerate(
        [
            ([(west, "NEW.A")], "watch", 2),
            ([(west, "CAN.A NEW.W")], "warning", 2),
            ([(west, "CON.W")], "warning", 2),
            ([(west, "CAN.W NEW.Y")], "advisory", 2),
            ([(west, "CON.Y")], "advisory", 2),
            ([(east, "EXA.Y"), (west, "CON.Y")], "advisory", 3),
            ([("AKZ185-187-191", "CON.Y")], "advisory", 3),
            ([("AKZ185-187-191", "CAN.Y")], None, 0),
        ]
    ):
        channel.play(segmented(hour * 60, *segments))
        assert list(channel.levels().values()) == [level] * zones


def test_the_sequence_that_the_directive_gives_for_hawaii(channel):
    zones = "HIZ001>003-005>009-012>014-016>021-023>026"
    steps = [("NEW.A", 13, "watch"), ("CAN.A NEW.W", 12, "warning"), ("CON.W", 12, "warning")]
    for hour, (actions, event, level) in enumerate([*steps, ("CAN.W", 12, None)]):
        text = segmented(hour * 60, (zones, actions), event=event, product="WEHW40 PHEB TSUHWX")
        channel.play(text)
        assert list(channel.levels().values()) == ([level] * 21 if level else [])
    assert channel.now == at(180)


@cache
def real(shared, pattern):
    paths = sorted((shared / "bulletins").glob(pattern))
    assert paths
    return [read(path.read_text(errors="replace"), now=START) for path in paths]


def test_hawaii_in_april_2014(channel, shared):
    *advisories, end = real(shared, "issued/WEHW40/20140402_*")
    for position, bulletin in enumerate(advisories):
        assert channel.types(bulletin) == ["Update" if position else "Alert"]
        assert list(channel.levels().values()) == ["advisory"] * 21
    assert channel.types(end) == ["Cancel"]
    assert channel.levels() == {}


def test_guam(channel, shared):
    bulletins = real(shared, "published/guam-2014/*")[6:]
    for bulletin, level in zip(bulletins, ["watch", "advisory", "warning", None], strict=True):
        channel.play(bulletin)
        assert channel.levels() == {f"GUZ00{n}": level for n in range(1, 5) if level}


@pytest.mark.parametrize(
    ("folder", "place"),
    [
        ("caribewave14-ptwc", "BB"),
        ("caribewave14-ntwc", "PR"),
        ("caribewave14-ntwc-es", "PR"),
        ("caribewave18-barbados", "BB"),
    ],
)
def test_caribe_wave(channel, shared, folder, place):
    geography = channel.geography
    for bulletin in real(shared, f"published/{folder}/*"):
        channel.play(bulletin)
        levels = channel.levels(bulletin.status.capitalize())
        listed = {code for code, level in coverage(bulletin, geography).items() if level.is_alert}
        assert levels.keys() >= listed
        own = {level for code, level in levels.items() if place in geography.lineage(code)}
        assert own == ({bulletin.level} if bulletin.level.is_alert else set())
    assert levels == {}


def test_caribe_wave_in_english_and_spanish_on_one_channel_alerts_as_english_alone(shared):
    both, english = Channel(), Channel()
    for bulletin in sorted(real(shared, "published/caribewave14-ntwc*/*"), key=lambda b: b.issued):
        both.play(bulletin)
        if bulletin.language == "en":
            english.play(bulletin)
            assert both.levels() == english.levels()
    assert both.levels() == {}


@pytest.mark.parametrize("profile", ["cap", "ipaws"])
def test_all_cap_from_the_real_bulletins_is_valid(shared, profile):
    written = 0
    for folder in sorted({path.parent for path in shared.glob("bulletins/*/*/*.txt")}):
        channel = Channel(profile)
        bulletins = real(shared, f"{folder.relative_to(shared / 'bulletins')}/*.txt")
        for bulletin in sorted(bulletins, key=lambda bulletin: bulletin.issued):
            channel.play(bulletin, text_url="https://example.org/products/1.txt")
            assert not (channel.xml and "other-hazards" in folder.parts)
            for xml in channel.xml:
                check_schema(xml, shared)
                written += 1
    assert written > 400

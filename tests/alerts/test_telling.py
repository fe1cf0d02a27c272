"""What each person is told, through the daemon."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from gateway.mocks.webhook import WebhookReceiver
from gateway.operations.calls import unacknowledged
from tests.alerts.support import ROUTE, Audience
from tests.rig import until
from tests.samples import alert, information
from tests.site.bulletins import threat

FAR_AWAY = (20, "29.8 SOUTH  177.2 WEST", "SAMPLE RIDGE")


async def yet_to_acknowledge(rig, now):
    alerts, setup = rig.gateway.alerts, rig.gateway.setup
    return await rig.gateway.database.read(
        lambda tx: unacknowledged(tx, alerts.history(tx), setup, now.timestamp())
    )


OTHER = (40, "52.0 NORTH  160.0 EAST", "SAMPLE TRENCH")
DUMMY = "NTXX98 PHEB {:%d%H%M}\n\nTSUNAMI DUMMY - COMMUNICATION TEST\n\nTHIS IS ONLY A TEST.\n"


@pytest.fixture
def now():
    return datetime.now(UTC)


def ago(**span):
    return datetime.now(UTC) - timedelta(**span)


def two_levels():
    """A warning for the north of California, and an advisory for its south."""
    first, second = alert(zones="CAZ101-103"), alert("advisory", zones="CAZ043-366")
    return first + "\n" + second[second.index("CAZ043") :]


def twin(segmented, coast):
    """The public form of a warning."""
    heading = segmented[: segmented.index("\n\nCAZ")].replace("WEPA41", "WEAK51")
    return (
        f"{heading.replace('TSUWCA', 'TSUAK1')}\n\n...A TSUNAMI WARNING IS NOW IN EFFECT...\n\n"
        f"TSUNAMI WARNING IN EFFECT FOR...\n\n  * {coast}\n\n$$\n"
    )


async def test_a_queued_warning_does_not_give_way_to_an_older_advisory(rig):
    audience = Audience(rig, "ORZ021")
    older, newer = alert("advisory", issued=ago(minutes=30)), alert(ends="advisory")
    await rig.start()
    await rig.act("pause", channel="sms")
    for text in (newer, older):
        await rig.submit(text)
    await rig.act("resume", channel="sms")
    await rig.settled()
    (text,) = audience.texts("ORZ021")
    assert text.startswith("TSUNAMI WARNING: Oregon")


async def test_a_queued_message_gives_way_to_one_that_still_tells_of_its_alert(rig):
    audience = Audience(rig, "")
    await rig.start()
    await rig.act("pause", channel="sms")
    for text in (
        alert("watch", zones="CAZ101-ORZ021"),
        alert(ends="watch", zones="CAZ101-ORZ021"),
        alert(None, ends="warning", zones="ORZ021"),
    ):
        await rig.submit(text)
    await rig.act("resume", channel="sms")
    await rig.settled()
    (text,) = audience.texts("")
    assert text.startswith("TSUNAMI WARNING still in force: California. Go to high ground")
    assert "Ended for Oregon" in text


async def test_an_alert_that_comes_after_its_end_makes_no_sms_and_an_outdated_mail(rig):
    audience = Audience(rig, "Oregon", "")
    old = alert("advisory", issued=ago(minutes=50))
    await rig.start()
    late = await audience.play(alert(None, ends="advisory"), old)
    for area in ("Oregon", ""):
        assert [text[:20] for text in audience.texts(area)] == ["TSUNAMI CANCELLATION"]
        assert audience.subjects(area)[-1].startswith("OUTDATED")
    assert {entry.state for entry in rig.deliveries(product=late, channel="sms")} == {"superseded"}
    assert rig.gts.arrivals[-1].text == old


async def test_one_earthquakes_final_message_leaves_anothers_threat(rig, now):
    audience = Audience(rig, "Japan", "Tonga", "CAZ101", "")
    await rig.start()
    await audience.play(
        alert(zones="CAZ101"),
        threat(now, {"1 TO 3 METERS": "JAPAN"}, ago=9, quake=OTHER),
        threat(now, {"1 TO 3 METERS": "JAPAN... AND TONGA"}, ago=8, quake=FAR_AWAY),
        threat(now, {}, number=2, quake=FAR_AWAY, final=True),
    )
    stands = audience.texts("Japan")[-1]
    assert stands.startswith("TSUNAMI THREAT still in force: Japan.")
    assert "Ended: alert for other earthquake (Sample Ridge)" in stands
    assert audience.texts("")[-1].startswith("TSUNAMI THREAT still in force: Japan.")
    assert audience.texts("Tonga")[-1].startswith("TSUNAMI CANCELLATION: Tonga.")
    assert len(audience.texts("CAZ101")) == len(audience.subjects("CAZ101")) == 1


async def test_a_final_message_that_names_no_place_reaches_no_coast_that_was_not_told(rig, now):
    audience = Audience(rig, "CAZ101", "Peru")
    await rig.start()
    await audience.play(alert(zones="CAZ101"), threat(now, {}, number=3, final=True))
    assert (len(audience.subjects("CAZ101")), audience.subjects("Peru")) == (1, [])


async def test_an_end_that_may_be_of_either_event_ends_neither_and_alarms(rig):
    audience = Audience(rig, "ORZ021")
    first, second = alert(), alert("advisory").replace(".0007.", ".0008.")
    await rig.start()
    await audience.play(first, second, alert(None, ends="warning").replace(".0007.", ".0000."))
    assert audience.texts("ORZ021")[-1].startswith("NOT CERTAIN for Oregon")
    await rig.duties.watchdog.check(datetime.now(UTC).timestamp())
    assert "may be about another event" in rig.alarms("uncertain")[0].message


async def test_each_zone_leads_with_its_own_level_and_action(rig):
    audience = Audience(rig, "CAZ366", "CAZ101")
    await rig.start()
    await audience.play(two_levels())
    (south,), (north,) = audience.texts("CAZ366"), audience.texts("CAZ101")
    assert south.startswith("TSUNAMI ADVISORY: California (") and "high ground" not in south
    assert north.startswith("TSUNAMI WARNING: California (") and "high ground" in north
    assert audience.subjects("CAZ366")[0].startswith("Tsunami Advisory: California")


async def test_the_spoken_script_gives_each_action_with_its_coast(rig):
    contacts = "name,phone,areas\nSouth,1,CAZ366\nState,2,\n"
    routes = (
        '[channels.voice]\nadapter = "manual"\n[[routes]]\nchannels = ["voice"]\nlists = ["focal"]'
    )
    rig.configure(routes=routes, contacts=contacts)
    await rig.start()
    await rig.settled(product=await rig.submit(two_levels()))
    _, answer = await rig.call("GET", "/api/roll-calls")
    scripts = {call["stations"][0]["contact"]: call["script"] for call in answer["roll_calls"]}
    assert "inland" not in scripts["South"]
    assert scripts["South"].splitlines()[1].startswith("A tsunami advisory is in force")
    _, warning, advisory, *_ = scripts["State"].splitlines()
    assert "warning" in warning and "inland" in warning
    assert "advisory" in advisory and "out of the water" in advisory and "inland" not in advisory


async def test_each_country_hears_its_own_height_time_and_end(rig, now):
    audience = Audience(rig, "Vanuatu", "Tuvalu", "Peru")
    many = "CHILE... ECUADOR... FIJI... JAPAN... MEXICO... NAURU... SAMOA... AND TUVALU"
    bands = {"1 TO 3 METERS": "VANUATU", "0.3 TO 1 METERS": many, "LESS THAN 0.3 METERS": "PERU"}
    await rig.start()
    await audience.play(
        threat(now, bands, ago=5, arrivals=[("PORT VILA", "VANUATU", 40)]),
        threat(now, {"0.3 TO 1 METERS": many}, number=2),
    )
    local = now + timedelta(hours=11, minutes=40)
    first, end = audience.texts("Vanuatu")
    assert first.startswith(
        f"TSUNAMI THREAT: Vanuatu. Waves 1 to 3 m. First wave {local:%H:%M} Efate time (Port Vila)."
        " Follow national and local authorities."
    )
    assert end.startswith("TSUNAMI ALERT ENDED for Vanuatu.")
    assert audience.texts("Tuvalu")[0].startswith("TSUNAMI THREAT: Tuvalu. Waves 0.3 to 1 m.")
    (small,) = audience.texts("Peru")
    assert "under 0.3 m" in small and "THREAT" not in small.upper()


async def test_home_and_its_time_zone_serve_whoever_has_no_areas(rig, now):
    home = 'home = ["Fiji"]\ntimezone = "pacific/auckland"'
    audience = Audience(rig, "", gateway=home)
    await rig.start()
    await rig.act("start-commtest")
    await rig.settled()
    await audience.play(
        threat(now, {"1 TO 3 METERS": "TONGA"}, ago=5),
        threat(
            now, {"1 TO 3 METERS": "TONGA... AND FIJI"}, number=2, arrivals=[("SUVA", "FIJI", 9)]
        ),
    )
    test, elsewhere, own = audience.subjects("")
    assert test == "TEST - Communication Test: Fiji"
    assert elsewhere == "Tsunami bulletin does not name Fiji; elsewhere: threat for Tonga"
    assert own.startswith("Tsunami Threat: Fiji, waves 1 to 3 m, first wave") and " NZ" in own


async def test_a_webhook_gets_its_own_coast_as_data(rig, now):
    async with WebhookReceiver(secret="sixteen-bytes-or-more") as receiver:
        rig.configure(
            routes=f'[channels.hooks]\nadapter = "webhook"\nsecret = "{receiver.secret}"\n'
            '[[routes]]\nchannels = ["hooks"]\nlists = ["focal"]',
            contacts=f"name,webhook,areas\nDesk,{receiver.url},Tonga\n",
        )
        await rig.start()
        bands = {"1 TO 3 METERS": "FIJI", "0.3 TO 1 METERS": "TONGA"}
        await rig.submit(threat(now, bands, arrivals=[("NUKUALOFA", "TONGA", 30)]))
        (arrival,) = await receiver.wait_for(1)
    (own,) = json.loads(arrival.raw)["own_coast"]
    assert (own["level"], own["places"], own["wave_height"]) == ("threat", ["Tonga"], "0.3 to 1 m")
    assert own["arrival"].endswith("+13:00")


async def test_a_spanish_reader_is_told_in_spanish_of_an_english_bulletin(rig):
    audience = Audience(rig, "Oregon", language="es")
    await rig.start()
    await audience.play(alert())
    assert audience.texts("Oregon")[0].startswith("AVISO DE TSUNAMI: Oregon")


@pytest.mark.parametrize("primary", ["true", "false"])
async def test_a_place_that_a_correction_drops_is_told_that_its_alert_has_ended(rig, primary):
    audience = Audience(rig, "Oregon", "California", levels="warning")
    rig.path.write_text(rig.path.read_text().replace('.csv"', f'.csv"\nprimary = {primary}'))
    warning = alert(zones="CAZ101-ORZ021")
    await rig.start()
    await audience.play(warning, warning.replace("\n", " CCA\n", 1).replace("-ORZ021", ""))
    assert audience.texts("Oregon")[-1].startswith("TSUNAMI ALERT ENDED for Oregon")
    assert audience.texts("California")[-1].startswith("TSUNAMI WARNING: California")


@pytest.mark.parametrize("primary", ["true", "false"])
@pytest.mark.parametrize("change", ["Japan", None])
async def test_a_contact_who_is_moved_or_removed_still_hears_of_the_end(rig, primary, change):
    audience = Audience(rig, "Peru", "Oregon")
    rig.path.write_text(rig.path.read_text().replace('.csv"', f'.csv"\nprimary = {primary}'))
    await rig.start()
    await audience.play(alert())
    *kept, last = (rig.folder / "focal.csv").read_text().splitlines()
    moved = [last.replace("Oregon", change)] if change else []
    (rig.folder / "focal.csv").write_text("\n".join([*kept, *moved]))
    await rig.gateway.reloader.reload()
    await audience.play(alert(None, ends="warning"))
    assert audience.texts("Oregon")[-1].startswith("TSUNAMI CANCELLATION: Oregon")


async def test_the_operator_hears_of_those_told_over_a_channel_that_is_gone(rig):
    audience = Audience(rig, "Oregon")
    await rig.start()
    await audience.play(alert())
    Audience(rig, "Oregon", routes=ROUTE[ROUTE.index("[[routes]]") :].replace('"sms", ', ""))
    await rig.gateway.reloader.reload()
    await audience.play(alert(None, ends="warning"))
    assert "Desk 00 on sms" in rig.alarms("undelivered")[0].message


async def test_a_test_or_a_statement_during_a_warning_says_that_the_warning_stands(rig, now):
    audience = Audience(rig, "Oregon", "Alaska")
    await rig.start()
    await audience.play(alert(), DUMMY.format(now), information())
    _, test, statement = audience.texts("Oregon")
    assert test.startswith("TEST - ") and "TSUNAMI WARNING still in force: Oregon" in test
    assert "Tsunami Warning still in force" in audience.subjects("Oregon")[1]
    assert statement.startswith("TSUNAMI WARNING still in force: Oregon")
    assert not any("WARNING" in text for text in audience.texts("Alaska"))


@pytest.mark.parametrize("twin_first", [False, True])
async def test_twins_make_one_sms_and_zones_govern(rig, twin_first):
    audience = Audience(rig, "CAZ101", "CAZ043", "")
    segmented = alert(zones="CAZ101-103")
    forms = [
        segmented,
        twin(segmented, "CALIFORNIA, FROM CAPE MENDOCINO TO THE OREGON/CAL. BORDER"),
    ]
    await rig.start()
    await audience.play(*(forms[::-1] if twin_first else forms))
    assert [len(audience.texts(area)) for area in ("CAZ101", "CAZ043", "")] == [1, 0, 1]
    assert [len(audience.subjects(area)) for area in ("CAZ101", "CAZ043")] == [2, 0]


async def test_whoever_a_twin_warned_too_widely_is_told_when_the_zones_come(rig):
    audience = Audience(rig, "CAZ043")
    segmented = alert(zones="CAZ101-103")
    await rig.start()
    await audience.play(twin(segmented, "THE COASTAL AREAS OF CALIFORNIA"), segmented)
    assert audience.texts("CAZ043")[-1].startswith("TSUNAMI ALERT ENDED for California")


async def test_silence_makes_an_alert_uncertain_until_the_operator_closes_it(rig, now):
    audience = Audience(rig, "Oregon", "Peru")
    await rig.start()
    event = await audience.play(alert(issued=now - timedelta(hours=2.2)))
    assert "not certain" in audience.texts("Oregon")[0]
    await rig.duties.watchdog.check(now.timestamp())
    assert f"alerts close {event}" in rig.alarms("uncertain")[0].message
    (listed,) = (await rig.run("alerts", "list", "--json")).lines
    assert (listed["state"], listed["places"]) == ("uncertain (expired)", ["Oregon"])
    assert (await rig.run("alerts", "close", event)).code == 0
    await rig.settled()
    assert "not an all-clear" in audience.texts("Oregon")[-1] and not audience.texts("Peru")
    await until(lambda: not rig.alarms("uncertain"))
    await rig.stop()
    await rig.start()
    await rig.act("start-commtest")


async def test_an_alert_in_force_cannot_be_closed_and_alarms_when_it_expires(rig, now):
    await rig.start()
    event = await rig.submit(alert(issued=now))
    assert "not an event with an uncertain alert" in (await rig.run("alerts", "close", event)).err
    await rig.duties.watchdog.check(now.timestamp() + 3600)
    assert not rig.alarms("uncertain")
    await rig.duties.watchdog.check(now.timestamp() + 2 * 3600)
    assert "no bulletin has renewed or ended it" in rig.alarms("uncertain")[0].message


@pytest.mark.parametrize("headline", ["WARNING IS NOW IN EFFECT", "W@RN#NG %S N*W"])
async def test_a_damaged_warning_has_a_call_list_and_holds_off_tests(rig, now, headline):
    audience = Audience(rig, "Oregon", "Peru")
    text = (
        alert(zones="ORZO21-O22")
        .replace(".TS.W.", ".T?.")
        .replace("WARNING IS NOW IN EFFECT", headline)
    )
    await rig.start()
    await audience.play(text)
    assert audience.texts("Oregon")[0].startswith("NOT CERTAIN for Oregon: TSUNAMI")
    calls = await yet_to_acknowledge(rig, now)
    assert [call.contact for call in calls] == ["Desk 00"]
    assert "may be in force" in (await rig.call("POST", "/api/actions/start-commtest"))[1]["error"]


async def test_only_those_at_a_level_that_asks_for_it_are_on_the_call_list(rig, now):
    audience = Audience(rig, "CAZ366", "CAZ101")
    await rig.start()
    await audience.play(two_levels())
    calls = await yet_to_acknowledge(rig, now)
    assert [call.contact for call in calls] == ["Desk 01"]


async def test_route_shows_the_words_that_each_contact_would_get(rig):
    Audience(rig, "CAZ366")
    (rig.folder / "bulletin.txt").write_text(two_levels())
    shown = (await rig.run("route", rig.folder / "bulletin.txt")).out
    assert "sms to Desk 00 +12025550100: TSUNAMI ADVISORY: California" in shown
    assert "gts: (the bulletin as it is)" in shown


@pytest.mark.parametrize(
    ("route", "row", "warning"),
    [
        ("", "Saint Lucia,warning", 'Desk on list "focal" can match no alert'),
        ('levels = ["warning"]\nareas = ["Fiji"]', ",", "routes[1] can match no alert"),
        ('levels = ["threat"]\nproducts = ["WEPA41"]', ",", 'never "threat"'),
        ('areas = ["Fiji"]\nproducts = ["WEPA41"]', ",", "none of its products is about"),
        ('products = ["WEPA14"]', ",", '"WEPA14", which matches none'),
        ("", "Hawaii,warning", None),
        ("", "Saint Lucia,warning; threat", None),
    ],
)
async def test_check_warns_of_a_filter_that_nothing_can_match(rig, route, row, warning):
    routes = f'[[routes]]\nchannels = ["mail"]\nlists = ["focal"]\n{route}'
    rig.configure(routes=routes, contacts=f"name,email,areas,levels\nDesk,a@example.org,{row}\n")
    ran = await rig.run("check")
    assert ran.code == 0
    assert warning in ran.out if warning else "Warning" not in ran.out


async def test_a_script_that_a_newer_one_has_replaced_is_not_offered_for_reading(rig, now):
    routes = (
        '[channels.voice]\nadapter = "manual"\n[[routes]]\nchannels = ["voice"]\nlists = ["focal"]'
    )
    rig.configure(routes=routes, contacts="name,phone,areas\nVila,1,Vanuatu\n")
    await rig.start()
    for number, places in enumerate(["VANUATU... AND FIJI", "FIJI"], 1):
        await rig.settled(
            product=await rig.submit(threat(now, {"1 TO 3 METERS": places}, number=number))
        )
    shown = (await rig.run("rollcall", "show")).out
    assert "has ended for Vanuatu" in shown and "OUTDATED" in shown
    assert "is in force for Vanuatu" not in shown

"""From a bulletin, through the daemon and espeak-ng, to what multimon-ng hears."""

from datetime import UTC, datetime

import pytest

from benchmarks.faults.nodes import faketime_library
from gateway.drills.channel_test import ChannelTester
from tests.adapters.same_support import broadcasts, decoded, event_and_locations, samples_of
from tests.samples import alert

RADIO = """
[channels.radio]
adapter = "same"
folder = "radio"
station = "KZZZ/NWS"
[[routes]]
channels = ["radio"]
"""


@pytest.fixture
def radio(rig, program):
    program("espeak-ng")
    program("multimon-ng")
    rig.configure(routes=RADIO)
    return rig.folder / "radio"


async def play(rig, *texts):
    for text in texts:
        await rig.submit(text)
        await rig.settled()
    return [entry.state for entry in rig.deliveries(channel="radio")]


def public_twin(segmented, coast):
    heading, _, _, _, title, centre, date, *_ = segmented.splitlines()
    return (
        f"{heading.replace('WEPA41', 'WEAK51')}\nTSUAK1\n\nBULLETIN\nPublic {title}\n{centre}\n"
        f"{date}\n\n...A TSUNAMI WARNING IS NOW IN EFFECT...\n\n"
        f"Tsunami Warning in Effect for;\n\n  * The coastal areas of {coast}\n\n$$\n"
    )


async def test_the_warning_of_december_2024(rig, radio, shared, program):
    program("faketime")
    clock = {"FAKETIME": "@2024-12-05 18:49:20", "TZ": "UTC", "FAKETIME_DONT_FAKE_MONOTONIC": "1"}
    await rig.spawn(env=clock | {"LD_PRELOAD": str(faketime_library())})
    text = (shared / "bulletins/issued/WEPA41/20241205_1849_TSUWCA.txt").read_text()
    assert await play(rig, text) == ["sent"]
    (path,) = broadcasts(radio)
    # Alameda, Contra Costa, Del Norte, Humboldt, Marin, Mendocino, Napa, San Francisco, San Mateo,
    # Santa Clara, Santa Cruz and Sonoma; Coos, Curry and Douglas; the two halves of the Bay.
    california = [f"006{n:03}" for n in (1, 13, 15, 23, 41, 45, 55, 75, 81, 85, 87, 97)]
    others = ["041011", "041015", "041019", "057530", "057531"]
    assert event_and_locations(path) == ("TSW", california + others)
    header = decoded(path)[0]
    assert header.startswith("ZCZC-WXR-TSW-") and header.endswith("+0100-3401849-KZZZ/NWS-")
    assert 40 < len(samples_of(path)) / 22050 < 140


async def test_a_warning_and_its_twin_make_one_broadcast_and_its_end_another(rig, radio):
    await rig.start()
    issued = datetime.now(UTC)
    warning = alert(issued=issued)
    states = await play(rig, warning, public_twin(warning, "Oregon"), alert(None, ends="warning"))
    assert states == ["sent", "superseded", "sent"]
    first, end = broadcasts(radio)
    header = f"ZCZC-WXR-TSW-041011-041015-041019+0100-{issued:%j%H%M}-KZZZ/NWS-"
    assert decoded(first) == [header, "NNNN", "NNNN", "NNNN"]
    assert decoded(end) == [] and b"The tsunami alert has ended for" in end.read_bytes()


@pytest.mark.parametrize(("zones", "added"), [("ORZ022", []), ("ORZ022-CAZ101", ["006015"])])
async def test_a_later_twin_is_broadcast_only_if_it_adds_a_county(rig, radio, zones, added):
    await rig.start()
    warning = alert(zones=zones)
    await play(rig, public_twin(warning, "Oregon"), warning)
    (event, oregon), *later = map(event_and_locations, broadcasts(radio))
    assert event == "TSW" and {"041015"} <= set(oregon)
    assert later == [("TSW", [code, "041015"]) for code in added]


async def test_messages_that_cannot_be_spoken_alarm_and_hold_up_no_warning(rig, radio, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(radio))
        await rig.start()
        advisories = [alert("advisory", zones=f"WAZ00{n}") for n in range(1, 5)]
        assert await play(rig, *advisories, alert()) == ["failed"] * 4 + ["sent"]
    assert [event_and_locations(path)[0] for path in broadcasts(radio)] == ["TSW"]
    assert {"undelivered", "channel", "channel-down"} <= {alarm.kind for alarm in rig.alarms()}


async def test_a_channel_test_speaks_of_no_alert_outside_the_routes_areas(rig, radio):
    rig.configure(routes=RADIO + 'areas = ["Washington"]\n')
    await rig.start()
    await rig.submit(alert())
    await ChannelTester(
        rig.gateway.database, rig.gateway.live, rig.gateway.product_cache, rig.gateway.intake
    ).send("radio", "")
    (file,) = radio.glob("*.wav")
    assert b"communication test" in file.read_bytes() and b"Oregon" not in file.read_bytes()


@pytest.mark.parametrize("areas", ["", 'areas = ["Oregon"]'])
async def test_two_levels_in_one_state_are_told_apart_by_their_zones(rig, radio, areas):
    rig.configure(routes=RADIO + areas)
    await rig.start()
    advised = "".join(alert("advisory", zones="ORZ022").partition("\nORZ022")[1:])
    await play(rig, alert(zones="ORZ021") + advised)
    (file,) = radio.glob("*.wav")
    assert b"warning is in force for Coos and Douglas coast in Oregon" in file.read_bytes()
    assert b"advisory is in force for Curry coast in Oregon" in file.read_bytes()

"""The `same` adapter on its own: its sound, its headers, and what it remembers."""

import os
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import groupby

import numpy as np
import pytest
from pydantic import ValidationError

from adapters.same import SameAdapter, SameSettings
from adapters.speech import Audio
from gateway.alerts import Coast, History, Home, Reader, Summary, summarise
from gateway.contract import Delivery, Retry, State, Unreachable
from gateway.geo import Geography
from gateway.mocks import FileReceiver
from gateway.products.notice import make_notice
from gateway.products.product import make_product
from gateway.testing import AdapterContract, FakeContext, make_delivery, running
from tests.adapters.same_support import broadcasts, decoded, event_and_locations, samples_of
from tests.rig import until
from tests.samples import alert, information, parsed

CURRY, COOS = ["041015"], ["041011", "041015", "041019"]


def voice(folder, seconds=1):
    """A speech program that is quick, and hums at 300 Hz whatever it is given."""
    hum = Audio.of(3000 * np.sin(2 * np.pi * 300 * np.arange(8000 * seconds) / 8000), 8000)
    (folder / "hum").write_bytes(hum.wav())
    return {"command": ["cat", str(folder / "hum")]}


class TestSame(AdapterContract):
    adapter_type = SameAdapter

    @pytest.fixture(autouse=True)
    def _voice(self, tmp_path):
        self.speech = voice(tmp_path)

    def make_receiver(self):
        return FileReceiver()

    def settings(self, receiver):
        folder = {"folder": receiver.folder, "create_folder": False}
        return folder | {"station": "KZZZ/NWS", "speech": self.speech}

    async def test_a_repeat_goes_out_with_the_same_key(self, adapter, receiver):
        """A station cannot tell a repeat from news, so here a repeat does not go out at all."""
        repeated = make_delivery()
        receipts = [await adapter.send(each) for each in (repeated, repeated, make_delivery())]
        first, other = await receiver.wait_for(2)
        assert [receipt.detail for receipt in receipts] == [first.key, first.key, other.key]


class Station:
    """Takes bulletins as the gateway would, and starts a new adapter for each."""

    def __init__(self, folder):
        self.folder, self.context = folder / "radio", FakeContext()
        self.settings = {"folder": self.folder, "station": "KZZZ/NWS", "speech": voice(folder)}
        self.history, self.areas = History(Geography.load()), ()

    def delivery(self, text):
        geography = self.history.geography
        product = make_product(parsed(text), time.time(), geography)
        self.history, update = self.history.add(product)
        product, home = update.marked(product, geography), Home(Coast((), geography))
        summary = summarise(product, update, Reader(frozenset(self.areas)), home)
        stored = Summary.from_json(summary.to_json())
        return Delivery(product=product, key=product.id, summary=stored)

    async def send(self, what, **settings):
        """The files that it adds."""
        before = broadcasts(self.folder)
        adapter = SameAdapter(SameSettings(**self.settings | settings), self.context)
        try:
            self.receipt = await adapter.send(self.delivery(what) if type(what) is str else what)
        finally:
            await adapter.close()
        return [path for path in broadcasts(self.folder) if path not in before]

    async def hears(self, what, **settings):
        return list(map(event_and_locations, await self.send(what, **settings)))


@pytest.fixture
def station(tmp_path, program):
    program("multimon-ng")
    return Station(tmp_path)


def parts_of(path):
    """The length in seconds and the strongest pitch of each sound and each silence."""
    frames = samples_of(path)[: -(len(samples_of(path)) % 441) or None].reshape(-1, 441)
    for is_sound, run in groupby(frames, lambda frame: abs(frame).max() > 500):
        sound = np.concatenate(list(run))
        seconds = len(sound) / 22050
        yield seconds, round(abs(np.fft.rfft(sound)).argmax() / seconds) if is_sound else 0


@pytest.mark.parametrize(
    ("attention", "pitches"), [("weather-radio", [1050]), ("two-tone", [853, 960])]
)
async def test_three_headers_then_the_tone_the_message_and_three_ends(station, attention, pitches):
    (path,) = await station.send(alert(), attention=attention)
    parts = list(parts_of(path))
    sounds, gaps = parts[1::2], [seconds for seconds, _ in parts[2::2]]
    header = (16 + len(decoded(path)[0])) * 8 * 0.00192
    lengths = [header] * 3 + [8, 1, 1] + [20 * 8 * 0.00192] * 3
    assert [seconds for seconds, _ in sounds] == pytest.approx(lengths, abs=0.05)
    assert gaps == pytest.approx([1, 1, 1, 3, 1, 1, 1, 1, 1], abs=0.05)
    assert sounds[3][1] in pitches and sounds[4][1] == 300


async def test_only_a_new_or_wider_warning_or_watch_wakes_receivers(station):
    story = [
        (alert("watch", zones="ORZ022"), ("TSA", CURRY)),
        (alert("warning", ends="watch", zones="ORZ022"), ("TSW", CURRY)),
        (alert(zones="ORZ022"), None),
        (information(), None),
        (alert(zones="ORZ021-022"), ("TSW", COOS)),
        (alert(zones="ORZ022"), None),
        (alert("advisory", ends="warning", zones="ORZ022"), None),
        (alert("warning", ends="advisory", zones="ORZ022"), ("TSW", CURRY)),
        (alert(None, ends="warning", zones="ORZ022"), None),
    ]
    for text, header in story:
        assert await station.hears(text) == [header], text
    assert not station.context.alarms


async def test_another_zone_of_a_county_that_is_already_warned_is_woken_too(station):
    assert await station.hears(alert(zones="CAZ103")) == [("TSW", ["006023"])]
    assert await station.hears(alert(zones="CAZ103-104")) == [("TSW", ["006023"])]


async def test_a_warning_is_not_sounded_again_under_another_heading_of_its_region(station):
    assert await station.hears(alert(wmo_id="WEAK53")) == [("TSW", COOS)]
    assert await station.hears(alert()) == [None]


async def test_a_warning_whose_first_bulletin_never_went_out_is_sounded_by_the_next(station):
    station.delivery(alert())
    assert await station.hears(alert().replace(".NEW.", ".CON.")) == [("TSW", COOS)]


@pytest.mark.parametrize(
    ("areas", "zones", "locations"),
    [
        (["US-OR"], "CAZ101-ORZ022", CURRY),
        (["CAC097"], "CAZ006-505-506", ["006097"]),
        ([], "PZZ530-PKZ999", ["057530", "058999"]),
        ([], "ORZ999", ["041000"]),
        ([], "ORZALL", ["041000"]),
        (["ORZ022"], "ORZALL", CURRY),
    ],
)
async def test_zones_become_the_codes_of_the_stations_own_coast(station, areas, zones, locations):
    station.areas = areas
    assert await station.hears(alert(zones=zones)) == [("TSW", locations)]


async def test_a_warning_for_another_coast_wakes_nobody_here(station):
    station.areas = ["US-WA"]
    assert await station.hears(alert()) == [None]


async def test_many_locations_take_several_broadcasts_and_the_watch_comes_last(station):
    watch = alert("watch", zones="ORZ022").split("\n\n", 2)[2]
    heard = await station.hears(f"{alert(zones='PZZ101>140')}\n{watch}")
    assert [(event, len(codes)) for event, codes in heard] == [("TSW", 31), ("TSW", 9), ("TSA", 1)]
    assert heard[0][1] + heard[1][1] == [f"057{number}" for number in range(101, 141)]
    assert b"NWS-\nA tsunami watch is in force" in broadcasts(station.folder)[2].read_bytes()


@pytest.mark.parametrize(
    ("lasts", "age", "purge"),
    [(20, 0, "0030"), (60, 0, "0100"), (61, 0, "0130"), (600, 0, "0600"), (60, 70, "0200")],
)
async def test_the_purge_time_is_a_legal_step_that_has_not_passed(station, lasts, age, purge):
    issued = datetime.now(UTC) - timedelta(minutes=age)
    usual, own = (f"-{issued + timedelta(minutes=n):%d%H%M}-" for n in (60, lasts))
    text = alert(zones="ORZ022", issued=issued).replace(usual, own)
    (path,) = await station.send(text, station="KZZZ", originator="CIV")
    assert decoded(path)[0] == f"ZCZC-CIV-TSW-041015+{purge}-{issued:%j%H%M}-KZZZ    -"


async def test_an_expired_warning_is_spoken_as_late_and_wakes_nobody(station):
    assert await station.hears(alert(issued=datetime.now(UTC) - timedelta(hours=3))) == [None]
    assert "no TSW header, because it has expired" in station.context.alarms[0]


async def test_a_warning_that_cannot_be_given_locations_is_spoken_with_an_alarm(station):
    assert await station.hears(make_delivery()) == [None]
    assert "its places are not known" in station.context.alarms[0]


async def test_outdated_bulletins_and_notices_make_no_broadcast(station):
    station.delivery(alert(None, ends="warning"))
    old = alert(issued=datetime.now(UTC) - timedelta(minutes=20))
    for what in (old, make_delivery(product=make_notice("Gateway alarm", "", 0))):
        assert await station.send(what) == []
        assert station.receipt.state is State.SUPERSEDED


async def test_a_rehearsal_carries_no_tsunami_code_and_uses_up_no_real_one(station):
    coded = {"test_event": "RWT", "test_locations": ["041019"]}
    exercise = make_delivery(status="exercise")
    exercise.summary = Station(station.folder.parent).delivery(alert()).summary
    assert await station.hears(exercise, **coded) == [None]
    assert await station.hears(alert(test=True)) == [None]
    assert await station.hears(alert(test=True), **coded) == [("RWT", ["041019"])]
    assert await station.hears(alert()) == [("TSW", COOS)]
    assert await station.hears(alert(test=True), **coded) == [None]


@pytest.mark.parametrize("renames", range(7))
async def test_a_crash_at_any_step_leaves_each_broadcast_played_once(station, monkeypatch, renames):
    delivery, left, rename = station.delivery(alert(zones="PZZ101>132")), [renames], os.replace

    def crashing(*paths):
        if not left[0]:
            raise OSError("the power has gone")
        left[0] -= 1
        rename(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", crashing)
        try:
            await station.send(delivery)
        except Unreachable:
            assert renames < 6
    played = broadcasts(station.folder)
    for path in played:
        path.unlink()
    played += await station.send(delivery)
    assert [path.name[-11:] for path in played] == ["_01_TSW.wav", "_02_TSW.wav"]
    assert not list(station.folder.glob("*.tmp"))


async def test_a_damaged_record_holds_back_no_warning(station):
    await station.send(alert())
    (station.folder / ".sample.json").write_bytes(b"\xff{")
    assert await station.hears(alert()) == [("TSW", COOS)]
    assert "is damaged" in station.context.alarms[0]


async def test_espeak_stands_in_for_a_program_that_hangs(station, program):
    program("espeak-ng")
    (path,) = await station.send(
        alert(), speech={"command": ["sleep", "60"], "timeout_seconds": 0.1}
    )
    assert len(samples_of(path)) > 30 * 22050
    assert "espeak-ng command spoke instead: sleep took more" in station.context.alarms[0]


async def test_without_any_speech_a_warning_still_wakes_receivers(station, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("PATH", str(station.folder))
        assert await station.send(alert("advisory")) == []
        assert (
            station.receipt.state is State.FAILED and "could not be run" in station.receipt.detail
        )
        (path,) = await station.send(alert())
    assert event_and_locations(path) == ("TSW", COOS)
    assert "TSW goes out with no spoken message" in station.context.alarms[0]


async def test_a_long_message_names_fewer_places_and_keeps_its_advice(station, tmp_path):
    """This voice takes half a second over each character."""
    voice(tmp_path, 300)
    script = 'head -c $((44 + 8000 * $(wc -c))) "$0"'
    delivery = make_delivery()
    (line,) = delivery.summary.own
    line = replace(line, places=tuple(f"Island {n}" for n in range(22)))
    delivery.summary = replace(delivery.summary, own=(line,))
    (path,) = await station.send(
        delivery, speech={"command": ["sh", "-c", script, str(tmp_path / "hum")]}
    )
    assert 60 < len(samples_of(path)) / 22050 < 120
    assert b"and 10 more. On that coast, move inland" in path.read_bytes()


async def test_broken_speech_is_found_before_it_is_needed(tmp_path):
    context, speech = FakeContext(), voice(tmp_path)
    settings = {"folder": tmp_path / "radio", "station": "KZZZ", "speech": speech}
    async with running(SameAdapter, **settings) as adapter:
        assert (await adapter.probe()).endswith("can be written, and cat speaks en and es")
        (tmp_path / "hum").unlink()
        with pytest.raises(Retry, match="speech fails"):
            await adapter.probe()
    async with running(SameAdapter, context, **settings):
        assert "speech fails" in await until(lambda: context.down_because)
    assert not (tmp_path / "radio").exists()


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"station": "KZZZ-NWS"}, "/ in place of a hyphen"),
        ({"station": "KZZZ/NWS1"}, "1 to 8"),
        ({"test_event": "TSW", "test_locations": ["041015"]}, "RWT"),
        ({"test_event": "RWT"}, "together"),
        ({"test_event": "RWT", "test_locations": ["41015"]}, "pattern"),
    ],
)
def test_a_mistake_in_the_settings_is_named(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        SameSettings(**{"folder": "radio", "station": "KZZZ"} | keys)

"""A short run of the fault harness on each store, and proof that the harness can fail."""

import socket
from pathlib import Path

import pytest

from benchmarks.faults.receivers import Copy, Receivers
from benchmarks.faults.run import run
from benchmarks.faults.verdict import (
    TAKEOVER_SECONDS,
    Fault,
    Owed,
    Span,
    cap_mistakes,
    judge,
    second_connections,
    seconds_well,
    waits,
)
from tests.rig import until

pytestmark = pytest.mark.timeout(400)

PLACES = [("mail", "a@example.org"), ("hooks", "/b")]


def broken(verdict):
    return {name: len(cases) for name, cases in verdict.failures.items() if cases}


@pytest.mark.parametrize("kind", ["sqlite", "postgres"])
async def test_nothing_is_lost_or_out_of_order_through_every_fault(kind, program):
    program("faketime")
    programs = Path(program("initdb")).resolve().parent if kind == "postgres" else None
    report = await run(Receivers(12), programs, seed=1, kills=2, deliveries=500)
    assert not broken(report.verdict), "\n".join(report.lines())
    assert report.answers["503"] and report.answers["spool"] and report.verdict.repeats
    assert report.cleared["undelivered"] and any(fault.failed for fault in report.faults)
    for lost_node in TAKEOVER_SECONDS:
        assert len(report.takeovers(lost_node)) == bool(programs)


async def test_a_receiver_that_hides_one_arrival_and_swaps_two_is_found_out():
    """The gateway believes the relay, so its status stays well while one recipient waits."""
    receivers, held = Receivers(12), []
    note = receivers.smtp.on_arrival

    def cheat(mail):
        first = "MARK-0-0" in mail.text
        if first and mail.address == "desk1@example.org":
            held.append(mail)
        elif not (first and mail.address == "desk2@example.org"):
            note(mail)
            if "MARK-0-1" in mail.text and mail.address == "desk1@example.org":
                note(held.pop())

    receivers.smtp.on_arrival = cheat
    report = await run(receivers, None, seed=1, kills=0, deliveries=300)
    expected = {"lost": 1, "out of order": 1, "unserved while status was well": 1}
    assert broken(report.verdict) == expected
    assert report.verdict.silences[0].startswith("mail desk2@example.org: thread 0, bulletin 0,")


@pytest.mark.parametrize(
    ("well", "seconds"),
    [
        ({"node0": [Span(0, 500)]}, 30),
        ({"node0": [Span(0, 104), Span(129, 500)]}, 5),
        ({"node0": [Span(0, 108), Span(109, 117)]}, 16),
        ({"node0": [], "node1": [Span(0, 112)]}, 12),
    ],
)
def test_all_the_time_counts_for_which_any_node_was_well_until_the_first_copy(well, seconds):
    arrivals = [(PLACES[0], 101), (PLACES[1], 130), (PLACES[1], 200)]
    copies = [Copy(*place, 0, 0, "key", time) for place, time in arrivals]
    [(owed, wait)] = waits(PLACES, {(0, 0): 100}, copies, []).items()
    assert (owed, seconds_well(wait, well)) == (Owed(*PLACES[1], 0, 0), seconds)


def test_a_refusal_excuses_only_the_failure_that_it_caused_and_no_repeat():
    failed = {Owed(*PLACES[0], 0, 0)}
    refusal = Fault("relay refuses one", "", 0, 20, interrupts=False, failed=failed)
    copies = [Copy(*PLACES[1], 0, number, "key", 10) for number in (0, 1, 1)]
    verdict = judge(PLACES, [2], copies, [refusal])
    assert broken(verdict) == {"lost": 1, "repeated, and not in flight": 1}
    assert verdict.lost == ["mail a@example.org: thread 0, bulletin 1"]


@pytest.mark.parametrize(
    ("number", "key", "killed_at", "expected"),
    [
        (1, "key1", 11, {}),
        (1, "other", 11, {"repeated with another key": 1}),
        (1, "key1", 19, {"repeated, and not in flight": 1}),
        (0, "key0", 11, {"repeated, and not in flight": 1}),
    ],
)
def test_a_kill_excuses_only_a_true_repeat_of_what_was_in_flight(number, key, killed_at, expected):
    copies = [Copy(*place, 0, n, f"key{n}", 10) for n in range(2) for place in PLACES]
    copies.append(Copy(*PLACES[-1], 0, number, key, 20))
    assert (
        broken(judge(PLACES, [2], copies, [Fault("kill", "node0", killed_at, killed_at)]))
        == expected
    )


def test_a_freeze_excuses_one_knocked_out_connection_and_none_after_the_thaw():
    freeze = Fault("frozen node", "node0", began=0, ended=12, thawed=10)
    assert list(second_connections([7, 8, 11], [freeze])) == ["at 8.000", "at 11.000"]


async def test_the_switch_notes_a_connection_that_knocks_out_an_open_one():
    async with Receivers(1) as receivers:
        address = ("127.0.0.1", receivers.gts.port)
        with socket.create_connection(address), socket.create_connection(address):
            assert len(await until(lambda: receivers.gts.knock_outs)) == 1


@pytest.mark.parametrize(("cited", "mistakes"), [("s,first,t", 0), ("s,other,t", 1)])
def test_an_update_must_cite_its_alert(cited, mistakes):
    xml = (
        "<a><sender>s</sender><identifier>{}</identifier><sent>t</sent><msgType>{}</msgType>{}</a>"
    )
    messages = {
        (0, 0): xml.format("first", "Alert", ""),
        (0, 1): xml.format("second", "Update", f"<references>{cited}</references>"),
    }
    assert len(list(cap_mistakes([2], messages))) == mistakes

"""Whatever follows a heading, the reader gives a bulletin and does not fail inside."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.bulletin import MAX_BYTES, NoHeading, Status, as_json, split
from tests.bulletin.samples import ALL, SEGMENTED, compose, reading
from tests.characters import ANY_CHARACTER

quick = settings(derandomize=True, deadline=None, max_examples=80)
samples = st.sampled_from(list(ALL.values()))
lines = st.sampled_from(sorted({line for text in ALL.values() for line in text.splitlines(True)}))
noise = st.text(ANY_CHARACTER, max_size=6) | st.text(
    "0123456789./->$* \nZ\x01\x03\u0663\xb2\xdf", max_size=6
)


@st.composite
def damaged(draw):
    heading, _, body = draw(samples).partition("\n")
    for _ in range(draw(st.integers(1, 8))):
        at = draw(st.integers(0, len(body)))
        body = body[:at] + draw(noise | lines) + body[at + draw(st.integers(0, 30)) :]
    return f"{heading}\n{body}"


def read_whole(text):
    bulletin = reading(text)
    assert not [problem for problem in bulletin.problems if "reader failed" in problem.message]
    assert all(1 <= problem.line <= bulletin.text.count("\n") for problem in bulletin.problems)
    json.dumps(as_json(bulletin), allow_nan=False)
    return bulletin


@quick
@given(damaged())
def test_damage_never_stops_the_reading_and_the_text_reads_the_same_again(text):
    bulletin = read_whole(text)
    assert reading(bulletin.text) == bulletin


@quick
@given(samples, st.integers(19, 2500))
def test_a_cut_never_turns_an_alert_into_a_test_or_a_cancellation(text, length):
    bulletin = read_whole(text[:length])
    assert bulletin.status is Status.ACTUAL
    assert bulletin.level != "cancellation"


@quick
@given(st.binary() | damaged().map(str.encode))
def test_any_piece_is_a_bulletin_or_has_no_heading(data):
    for piece in split(data):
        try:
            read_whole(piece)
        except NoHeading as reason:
            assert "no WMO heading" in str(reason)


@quick
@given(st.lists(lines | st.just("A NOTE\n"), max_size=30))
def test_splitting_loses_no_line(chosen):
    assert "".join(split("".join(chosen).encode())).split() == "".join(chosen).split()


@pytest.mark.parametrize(
    "unit",
    [" ", "\n", "\r", ".", "1", "-\n", "...A\n", "AKZ001>999-", "AKZ001-141812-\n", "/O.NEW.",
     "TSUNAMI WARNING FOR ", "WEPA41 PAAQ 141712\n", "A TSUNAMI WATCH IS IN EFFECT FOR\n\n",
     "* TSUNAMI WAVES ARE POSSIBLE ON COASTS OF\nFIJI...\n", "FROM A TO\n\n"],
)  # fmt: skip
def test_the_largest_repetitive_input_is_read_with_bounded_results(unit):
    text = compose(unit * ((MAX_BYTES - 200) // len(unit)))
    bulletin = read_whole(split(text.encode())[0])
    assert len(bulletin.problems) <= 21
    assert sum(len(segment.zones) for segment in bulletin.segments) <= 11_000


def test_a_defect_in_one_part_costs_only_that_part(monkeypatch):
    monkeypatch.setattr("gateway.bulletin.reader.read_earthquake", None)
    bulletin = reading(SEGMENTED)
    assert (bulletin.level, bulletin.earthquake, len(bulletin.arrivals)) == ("warning", None, 2)
    assert "reader failed" in bulletin.problems[0].message

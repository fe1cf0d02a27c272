"""The real and published bulletins, as they are and as circuits and editors change them."""

import json
import random
import re

import pytest

from gateway.bulletin import as_json, split
from tests.bulletin.samples import reading
from tests.rig import command

CUT_OFF = re.compile(r"20140803_0030_TIBPAC_2|WECA43/20160319_1130")
# Wrong dates or expiry times, and an exercise with an operational VTEC.
UNSOUND = re.compile(rf"caribewave14-dummy|WEHW40/(201304|20131201)|{CUT_OFF.pattern}")
CHANGES = {
    "lower case": str.lower,
    "doubled line feeds": lambda text: text.replace("\n", "\n\n"),
    "trailing spaces": lambda text: text.replace("\n", "  \r\n"),
    "no indents": lambda text: re.sub(r"(?m)^ +", "", text),
    "typographic dots": lambda text: text.replace("...", "\u2026"),
    "narrow lines": lambda text: re.sub(r"(?m)^(.{56,}?) (?=\w)", "\\1\n", text),
}


@pytest.fixture(scope="module")
def corpus(shared):
    folder = shared / "bulletins"
    labelled = []
    for label in map(json.loads, (folder / "expected.jsonl").read_text().splitlines()):
        name = label.pop("file")
        (text,) = split((folder / name).read_bytes())
        labelled.append((name, label, reading(text)))
    return labelled


def only_labelled(shown, label):
    if isinstance(label, dict) and shown:
        return {key: only_labelled(shown[key], value) for key, value in label.items()}
    if isinstance(label, list) and len(shown) == len(label):
        return list(map(only_labelled, shown, label))
    return shown


def alerted(bulletin):
    return [area for area in bulletin.areas if area.level.is_alert]


def with_damaged_layout(text, chance):
    """The text with some blank lines and bullets lost, and some blank lines added."""
    lines = text.split("\n")
    for row in range(8, len(lines)):
        if chance.random() < 0.1:
            lines[row] = chance.choice([f"\n{lines[row]}", lines[row].replace("* ", "  ", 1)])
    return "\n".join(line for line in lines if line.strip() or chance.random() > 0.1)


def essentials(bulletin):
    codes = [(segment.zones, segment.vtec) for segment in bulletin.segments]
    areas = [(area.name.upper(), area.level) for area in bulletin.areas]
    return bulletin.issued, bulletin.status, bulletin.level, codes, areas, len(bulletin.problems)


def test_every_bulletin_agrees_with_its_label(corpus):
    assert corpus
    for name, label, bulletin in corpus:
        assert only_labelled(as_json(bulletin), label) == label, name


def test_only_unsound_bulletins_have_problems(corpus):
    for name, _, bulletin in corpus:
        assert bool(bulletin.problems) == bool(UNSOUND.search(name)), name


def test_only_bulletins_that_were_cut_off_are_damaged(corpus):
    for name, _, bulletin in corpus:
        assert bulletin.damaged == bool(CUT_OFF.search(name)), name


def test_every_alert_but_a_test_gives_the_time_of_its_earthquake(corpus):
    for name, _, bulletin in corpus:
        if bulletin.level.is_alert and bulletin.status != "test":
            assert bulletin.earthquake.origin_time, name


def test_no_bullet_is_left_in_what_was_read(corpus):
    for name, _, bulletin in corpus:
        words = [*bulletin.evaluation, *bulletin.actions, *(area.name for area in bulletin.areas)]
        assert "*" not in "".join(words), name


def test_a_damaged_layout_gives_the_same_areas_or_a_doubt(corpus):
    chance = random.Random(1)
    for name, _, bulletin in corpus:
        if bulletin.level.is_alert and not bulletin.segments:
            for _ in range(4):
                changed = reading(with_damaged_layout(bulletin.text, chance))
                assert alerted(changed) == alerted(bulletin) or changed.damaged, name


def test_every_alert_without_vtec_names_its_areas(corpus):
    for name, _, bulletin in corpus:
        assert bulletin.areas or bulletin.segments or not bulletin.level.is_alert, name


@pytest.mark.parametrize("change", CHANGES.values(), ids=CHANGES)
def test_a_change_of_form_does_not_change_the_reading(corpus, change):
    for name, _, bulletin in corpus:
        assert essentials(reading(change(bulletin.text))) == essentials(bulletin), name


async def test_inspect_agrees_with_the_labels_of_other_centres_bulletins(shared):
    folder = shared / "other-centres"
    labels = list(map(json.loads, (folder / "expected.jsonl").read_text().splitlines()))
    assert labels
    for label in labels:
        result = await command("inspect", "--json", str(folder / label.pop("file")))
        shown = json.loads(result.out)
        assert only_labelled(shown, label) == label
        assert shown["status"] == label.get("status", "test")


def test_a_satellite_stream_splits_into_its_products(shared):
    data = (shared / "bulletins" / "noaaport-stream.txt").read_bytes()
    bulletins = [reading(text) for text in split(data)]
    assert len(bulletins) == data.count(b"\x01") > 1
    assert all(bulletin.segments and not bulletin.problems for bulletin in bulletins)

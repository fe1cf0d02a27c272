from datetime import UTC, datetime, timedelta

import pytest

from gateway.bulletin import Catalogue, read, split
from gateway.drills.exercises.marking import Unplayable, mark
from tests.drills.exercises.support import DUMMY, ISSUED
from tests.samples import alert, information, parsed

NOW = datetime(2040, 1, 31, 23, 50, tzinfo=UTC)
BANNER = "EXERCISE...BIG WAVE...EXERCISE"


def marked(text, reference="1-1"):
    return mark(text, "Big Wave", reference, NOW, Catalogue.builtin())


def with_headline(headline, title="TSUNAMI MESSAGE NUMBER 3"):
    return (
        f"WECA41 PHEB 142305\nTSUCAX\n\n{title}\nSAMPLE WARNING CENTRE\n"
        f"705 PM AST THU MAR 14 2019\n\n{headline}\n\nTHIS WILL BE THE ONLY MESSAGE.\n"
    )


def test_an_operational_warning_becomes_an_exercise_of_this_moment():
    text = marked(alert(issued=ISSUED)).text
    downstream = read(text, now=datetime(2001, 1, 1, tzinfo=UTC))
    assert (downstream.status, downstream.level) == ("exercise", "warning")
    assert (downstream.issued, downstream.problems) == (NOW, ())
    assert text.startswith(f"WEPA41 PAAQ 312350\nTSUWCA\n\n{BANNER}\n")
    assert text.endswith(f"\n{BANNER}\n")
    assert downstream.title.startswith("EXERCISE...Tsunami Message")
    assert downstream.headlines == ("EXERCISE A TSUNAMI WARNING IS NOW IN EFFECT EXERCISE",)
    (segment,) = downstream.segments
    assert segment.expires == NOW + timedelta(hours=1)
    assert segment.vtec[0].text == "/T.NEW.PAAQ.TS.W.0007.400131T2350Z-000000T0000Z/"


@pytest.mark.parametrize(
    ("text", "level"),
    [
        (alert(None, ends="watch", test=True), "cancellation"),
        (information(), "information"),
        (DUMMY.replace("142300", "021300"), "none"),
        (with_headline("...END OF THE TSUNAMI WATCH..."), "cancellation"),
        (with_headline("...TSUNAMI WARNING FOR CUBA AND\nJAMAICA..."), "warning"),
        (with_headline("SUBJECT - TSUNAMI WATCH"), "watch"),
        (with_headline("...AVISO DE TSUNAMI EN EFECTO...", "MENSAJE NÚMERO 3"), "warning"),
        (with_headline("...TSUNAMI WATCH...").replace("705 PM AST THU MAR 14 2019", ""), "watch"),
    ],
)
def test_every_layout_keeps_its_level_and_places(text, level):
    bulletin = parsed(marked(text).text)
    assert (bulletin.status, bulletin.level) == ("exercise", level)
    assert parsed(text).incomplete or not bulletin.problems
    assert (bulletin.issued, bulletin.areas) == (NOW, parsed(text).areas)
    assert all("EXERCISE" in line for line in (bulletin.title, *bulletin.headlines))
    assert "TEST" not in bulletin.title


def test_the_same_text_played_twice_is_no_duplicate():
    assert marked(DUMMY, "1-1").fingerprint != marked(DUMMY, "2-1").fingerprint


@pytest.mark.parametrize(
    ("text", "why"),
    [
        (alert(zones="ORZ0O1"), "cannot read the UGC zone"),
        (alert().partition(" local officials")[0], "cut off"),
    ],
)
def test_damage_is_refused_not_hidden(text, why):
    with pytest.raises(Unplayable, match=why):
        marked(text)


def test_every_published_bulletin_can_be_played(shared):
    paths = list((shared / "bulletins/published").rglob("*.txt"))
    statuses = {marked(text).status for path in paths for text in split(path.read_bytes())}
    assert statuses == {"exercise"}

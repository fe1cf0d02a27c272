from datetime import UTC, datetime, timedelta

import pytest

from gateway.bulletin import Level
from gateway.geo import Geography
from gateway.routing.concerns import Interest, concerns_of
from gateway.routing.raised import follow_up
from tests.samples import alert, information, parsed

GEOGRAPHY = Geography.load()
END = alert(None, ends="warning")


def reaching(*texts, area="ORZ021"):
    """For each bulletin of a series, whether it reaches someone who wants only warnings."""
    interest, raised, reached = Interest.of([area], [Level.WARNING], GEOGRAPHY), "[]", []
    for bulletin in map(parsed, texts):
        concerns = concerns_of(bulletin, GEOGRAPHY)
        followed, raised = follow_up(raised, bulletin, concerns, bulletin.issued.timestamp())
        reached.append(interest.matches(concerns | followed, GEOGRAPHY))
    return reached


def test_a_cancellation_whose_zones_cannot_be_read_reaches_whoever_got_the_warning():
    assert reaching(alert(), alert(None, ends="warning", zones="ORZO21-O22")) == [True, True]


@pytest.mark.parametrize("area", ["ORZ021", "Washington"])
def test_whoever_got_a_warning_only_for_its_damage_gets_its_end(area):
    assert reaching(alert(zones="ORZO21-O22"), END, area=area) == [True, True]


def test_a_corrected_cancellation_reaches_whoever_got_the_first():
    assert reaching(alert(), END, END.replace("\n", " CCA\n", 1)) == [True] * 3


def test_a_cancellation_that_comes_late_does_not_make_the_real_one_miss_anybody():
    late = alert(None, ends="warning", issued=datetime.now(UTC) - timedelta(hours=1))
    assert reaching(alert(), late, END) == [True] * 3


def test_an_ended_warning_does_not_draw_in_the_next_alert_or_its_end():
    series = alert(), END, alert("watch"), alert(None, ends="watch")
    assert reaching(*series) == [True, True, False, False]


def test_the_end_for_other_zones_is_not_sent_to_a_zone_still_warned():
    other = alert(None, ends="warning", zones="ORZ022")
    assert reaching(alert(), other, END) == [True, False, True]


def test_a_statement_follows_up_no_alert():
    assert reaching(alert(), information(), END) == [True, False, True]


def test_a_bulletin_cut_off_before_its_level_passes_every_level_filter():
    cut = alert().partition("ORZ021")[0]
    assert parsed(cut).level is Level.NONE
    assert reaching(cut) == [True]


def test_a_thank_you_under_the_warning_heading_passes_no_level_filter():
    assert reaching(f"{alert().splitlines()[0]}\nReceived, thank you.\n") == [False]

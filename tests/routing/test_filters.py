"""Whom each bulletin of a series reaches."""

from datetime import UTC, datetime, timedelta

import pytest

from gateway.bulletin import Level
from tests.routing.support import previews
from tests.samples import alert, information, parsed


def end(**options):
    return alert(None, ends="warning", **options)


@pytest.fixture
def reaching(rig):
    def reaching(*texts, area="ORZ021"):
        """For each bulletin of a series, whether it reaches someone who wants only warnings."""
        route = '[[routes]]\nchannels = ["mail"]\nlists = ["focal"]'
        rig.configure(routes=route, contacts=f"email,areas,levels\na@example.org,{area},warning")
        return [bool(preview.messages) for preview in previews(rig, *texts)]

    return reaching


def test_a_cancellation_whose_zones_cannot_be_read_reaches_whoever_got_the_warning(reaching):
    assert reaching(alert(), alert(None, ends="warning", zones="ORZO21-O22")) == [True, True]


@pytest.mark.parametrize("area", ["ORZ021", "Washington"])
def test_whoever_got_a_warning_only_for_its_damage_gets_its_end(reaching, area):
    assert reaching(alert(zones="ORZO21-O22"), end(), area=area) == [True, True]


def test_a_corrected_cancellation_reaches_whoever_got_the_first(reaching):
    warning, first = alert(), end()
    assert reaching(warning, first, first.replace("\n", " CCA\n", 1)) == [True] * 3


def test_a_cancellation_that_comes_late_does_not_make_the_real_one_miss_anybody(reaching):
    late = alert(None, ends="warning", issued=datetime.now(UTC) - timedelta(hours=1))
    assert reaching(alert(), late, end()) == [True] * 3


def test_an_ended_warning_does_not_draw_in_the_next_alert_or_its_end(reaching):
    series = alert(), end(), alert("watch"), alert(None, ends="watch")
    assert reaching(*series) == [True, True, False, False]


def test_the_end_for_other_zones_is_not_sent_to_a_zone_still_warned(reaching):
    assert reaching(alert(), end(zones="ORZ022"), end()) == [True, False, True]


def test_a_statement_follows_up_no_alert(reaching):
    assert reaching(alert(), information(), end()) == [True, False, True]


def test_a_bulletin_cut_off_before_its_level_passes_every_level_filter(reaching):
    cut = alert().partition("ORZ021")[0]
    assert parsed(cut).level is Level.NONE
    assert reaching(cut) == [True]


def test_a_thank_you_under_the_warning_heading_passes_no_level_filter(reaching):
    assert reaching(f"{alert().splitlines()[0]}\nReceived, thank you.\n") == [False]

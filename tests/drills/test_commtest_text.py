import time

import pytest

from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.config.load import load_setup
from gateway.drills.commtest_text import commtest_bulletins
from gateway.drills.headings import heading_warnings


async def test_every_product_gives_a_well_formed_test_in_its_language(rig):
    setup = load_setup(rig.path)
    kinds = list(setup.catalogue)
    rig.configure(f"[commtest]\nproducts = {[k.wmo_id for k in kinds]}\nevent_numbers = [50, 51]")
    bulletins = commtest_bulletins(load_setup(rig.path), moment(time.time()), serial=4)
    for kind, bulletin in zip(kinds, bulletins, strict=True):
        assert (bulletin.status, bulletin.language) == ("test", kind.language)
        assert (bulletin.awips_id, bulletin.problems) == (kind.awips_id, ())
        assert "TEST" in bulletin.title and "TEST" in bulletin.headlines[0]
        assert max(map(len, bulletin.text.splitlines())) <= 69
        codes = [vtec for segment in bulletin.segments for vtec in segment.vtec]
        assert len(codes) == kind.has_vtec
        for vtec in codes:
            assert (vtec.product_class, vtec.event_number) == ("T", 51)
            assert vtec.begins == bulletin.issued < vtec.ends


async def test_the_default_products_are_as_few_as_reach_every_route_that_takes_tests(rig):
    route = '[[routes]]\nchannels = ["gts"]\nstatuses = ["test"]\nproducts = ["{}"]\n'
    rig.configure(routes="".join(map(route.format, ["WE*", "WEHW40", "TSUSPN"])))
    bulletins = commtest_bulletins(load_setup(rig.path), moment(time.time()), 1)
    assert [bulletin.wmo_id for bulletin in bulletins] == ["WEPA40", "WEAK61", "WEHW40"]


async def test_a_template_that_would_look_real_is_refused(rig):
    (rig.folder / "commtest.en.txt").write_text(
        "$heading\n\n...A TSUNAMI WARNING IS IN EFFECT...\n"
    )
    rig.configure('[commtest]\ntemplates = "."')
    with pytest.raises(GatewayError, match="would not be read as a test"):
        commtest_bulletins(load_setup(rig.path), moment(time.time()), 1)


@pytest.mark.parametrize(("username", "is_read"), [("alerts@example.org", True), ("other", False)])
async def test_a_test_offers_a_reply_only_if_the_senders_mailbox_is_read(rig, username, is_read):
    login = f'host = "127.0.0.1"\nusername = "{username}"\npassword = "x"'
    rig.configure(f'[sources.box]\nadapter = "imap"\n{login}')
    (bulletin,) = commtest_bulletins(load_setup(rig.path), moment(time.time()), 1)
    assert ("REPLYING TO THE EMAIL" in bulletin.text) is is_read


async def test_a_test_offers_only_the_ways_to_confirm_that_its_channels_give(rig):
    (bulletin,) = commtest_bulletins(load_setup(rig.path), moment(time.time()), 1)
    ways = "USE THE LINK IN THE EMAIL, SEND A QSL OVER THE GTS OR CALL THE CENTRE."
    assert ways in " ".join(bulletin.text.split())


async def test_another_centres_heading_on_a_circuit_is_doubted_if_the_office_has_its_own(rig):
    def warnings(more="", **changes):
        rig.configure(more, **changes)
        text = rig.path.read_text().replace("[gateway]", '[gateway]\ncatalogue = "own.toml"')
        rig.path.write_text(text)
        return heading_warnings(load_setup(rig.path))

    (rig.folder / "own.toml").write_text('[WEPA40]\nname = "Renamed"')
    assert not warnings()
    (rig.folder / "own.toml").write_text('[WESA77]\nname = "Bulletin"\nregion = "Chile"')
    (warning,) = warnings()
    assert '"gts" as WEPA40' in warning and 'products = ["WESA77"]' in warning
    assert not warnings('[commtest]\nproducts = ["WESA77"]')
    assert not warnings(routes='[[routes]]\nchannels = ["alerts"]\nstatuses = ["test"]')

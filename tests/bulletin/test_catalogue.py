import pytest

from gateway.bulletin import Catalogue, ProductType, read
from tests.bulletin.samples import NOW, compose

BUILTIN = Catalogue.builtin()


def test_twins_serve_the_same_places_as_their_segmented_product():
    twins = [entry for entry in BUILTIN if entry.twin_of]
    assert {"WEAK51", "WEAK61", "WEXX30", "WECA50"} <= {entry.wmo_id for entry in twins}
    assert all(entry.areas == BUILTIN.get(entry.twin_of).areas for entry in twins)


def test_an_operator_can_add_a_product():
    toml = '[WESA77]\nname = "Alerta"\nregion = "Chile"\nlanguage = "es"\nareas = ["CL"]'
    text = compose("", heading="WESA77 SCSC 141712")
    bulletin = read(text, now=NOW, catalogue=BUILTIN.extended(toml))
    assert bulletin.product_type == ProductType("WESA77", "Alerta", "Chile", "es", ("CL",))
    assert BUILTIN.get("WESA77") is None


def test_an_office_may_have_its_own_entry_for_a_shared_id():
    assert BUILTIN.get("WEPA40", "RJTD").region == "Northwest Pacific"
    assert BUILTIN.get("WEPA40").region == BUILTIN.get("WEPA40", "PHEB").region == "Pacific"
    changed = BUILTIN.extended('[WEPA40]\nname = "Ours"\n["wepa40 rjtd"]\nregion = "West Pacific"')
    assert (changed.get("WEPA40").name, changed.get("WEPA40").region) == ("Ours", "Pacific")
    japan = changed.get("WEPA40", "RJTD")
    assert (japan.name, japan.region) == (BUILTIN.get("WEPA40", "RJTD").name, "West Pacific")


def test_a_loop_gives_each_id_once_and_entries_gives_all():
    assert all(BUILTIN.get(entry.wmo_id) is entry for entry in BUILTIN)
    assert BUILTIN.get("WEPA40", "RJTD") in BUILTIN.entries()


def test_an_operators_entry_for_another_centres_own_id_still_counts():
    changed = BUILTIN.extended('[WEPA60]\nname = "From Tokyo"\nregion = "Pacific"')
    assert changed.get("WEPA60", "RJTD").name == changed.get("WEPA60").name == "From Tokyo"


def test_changing_one_key_keeps_the_others():
    entry = BUILTIN.extended('[wegm40]\nregion = "Marianas"').get("WEGM40")
    assert (entry.region, entry.areas) == ("Marianas", ("GU", "MP"))


@pytest.mark.parametrize(
    ("toml", "named"),
    [
        ('[WESA77]\nname = "Alerta"', "WESA77.region"),
        ('[WEPA41]\nnmae = "x"', "WEPA41.nmae"),
        ("[WEPA41]\nname = 3", "WEPA41.name"),
        ('[WEPA41]\nareas = "US-CA"', "WEPA41.areas"),
        ('[WEAK51]\ntwin_of = "WEZZ00"', "WEAK51.twin_of"),
        ('["WEPA40 TOKYO"]\nname = "x"', "WEPA40 TOKYO:"),
        ('["WEPA40 BABJ"]\nname = "x"', "WEPA40 BABJ.region"),
        ('[WEPA]\nname = "x"', "WEPA:"),
        ("[WEPA41]\nname =\n", "line 2"),
    ],
)
def test_a_mistake_names_its_key(toml, named):
    with pytest.raises(ValueError, match=named):
        BUILTIN.extended(toml)

import pytest

from tests.rig import until
from tests.routing.support import previews
from tests.samples import alert


def recipients(rig, text):
    return [message.target.address.partition("@")[0] for message in previews(rig, text)[0].messages]


def route(filters=""):
    return f'[[routes]]\nchannels = ["mail"]\nlists = ["focal"]\n{filters}\n'


@pytest.mark.parametrize(
    ("taken", "left"),
    [
        ('products = ["we*"]', 'products = ["WEHW40"]'),
        ('products = ["TSUWCA"]', 'products = ["TIB*"]'),
        ('offices = ["PAAQ"]', 'offices = ["PHEB"]'),
        ('levels = ["Warning"]', 'levels = ["watch"]'),
        ('statuses = ["actual"]', 'statuses = ["test"]'),
        ('languages = ["en"]', 'languages = ["es"]'),
        ('areas = ["ORZ021"]', 'areas = ["ORZ001"]'),
        ('areas = ["Oregon"]', 'areas = ["US-WA"]'),
        ('areas = ["US"]', 'areas = ["Japan"]'),
    ],
)
async def test_each_filter_takes_and_leaves(rig, taken, left):
    rig.configure(routes=route(taken))
    assert recipients(rig, alert()) == ["point", "guard"]
    rig.configure(routes=route(left))
    assert recipients(rig, alert()) == []


async def test_a_test_reaches_only_routes_that_ask_for_tests(rig):
    rig.configure(routes=route())
    assert recipients(rig, alert(test=True)) == []


async def test_a_contact_on_two_lists_and_routes_gets_one_copy(rig):
    (rig.folder / "other.csv").write_text("email\nGuard@Example.org\nthird@example.org\n")
    second = route().replace("focal", "other")
    rig.configure('[lists.other]\nfile = "other.csv"', routes=route() + second)
    assert recipients(rig, alert()) == ["point", "guard", "third"]


async def test_a_zone_is_served_whichever_office_speaks_of_it(rig):
    rig.configure(contacts="email,areas\nin@example.org,ORZ022\nout@example.org,HI\n")
    assert recipients(rig, alert(wmo_id="WEHW40", office="PHEB"))[:1] == ["in"]
    assert "out" not in recipients(rig, alert(wmo_id="WEHW40", office="PHEB"))


async def test_a_warning_whose_zones_cannot_be_read_goes_to_all_it_might_concern(rig):
    rig.configure(routes=route(), contacts="email,areas\nin@example.org,ORZ021\n")
    assert recipients(rig, alert(zones="ORZO21-022")) == ["in"]


@pytest.mark.parametrize(
    ("products", "readers"), [('"WE*"', ["en", "es"]), ('"WEPA41", "WEAK61"', ["en"])]
)
async def test_english_is_left_out_only_where_the_route_names_a_twin(rig, products, readers):
    contacts = "email,language\nen@example.org,en\nes@example.org,es\n"
    rig.configure(routes=route(f"products = [{products}]"), contacts=contacts)
    assert recipients(rig, alert()) == readers


async def test_whoever_got_an_alert_gets_its_downgrade_and_its_end_even_after_a_restart(rig):
    contacts = "email,areas,levels\nin@example.org,OR,warning\nout@example.org,CA,warning\n"
    rig.configure(routes=route(), contacts=contacts)
    await rig.start()
    for text in (alert("watch"), alert("warning", ends="watch"), alert("advisory", ends="warning")):
        await rig.submit(text)
    await rig.settled()
    await rig.stop()
    await rig.start()
    await rig.submit(alert(None, ends="advisory"))
    await rig.submit(alert("watch"))
    await rig.settled()
    assert [(mail.address, mail.subject) for mail in rig.smtp.arrivals] == [
        ("in@example.org", f"Tsunami {said}")
        for said in (
            "Warning: Oregon (in part)",
            "Advisory: Oregon (in part)",
            "Cancellation: Oregon",
        )
    ]


async def test_a_twin_that_the_route_does_not_carry_leaves_no_reader_without_a_warning(rig):
    filters = 'products = ["WEPA41", "WEAK61"]\nlanguages = ["en"]'
    rig.configure(routes=route(filters), contacts="email,language\nes@example.org,es\n")
    assert recipients(rig, alert()) == ["es"]


async def test_a_shared_address_gets_one_copy_of_what_either_contact_wants(rig):
    contacts = "name,email,areas\nSouth,desk@example.org,CA\nNorth,desk@example.org,OR\n"
    rig.configure(routes=route(), contacts=contacts)
    for zones in ("CAZ006", "ORZ021", "CAZ006-ORZ021"):
        assert recipients(rig, alert(zones=zones)) == ["desk"]


@pytest.mark.parametrize("primary", ["true", "false"])
async def test_a_product_that_a_route_takes_but_nobody_wants_alarms(rig, primary):
    contacts = "email,areas\nin@example.org,CA\n"
    rig.configure(routes=f"primary = {primary}\n{route()}", contacts=contacts)
    await rig.start()
    await rig.submit(alert(zones="CAZ006"))
    unwanted = await rig.submit(alert())
    assert [alarm.subject for alarm in await until(lambda: rig.alarms("unrouted"), 5)] == [unwanted]


async def test_check_points_out_a_channel_for_which_a_route_has_no_address(rig):
    rig.configure(routes=route(), contacts="name,sms\nHarbour,+12025550143\n")
    out = (await rig.run("check")).out
    assert 'routes[1] sends nothing over "mail": its lists have no "email" address' in out

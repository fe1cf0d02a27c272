"""What `check` and `route` say of steps."""

import pytest

from gateway.config.load import load_setup, load_what_works
from tests.escalation.support import ANA, BEN, CONTACTS, DEPUTIES, with_steps
from tests.samples import alert

PUBLIC = '[lists.town]\nfile = "deputies.csv"\nprimary = false\n'
ROUTE = '[[routes]]\nchannels = ["mail"]\nlists = ["town"]\n'
TWO_BENS = "name,organisation,email,sms\n" + "".join(
    f"Ben,{office},b@example.org,{BEN}\n" for office in ("Port", "Police")
)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"contacts": CONTACTS.replace("Ben", "Benn")},
            'step 2: "Benn", the deputy of Ana, is not on any primary list; did you mean "Ben"?',
        ),
        ({"deputies": TWO_BENS}, "could be Ben (Port) or Ben (Police)"),
        ({"deputies": DEPUTIES.replace(",,es", ",Ben,es")}, "form a loop: Ben -> Cho -> Ben"),
        ({"contacts": CONTACTS.replace("Ben", "ana")}, "form a loop: Ana -> Ana"),
        ({"contacts": CONTACTS.replace(ANA, "")}, 'step 1: Ana has no "sms" address for "sms"'),
        (
            {"more": PUBLIC + ROUTE + 'steps = [{ after_minutes = 1, channels = ["mail"] }]'},
            '"town" is a list of the public',
        ),
        ({"steps": '{ after_minutes = 1, channels = ["smss"] }'}, 'no channel is called "smss"'),
        ({"steps": '{ after_minutes = 1, channels = ["news"] }'}, "publishes to everyone"),
        ({"steps": '{ after_minutes = 1, to = "deputy", channels = ["gts"] }'}, "no addresses"),
        ({"steps": '{ after_minutes = 1, to = "deputy" }'}, "needs channels"),
        ({"steps": '{ after_minutes = nan, to = "watchstander" }'}, "after_minutes"),
        (
            {"steps": ",".join(f'{{ after_minutes = {n}, channels = ["sms"] }}' for n in (5, 2))},
            "step 2 comes before step 1",
        ),
    ],
)
async def test_a_mistake_fails_check_but_the_first_messages_still_go(rig, options, message):
    with_steps(rig, **options)
    setup = load_what_works(rig.path)
    assert message in " ".join([*setup.errors, *setup.list_mistakes])
    assert setup.config.routes[0].channels == ("mail",)


async def test_a_deputy_column_is_not_judged_where_no_step_uses_it(rig):
    rig.configure(contacts="name,email,deputy,deputy of\nAna,ana@example.org,ask the desk,\n")
    assert not load_setup(rig.path).list_mistakes


async def test_check_warns_of_gaps_and_route_shows_the_steps(rig):
    contacts = CONTACTS + "Dev,dev@example.org,+18085550104,Oregon,\n"
    with_steps(rig, contacts=contacts, deputies=DEPUTIES.replace(BEN, ""))
    checked = await rig.run("check")
    assert checked.code == 0 and 'no route uses "sms"' not in checked.out
    assert 'Ben, the deputy of Ana, has no "sms" address' in checked.out
    assert "step 2: Dev has no deputy" in checked.out and "deputies" not in checked.out
    (file := rig.folder / "warning.txt").write_text(alert())
    assert (
        "Until Ana acknowledges (duty):\n"
        f"  after 2 min: sms to the contact: Ana, {ANA}\n"
        "  after 5 min: mail and sms to the deputy: Ben, ben@example.org\n"
        "  after 8 min: the watchstander's call list\n"
    ) in (await rig.run("route", file)).out


async def test_check_warns_of_a_step_that_nobody_can_answer(rig):
    radio = '[channels.radio]\nadapter = "same"\nfolder = "radio"\nstation = "KZZZ"\n'
    with_steps(rig, '{ after_minutes = 1, channels = ["sms", "radio"] }', more=radio)
    rig.path.write_text(rig.path.read_text().replace("+18085550199", "TSUNAMI"))
    checked = await rig.run("check")
    assert checked.code == 0 and 'no answer on "sms" can stop them' in checked.out
    assert 'a step on "radio", which broadcasts' in checked.out

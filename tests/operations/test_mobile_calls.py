"""Someone who has only a mobile number is called, or else the operator is told."""

import time

from gateway.cli.contacts import say_list_remarks
from gateway.config.load import load_setup
from gateway.operations.contacts import contact_cards

ROUTE = '[[routes]]\nchannels = ["calls"]\nlists = ["focal"]\n'
MANUAL = '[channels.calls]\nadapter = "manual"\n'
VOICE = """
[channels.calls]
adapter = "voice"
[channels.calls.twilio]
base_url = "{url}"
account_sid = "ACmock"
auth_token = "mock-token"
caller = "+17585550199"
"""
CONTACTS = (
    "name,phone,Mobile,sms\nHarbour,+17585550101,+17585550102,\n"
    "Boat,,+17585550103,\nPager,,,+17585550104\n"
)
SMS = """
[channels.texts]
adapter = "sms"
[channels.texts.twilio]
base_url = "{url}"
account_sid = "ACmock"
auth_token = "mock-token"
sender = "+17585550199"
"""


def cards(rig):
    found = contact_cards(None, load_setup(rig.path), time.time())
    return {card.name: card for card in found.cards}


async def test_a_voice_channel_rings_the_mobile_of_someone_who_has_no_other_number(rig):
    for channels in (VOICE, VOICE + SMS):
        rig.configure(channels.format(url=rig.public), routes=ROUTE, contacts=CONTACTS)
        rung = {
            name: [path.address for path in card.paths if path.channel == "calls"]
            for name, card in cards(rig).items()
        }
        assert rung == {"Harbour": ["+17585550101"], "Boat": ["+17585550103"], "Pager": []}


async def test_check_and_the_cards_name_those_whom_a_call_would_miss(rig, capsys):
    rig.configure(MANUAL + SMS.format(url=rig.public), routes=ROUTE, contacts=CONTACTS)
    say_list_remarks(load_setup(rig.path))
    assert 'get no call on "calls": Boat, Pager.' in capsys.readouterr().out
    missed = [name for name, card in cards(rig).items() if "no call" in " ".join(card.warnings)]
    assert missed == ["Boat", "Pager"]

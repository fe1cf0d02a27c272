"""A channel's series in the store: after an upgrade, and over a busy day."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from gateway.store import cap
from tests.cap.checks import Document
from tests.cap.series import START, public, segmented, statement


def minutes_ago(count):
    return (datetime.now(UTC) - START) // timedelta(minutes=1) - count


def documents(rig, product_id):
    messages, _ = rig.query(cap.of_product, "alerts", product_id)
    return [Document(bytes(message.xml)) for message in messages]


def in_format_1(identifier, sent):
    """A public twin's warning with the keys of store format 1, when it covered a whole state."""
    sent = datetime.fromisoformat(sent)
    words = {"language": "en", "headline": "A TSUNAMI WARNING IS NOW IN EFFECT", "instruction": ""}
    return {
        "identifier": identifier,
        "sender": "tsunami-gateway",
        "sent": sent.isoformat(),
        "expires": (sent + timedelta(hours=3)).isoformat(),
        "msg_type": "Alert",
        "status": "actual",
        "level": "warning",
        "office": "PAAQ",
        "wmo_id": "WEAK51",
        "language": "en",
        "areas": ["US-OR"],
        "area_description": "THE COASTAL AREAS OF OREGON",
        "issued": sent.isoformat(),
        "references": [],
        "history": [],
        "words": [
            words | {"description": words["headline"], "area": "THE COASTAL AREAS OF OREGON"}
        ],
        "incident": "PAAQ-20310304T0955Z",
        "origin_time": "2031-03-04T09:55:00+00:00",
        "number": 1,
        "twin_of": "WEPA41",
        "region": "Alaska, British Columbia and US West Coast",
        "ugc": "",
        "vtec": [],
        "repeat": False,
        "incomplete": False,
    }


@pytest.mark.parametrize(("actions", "first"), [("CON.W", "Update"), ("CAN.W", "Cancel")])
async def test_a_message_of_store_format_1_goes_on_and_is_cited(rig, actions, first):
    start = minutes_ago(10)
    await rig.start()
    twin = await rig.submit(public(start, "warning", "OREGON"))
    await rig.settled()
    (old,) = documents(rig, twin)
    text = json.dumps(in_format_1(old["identifier"], old["sent"]))
    await rig.gateway.database.write(
        lambda tx: tx.execute("UPDATE cap_messages SET message = ?", text)
    )
    await rig.stop()
    await rig.start()

    other = await rig.submit(statement(start + 2, origin=start))
    await rig.settled()
    assert [alert["msgType"] for alert in documents(rig, other)] == ["Alert"]
    assert old["identifier"] in standing(rig)

    zones = "ORZ021-022-101-102-103"
    following = await rig.submit(segmented(start + 5, (zones, actions), number=2))
    await rig.settled()
    (new,) = documents(rig, following)
    assert (new["msgType"], new["incidents"]) == (first, "PAAQ-20310304T0955Z")
    assert [cited[1] for cited in new.references] == [old["identifier"]]
    assert old["identifier"] not in standing(rig)


def standing(rig):
    return rig.query(cap.public_standing, "alerts")


async def test_the_standing_messages_are_read_once_and_not_for_every_bulletin(rig, monkeypatch):
    reads = []
    read = cap.standing
    monkeypatch.setattr(cap, "standing", lambda *given: reads.append(given) or read(*given))
    start = minutes_ago(10)
    await rig.start()
    for count in range(5):
        await rig.submit(statement(start + count, origin=start - 30 * count))
    await rig.settled()
    assert (len(standing(rig)), len(reads)) == (5, 1)

"""Two handbooks, played side by side over every adapter that has a mock."""

import re
from contextlib import AsyncExitStack

import pytest

from gateway.bulletin import split
from gateway.drills.exercises.scenario import load_scenario, write_scenario
from gateway.mocks import RECEIVERS
from gateway.store import exercises
from tests.drills.exercises.support import mail_to, played
from tests.rig import until
from tests.samples import parsed

HANDBOOKS = {"caribewave14-ntwc": ("north", 14), "caribewave18-barbados": ("south", 9)}
WHOLE_TEXT = ("gts", "nwws", "nwws-oi", "file")
UNADDRESSED = [*WHOLE_TEXT, "wis2", "chat", "news", "alerts"]


@pytest.fixture
async def mocks(rig):
    for extra in ("slixmpp", "aiomqtt", "apprise"):
        pytest.importorskip(extra)
    # The rig has the first two, SMS goes by Twilio's mock, and a call outlasts this exercise.
    others = ("smtp", "gts", "kannel", "voice")
    wanted = {kind: make for kind, make in RECEIVERS.items() if kind not in others}
    async with AsyncExitStack() as stack:
        started = {kind: await stack.enter_async_context(make()) for kind, make in wanted.items()}
        started["chat"] = await stack.enter_async_context(RECEIVERS["webhook"]())
        yield started | {"mail": rig.smtp, "gts": rig.gts}
        await rig.stop()


def configure(rig, mocks):
    def at(kind):
        return f'adapter = "{kind}", host = "127.0.0.1", port = {mocks[kind].port}'

    login = 'password = "pass", tls = "none"'
    channels = {
        "nwws": at("nwws"),
        "aftn": f'{at("aftn")}, origin = "XXXXYQYX"',
        "fax": f'{at("fax")}, tls = "none", sender = "alerts@example.org", '
        'address_pattern = "{number}@fax.example.org"',
        "nwws-oi": f"{at('nwws-oi')}, {login}, "
        'account = "gateway@example.org", room = "nwws@conference.example.org"',
        "wis2": f'{at("wis2")}, {login}, username = "desk", cap_channel = "alerts", '
        'topic = "origin/a/wis2/xx-example/data/core/weather/advisories-warnings"',
        "file": f'adapter = "file", folder = "{mocks["file"].folder}"',
        "sms": f'adapter = "sms", twilio = {{ base_url = "{mocks["sms"].url}", '
        'account_sid = "ACmock", auth_token = "mock-token", sender = "+12025550199" }',
        "webhook": f'adapter = "webhook", secret = "whsec_{"A" * 32}"',
        "chat": f'adapter = "apprise", url = "json://127.0.0.1:{mocks["chat"].port}/chat"',
    }
    more = "[channels]\n" + "".join(f"{name} = {{ {keys} }}\n" for name, keys in channels.items())
    contacts = {}
    for number, who in enumerate(("focal", "north", "south")):
        contacts[who] = (
            f"name,email,sms,fax,aftn,webhook\nDesk {who},{who}@example.org,+1202555010{number},"
            f"+1202555011{number},{who[:4].upper()}YMYX,{mocks['webhook'].url}/{who}\n"
        )
    for who in ("north", "south"):
        (rig.folder / f"{who}.csv").write_text(contacts[who])
        more += f'[lists.{who}]\nfile = "{who}.csv"\n'
    names = [*mocks, "news", "alerts"]
    routes = f'[[routes]]\nstatuses = ["exercise"]\nchannels = {names}\nlists = ["focal"]\n'
    rig.configure(more, routes=routes, contacts=contacts["focal"])


async def test_two_handbooks_play_side_by_side_and_nothing_leaves_unmarked(rig, mocks, shared):
    configure(rig, mocks)
    await rig.start()
    for name, (who, _) in HANDBOOKS.items():
        path = rig.folder / f"{name}.toml"
        write_scenario(shared / "bulletins/published" / name, path, name, [who])
        scenario = load_scenario(path).model_dump() | {"channels": [*UNADDRESSED, "aftn"]}
        await rig.act("start-exercise", scenario=scenario, speed=20_000)
    await until(lambda: not rig.query(exercises.unreported), 60)
    deliveries = await rig.settled()

    assert {entry.channel for entry in deliveries} == {*mocks, "news", "alerts"}
    lost = [e for e in deliveries if e.state not in ("sent", "delivered")]
    assert {(e.channel, e.state) for e in lost} <= {("sms", "superseded"), ("chat", "superseded")}
    assert {alarm.kind for alarm in rig.alarms()} <= {"delayed"}  # as on a busy machine
    for name, (who, count) in HANDBOOKS.items():
        assert len(played(rig, name)) == count + 1
        assert [name.upper() in mail.text for mail in mail_to(rig, who)] == [True] * count
    assert len(mail_to(rig, "focal")) == len(HANDBOOKS)

    for kind in WHOLE_TEXT:
        arrivals = await mocks[kind].wait_for(25)
        readings = [parsed(split(arrival.text.encode())[-1]) for arrival in arrivals]
        assert {(each.status, each.problems) for each in readings} == {("exercise", ())}, kind
    for kind, mock in mocks.items():
        assert mock.arrivals and not mock.errors, kind
        for arrival in mock.arrivals:
            assert "EXERCISE" in f"{arrival.subject} {arrival.text[:200]}", (kind, arrival)
    for kind in ("mail", "webhook", "chat"):
        assert all(each.subject.startswith("EXERCISE") for each in mocks[kind].arrivals), kind
    for sms in mocks["sms"].arrivals:
        assert re.fullmatch(
            r"EXERCISE - [^:]+: .+\. Only an exercise, not a real alert.*", sms.text
        )

    for feed in ("news.atom", "news.rss", "alerts.atom"):
        titles = re.findall("<title>(.*?)<", (await rig.get(f"/feeds/{feed}")).body.decode())[1:]
        assert titles and all(title.startswith("EXERCISE") for title in titles), feed
    messages = rig.query(lambda tx: tx.rows("SELECT identifier, exercise FROM cap_messages"))
    assert {name for _, name in messages} == set(HANDBOOKS)
    for identifier, name in messages:
        xml = (await rig.get(f"/cap/{identifier}.xml")).body.decode()
        assert "<status>Exercise<" in xml and f"<note>{name}. " in xml
        assert set(re.findall(r"<headline>(\w+)", xml)) == {"EXERCISE"}
        assert not any(other in xml for other, of in messages if of != name)

"""WIS2 notifications, against the mock broker, mosquitto and the WMO's schema."""

import asyncio
import base64
import hashlib
import json
import ssl
import time
from dataclasses import replace
from datetime import datetime

import aiomqtt
import jsonschema
import pytest
import uvloop
from pydantic import ValidationError

from adapters.wis2 import Wis2Adapter
from adapters.wis2.notification import notification
from gateway.contract import CapDocument, State, Unreachable
from gateway.mocks.wis2 import Wis2Receiver
from gateway.testing import AdapterContract, FakeContext, make_delivery, make_product, running
from tests.rig import until
from tests.samples import alert
from tests.servers import PASSWORD, Mosquitto

TOPIC = "origin/a/wis2/xx-example/data/core/weather/advisories-warnings"


def document(identifier="one", *, polygon="44,-125 46,-124 45,-123 44,-125", description=""):
    xml = (
        '<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><msgType>Alert</msgType><info>'
        f"<headline>Tsunami Warning for Oregon</headline><description>{description}</description>"
        f"<area><polygon>{polygon}</polygon></area></info></alert>"
    )
    return CapDocument(identifier, xml.encode(), f"https://example.org/cap/{identifier}.xml")


class CapContext(FakeContext):
    async def cap(self, product, channel=None):
        assert channel == "alerts"
        return [document(product.id)]


def settings(port, **more):
    login = {"username": "desk", "password": PASSWORD, "tls": "none"}
    where = {"host": "127.0.0.1", "port": port, "topic": TOPIC, "cap_channel": "alerts"}
    return where | login | more


class TestWis2(AdapterContract):
    adapter_type = Wis2Adapter
    secrets = (PASSWORD,)
    carries_key = True

    def make_receiver(self):
        return Wis2Receiver(password=PASSWORD)

    def settings(self, receiver):
        return settings(receiver.port, timeout_seconds=4)

    @pytest.fixture
    async def adapter(self, receiver):
        async with running(Wis2Adapter, CapContext(), **self.settings(receiver)) as adapter:
            yield adapter

    async def test_a_repeat_goes_out_with_the_same_key(self, adapter, receiver):
        """Its text is not quite the same, because `pubtime` is that of the attempt."""
        repeated = make_delivery()
        for delivery in (repeated, repeated, make_delivery()):
            await adapter.send(delivery)
        first, repeat, other = await receiver.wait_for(3)
        assert first.key == repeat.key != other.key


@pytest.fixture
async def broker():
    async with Wis2Receiver() as receiver:
        yield receiver
    assert receiver.errors == []


@pytest.fixture
async def mosquitto(program, tmp_path):
    async with Mosquitto(program, tmp_path) as server:
        server.settings = settings(server.port, tls="tls", ca_file=server.ca_file)
        yield server


@pytest.fixture
async def event(rig, broker):
    """The notifications of a warning, its downgrade, its end and a test, from a whole daemon."""
    keys = "\n".join(f"{key} = {json.dumps(value)}" for key, value in settings(broker.port).items())
    routes = '[[routes]]\nstatuses = ["actual", "test"]\nchannels = ["alerts", "wis2"]\n'
    rig.configure(f'[channels.wis2]\nadapter = "wis2"\n{keys}\n', routes=routes)
    await rig.start()
    series = alert(), alert("advisory", ends="warning"), alert(None, ends="advisory")
    for text in (*series, alert(test=True)):
        await rig.submit(text)
    assert {entry.state for entry in await rig.settled(channel="wis2")} == {"delivered"}
    return [json.loads(arrival.text) for arrival in broker.arrivals]


async def test_an_event_is_announced_with_links_that_work(rig, event):
    links = [message["links"][0] for message in event]
    assert [link["rel"] for link in links] == ["canonical"] * 4
    for message, link in zip(event, links, strict=True):
        digest = hashlib.sha512((await rig.get(link["href"])).body).digest()
        assert message["properties"]["integrity"]["value"] == base64.b64encode(digest).decode()
    warning, *_, test = (message["properties"] for message in event)
    assert len({message["properties"]["data_id"] for message in event}) == 4
    assert test["title"].startswith("TEST") and "/test-" in test["data_id"]
    assert (warning["status"], test["status"]) == ("actual", "test")


def test_pubtime_is_the_time_of_publishing_however_long_the_product_waited():
    began = time.time()
    product = replace(make_product(), received=began - 3600)
    pubtime = json.loads(notification(product, document(), TOPIC, None))["properties"]["pubtime"]
    assert began - 1 < datetime.fromisoformat(pubtime).timestamp() <= time.time()


async def test_check_warns_of_a_channel_without_a_metadata_id(rig):
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in settings(1883).items())
    rig.configure(
        f'[channels.bare]\nadapter = "wis2"\n{keys}'
        f'[channels.known]\nadapter = "wis2"\n{keys}metadata_id = "urn:wmo:md:xx-example:a"'
    )
    ran = await rig.run("check")
    assert (ran.code, ran.out.count("metadata_id")) == (0, 1)
    assert 'Warning: channel "bare": metadata_id is not set' in ran.out


async def test_notifications_pass_the_schema(shared, event):
    schema = json.loads((shared / "schemas/wis2-notification-message-bundled.json").read_text())
    small = json.loads(notification(make_product(), document(), TOPIC, "urn:wmo:md:xx-example:a"))
    assert "content" in small["properties"]
    kind = jsonschema.validators.validator_for(schema)
    validator = kind(schema, format_checker=jsonschema.FormatChecker())
    for message in (*event, small):
        validator.validate(message)


async def test_a_subscriber_of_mosquitto_gets_each_message_at_qos_1(mosquitto):
    context = FakeContext(documents=[document("one"), document("two")])
    tls = ssl.create_default_context(cafile=mosquitto.ca_file)
    login = {"username": "desk", "password": PASSWORD, "tls_context": tls}
    async with (
        aiomqtt.Client("127.0.0.1", mosquitto.port, **login) as subscriber,
        running(Wis2Adapter, context, **mosquitto.settings) as channel,
        asyncio.timeout(20),
    ):
        await subscriber.subscribe("origin/a/wis2/xx-example/#", qos=2)
        assert (await channel.send(make_delivery())).state is State.DELIVERED
        for sent in context.documents:
            message = await anext(subscriber.messages)
            assert (message.qos, message.retain, str(message.topic)) == (1, False, TOPIC)
            assert json.loads(message.payload)["links"][0]["href"] == sent.url
        assert "took the connection" in await Wis2Adapter(channel.settings, context).probe()


@pytest.mark.parametrize(
    ("wrong", "reason"),
    [
        ({"password": "not-the-password"}, "Not authorized"),
        ({"ca_file": None}, "certificate"),
        ({"topic": TOPIC.replace("xx-", "yy-"), "timeout_seconds": 5}, "did not pass it on"),
    ],
)
async def test_what_mosquitto_does_not_publish_is_retried(mosquitto, wrong, reason):
    async with running(Wis2Adapter, CapContext(), **mosquitto.settings | wrong) as channel:
        with pytest.raises(Unreachable, match=reason):
            await channel.send(make_delivery())


async def test_an_acknowledgement_alone_is_sent_and_no_connection_is_left_open(broker):
    async with running(Wis2Adapter, CapContext(), **settings(broker.port, echo=False)) as channel:
        assert (await channel.send(make_delivery())).state is State.SENT
        await until(lambda: not broker.connections)


def test_it_works_on_the_daemons_event_loop():
    async def publish():
        async with (
            Wis2Receiver() as broker,
            running(Wis2Adapter, CapContext(), **settings(broker.port)) as channel,
        ):
            return await channel.send(make_delivery())

    assert uvloop.run(publish()).state is State.DELIVERED


async def test_a_product_without_cap_is_not_logged_as_sent(broker):
    async with running(Wis2Adapter, **settings(broker.port)) as channel:
        assert (await channel.send(make_delivery())).state is State.SUPERSEDED
    assert broker.connections_made == 0


@pytest.mark.parametrize("description", ["x" * 50_000, '"' * 3800], ids=["long", "long as JSON"])
def test_content_gives_way_to_the_size_limit(description):
    payload = notification(make_product(), document(description=description), TOPIC, None)
    assert len(payload) <= 8192
    assert "content" not in json.loads(payload)["properties"]


@pytest.mark.parametrize(
    ("polygon", "corner"),
    [("44,-125 46,-124 45,-123 44,-125", [-125, 44]), ("51,179 52,-179 52,179", None), ("", None)],
)
def test_the_geometry_is_a_box_unless_it_would_mislead(polygon, corner):
    message = json.loads(notification(make_product(), document(polygon=polygon), TOPIC, None))
    assert (message["geometry"] and message["geometry"]["coordinates"][0][0]) == corner


@pytest.mark.parametrize("topic", ["alerts", TOPIC + "/#", TOPIC.upper(), "cache" + TOPIC[6:]])
def test_a_topic_outside_the_hierarchy_is_a_mistake(topic):
    with pytest.raises(ValidationError, match="origin/a/wis2"):
        Wis2Adapter.settings_model.model_validate(settings(1883, topic=topic))


@pytest.mark.parametrize(
    ("qos", "change", "complaint"),
    [(0, {}, "QoS 1"), (1, {"version": "v04"}, "no version"), (1, {"id": "1"}, "malformed")],
)
async def test_the_mock_complains_of_a_bad_notification(qos, change, complaint):
    message = json.loads(notification(make_product(), document(), TOPIC, None)) | change
    async with Wis2Receiver() as mock:
        client = aiomqtt.Client(mock.host, mock.port)
        await client.__aenter__()
        publishing = asyncio.create_task(client.publish(TOPIC, json.dumps(message), qos))
        await mock.wait_until(lambda: mock.errors)
        publishing.cancel()
        with pytest.raises(aiomqtt.MqttError):
            await anext(client.messages)
    assert complaint in mock.errors[0]

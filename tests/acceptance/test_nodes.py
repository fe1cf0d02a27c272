"""Two nodes on one PostgreSQL database, judged by what their receivers got."""

import asyncio
import re
import signal
from collections import Counter
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import feedparser
import pytest
from lxml import etree

from gateway.common.rights import Actor, Right
from gateway.operations.actions import ACTIONS
from gateway.store import commtests, leases
from tests.drills.support import at
from tests.postgres import PostgresServer
from tests.rig import Rig, until
from tests.samples import alert

ADDRESSES = [f"desk{number}@example.org" for number in range(12)]


@pytest.fixture(scope="module")
def server(program):
    """Not the one that other tests share, since these stop it."""
    with PostgresServer(Path(program("initdb")).resolve().parent) as server:
        yield server


@pytest.fixture
async def nodes(tmp_path, server):
    """Both send to the first one's receivers, each from an address of its own."""
    database = server.new_database()
    async with Rig(tmp_path, database) as one, Rig(_folder(tmp_path / "two"), database) as two:
        own = two.smtp, two.gts
        two.smtp, two.gts = one.smtp, one.gts
        for name, node in (("one", one), ("two", two)):
            node.configure(contacts="\n".join(["email", *ADDRESSES]))
            node.path.write_text(node.path.read_text().replace("alerts@", f"{name}@"))
        two.smtp, two.gts = own
        yield one, two


def _folder(path):
    path.mkdir()
    return path


async def joined(one, two):
    """Start whichever is not running. The first has the circuit, and each has half the mail."""
    for node in (one, two):
        if not (node.process or node.gateway):
            await node.start()
        await until(lambda: one.gts.connections)
    sql = "SELECT COUNT(node) FROM leases WHERE channel = 'mail' GROUP BY node"
    await until(lambda: one.query(lambda tx: tx.column(sql)) == [6, 6])


def senders(mails):
    return {re.search(rb"From: (\w+)@", mail.raw)[1].decode() for mail in mails}


def references(arrivals, address):
    texts = (arrival.text for arrival in arrivals if arrival.address == address)
    return [int(re.search(r"Reference (\d+)", text)[1]) for text in texts]


async def entries(node, channel):
    return feedparser.parse((await node.get(f"/feeds/{channel}.atom")).body).entries


async def test_nodes_share_the_mail_and_a_bulletin_posted_to_both_goes_out_once(nodes):
    one, two = nodes
    await joined(one, two)
    text = alert()
    answers = await asyncio.gather(one.post(text), two.post(text))
    await one.settled()
    assert sorted(status for status, _ in answers) == [200, 202]
    assert Counter(mail.address for mail in one.smtp.arrivals) == Counter(ADDRESSES)
    assert senders(one.smtp.arrivals) == {"one", "two"}
    assert (len(one.gts.arrivals), one.gts.connections_made) == (1, 1)


async def test_a_retraction_on_one_node_follows_the_mail_that_both_have_under_way(nodes):
    one, two = nodes
    await joined(one, two)
    one.smtp.delay = 1  # The relay has each mail, and the store does not know it yet.
    product = await one.submit(alert())
    await until(lambda: senders(one.smtp.arrivals) == {"one", "two"})
    actor = Actor("Director", "password", frozenset(Right), "Director")
    action = ACTIONS["retract"](id=product, reason="A slip", confirm=True).by(actor)
    await two.gateway.actions.perform(action, actor)
    one.smtp.delay = 0

    def corrected(address):
        return ["IN ERROR" in mail.subject for mail in one.smtp.arrivals if mail.address == address]

    await until(lambda: all(corrected(address) in ([], [False, True]) for address in ADDRESSES))
    await one.settled()
    assert all(corrected(address) in ([], [False, True]) for address in ADDRESSES)
    handed_over = {e.address for e in one.deliveries(product=product) if e.state == "sent"}
    assert handed_over - {""} == set(filter(corrected, ADDRESSES))
    for node in nodes:
        assert not (await node.call("GET", "/api/alerts"))[1]["alerts"]

        async def shows_none(node=node):
            return b'"features":[]' in (await node.get("/alerts.geojson")).body

        await until(shows_none)


async def test_order_cap_references_and_feeds_hold_across_nodes(nodes):
    one, two = nodes
    await joined(one, two)
    one.smtp.delay = 0.05
    ids = [
        await one.submit(alert()),
        await two.submit(alert("advisory", ends="warning")),
        await one.submit(alert(None, ends="advisory")),
    ]
    log = await one.settled()
    order = references(one.gts.arrivals, "")
    assert order == sorted(order) and len(order) == 3
    assert all(references(one.smtp.arrivals, address) == order for address in ADDRESSES)

    made = {entry.product: entry.detail for entry in log if entry.channel == "alerts"}
    for node in nodes:
        for earlier, later in pairwise(ids):
            message = etree.fromstring((await node.get(f"/cap/{made[later]}.xml")).body)
            assert message.findtext("{*}references").split(",")[1] == made[earlier]

        async def shows_all(node=node):
            return len(await entries(node, "news")) == 3

        await until(shows_all)


async def test_a_node_that_joins_in_the_middle_of_a_queue_causes_no_repeat(nodes):
    one, two = nodes
    await one.start()
    one.smtp.delay = 0.25
    for _ in range(10):
        await one.submit(alert())
    await joined(one, two)
    await one.submit(alert())
    await one.settled(60)
    order = references(one.gts.arrivals, "")
    assert all(references(one.smtp.arrivals, address) == order for address in ADDRESSES)
    assert (len(order), senders(one.smtp.arrivals)) == (11, {"one", "two"})


async def test_a_node_that_joins_cuts_no_slow_attempt_short(nodes):
    one, two = nodes
    await one.start()
    one.smtp.delay = 4  # the relay has each mail for this long before it says so
    await one.submit(alert())
    await until(lambda: len(one.smtp.arrivals) == len(ADDRESSES))
    await joined(one, two)
    await one.settled()
    assert Counter(mail.address for mail in one.smtp.arrivals) == Counter(ADDRESSES)


async def test_a_node_takes_on_the_queue_of_one_that_left_without_disturbing_its_own(nodes):
    one, two = nodes
    await joined(one, two)
    await one.settled(product=await one.submit(alert()))
    one.smtp.delay = 4
    await one.submit(alert())
    await until(lambda: len(one.smtp.arrivals) == 2 * len(ADDRESSES))
    one.smtp.delay = 0
    channel = one.gateway.dispatcher.channels["mail"]
    drain = two.gateway.dispatcher.drain
    two.gateway.dispatcher.drain = lambda _seconds: drain(0)
    await two.stop()
    await one.submit(alert())
    await one.settled()
    order = references(one.gts.arrivals, "")
    ours = {
        mail.address for mail in one.smtp.arrivals[: len(ADDRESSES)] if senders([mail]) == {"one"}
    }
    for address in ADDRESSES:
        cut_short = [] if address in ours else [order[1]]
        assert references(one.smtp.arrivals, address) == sorted(order + cut_short)
    assert one.gateway.dispatcher.channels["mail"] is channel


async def test_a_schedule_runs_once(nodes, monkeypatch):
    monkeypatch.setattr("gateway.runtime.duties.Duties.start", lambda *_: None)
    for node in nodes:
        await node.start()
    for time in ("2099-01-01", "2099-01-06T22:30"):
        await asyncio.gather(*(node.duties.scheduler.run(at(time)) for node in nodes))
    assert len(nodes[0].query(commtests.every)) == 1


async def test_a_node_that_is_stopped_leaves_no_lease_to_run_out(nodes):
    one, two = nodes
    await joined(one, two)
    await one.stop()
    holders = one.query(lambda tx: tx.column("SELECT DISTINCT node FROM leases"))
    assert set(holders) - {None} == set(one.query(leases.owners)) == {two.gateway.database.node}
    await two.submit(alert())
    await two.settled()
    assert (len(one.smtp.arrivals), len(one.gts.arrivals)) == (len(ADDRESSES), 1)


async def test_without_the_database_intake_says_no_feeds_serve_and_all_resumes(nodes, server):
    one, two = nodes
    await joined(one, two)
    await one.submit(alert())
    await one.settled()
    await until(lambda: entries(two, "alerts"))
    text, file = alert(), two.spool / "bulletin.txt"
    await asyncio.to_thread(server.stop)
    try:
        file.write_text(alert())
        await until(lambda: not one.gts.connections)  # its lease has run out
        for node in nodes:
            assert (await node.post(text))[0] == (await node.call("GET", "/healthz"))[0] == 503
            assert len(await entries(node, "news")) == len(await entries(node, "alerts")) == 1
        assert file.exists()
    finally:
        await asyncio.to_thread(server.start)
    await until(lambda: not file.exists())
    await one.submit(text)
    await one.settled()
    assert (len(one.smtp.arrivals), len(one.gts.arrivals)) == (3 * len(ADDRESSES), 3)


async def test_a_frozen_database_is_hung_up_on_and_no_node_is_taken_for_dead(nodes, server):
    one, two = nodes
    await joined(one, two)
    sql = "SELECT channel, shard, node, term FROM leases ORDER BY channel, shard"
    before, text = one.query(lambda tx: tx.rows(sql)), alert()
    with server.frozen():
        status, answer = await one.post(text)
    assert (status, "no answer in 20 s" in str(answer)) == (503, False)
    await until(lambda: one.gts.connections)
    await one.post(text)
    await one.settled()
    assert one.query(lambda tx: tx.rows(sql)) == before
    assert Counter(mail.address for mail in one.smtp.arrivals) == Counter(ADDRESSES)


async def test_a_thawed_node_does_not_send_its_warning_after_the_cancellation(nodes):
    one, two = nodes
    await one.spawn()
    await joined(one, two)
    await one.settled(product=await one.submit(alert()))  # which opens its connections
    one.smtp.behaviour = "stall"
    await one.settled(product=await one.submit(alert()), channel="gts")
    one.process.send_signal(signal.SIGSTOP)
    one.smtp.behaviour = "accept"  # the frozen node is now asked for the text of its mails
    await two.submit(alert(None, ends="warning"))
    await two.settled()
    one.process.send_signal(signal.SIGCONT)
    await joined(one, two)
    for address in ADDRESSES:
        order = references(one.smtp.arrivals, address)
        assert order == sorted(order) and len(set(order)) == 3
    assert one.gts.connections_made == 2


class Line:
    """A relay to the database. Once cut, the server sees it close and the node hears nothing."""

    def __init__(self, port):
        self._port = port
        self._to_nodes, self._to_server = [], []
        self._is_cut = False

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.port = self._listener.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        for writer in (*self._to_nodes, *self._to_server):
            writer.close()

    def cut(self):
        self._is_cut = True
        for writer in self._to_server:
            writer.close()

    async def _relay(self, from_node, to_node):
        self._to_nodes.append(to_node)
        if not self._is_cut:
            from_server, to_server = await asyncio.open_connection("127.0.0.1", self._port)
            self._to_server.append(to_server)
            await asyncio.gather(self._pass(from_node, to_server), self._pass(from_server, to_node))

    async def _pass(self, reader, writer):
        with suppress(OSError):
            while (data := await reader.read(65536)) and not self._is_cut:
                writer.write(data)


async def test_a_live_node_that_is_cut_off_unawares_stops_before_another_starts(nodes, server):
    one, two = nodes
    async with Line(server.port) as line:
        one.path.write_text(one.path.read_text().replace(f":{server.port}/", f":{line.port}/"))
        await one.start()
        await until(lambda: one.gts.connections)
        await two.start()
        sql = "SELECT COUNT(node) FROM leases WHERE channel = 'mail' GROUP BY node"
        await until(lambda: two.query(lambda tx: tx.column(sql)) == [6, 6])
        line.cut()
        await until(lambda: "gts" in two.gateway.dispatcher.channels)
        assert not one.gateway.dispatcher.channels
        await two.submit(alert())
        await two.settled()
    assert (len(one.smtp.arrivals), senders(one.smtp.arrivals)) == (len(ADDRESSES), {"two"})


async def test_when_every_session_ends_at_once_no_node_is_taken_for_dead(nodes, server):
    one, two = nodes
    await joined(one, two)
    sql = "SELECT channel, shard, node, term FROM leases ORDER BY channel, shard"
    before = one.query(lambda tx: tx.rows(sql))
    await asyncio.to_thread(server.stop)
    await until(lambda: not one.gts.connections)
    await asyncio.to_thread(server.start)
    await two.submit(alert())
    await two.settled()
    assert one.query(lambda tx: tx.rows(sql)) == before
    assert Counter(mail.address for mail in one.smtp.arrivals) == Counter(ADDRESSES)

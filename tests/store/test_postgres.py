"""Failover to a real streaming standby, leases, and databases with other encodings."""

import asyncio
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from gateway.common.errors import GatewayError
from gateway.store import leases, schema
from gateway.store.postgres import Postgres
from tests.postgres import PostgresServer
from tests.rig import Rig, until
from tests.samples import alert


@pytest.fixture
def servers(program):
    """A primary and its synchronous standby."""
    programs = Path(program("initdb")).resolve().parent
    with ExitStack() as stack:
        primary = stack.enter_context(PostgresServer(programs))
        standby = stack.enter_context(PostgresServer(programs, primary=primary))
        yield primary, standby


def with_hosts(url, *servers):
    hosts = ",".join(f"127.0.0.1:{server.port}" for server in servers)
    return f"postgresql://gateway@{hosts}/{url.rpartition('/')[2]}"


@pytest.mark.parametrize("fate", ["crashes", "becomes read-only"])
async def test_a_failover_loses_nothing_and_delivery_resumes(tmp_path, servers, fate):
    primary, standby = servers
    await until(lambda: primary.sql("SELECT sync_state FROM pg_stat_replication") == [("sync",)])
    async with Rig(tmp_path, with_hosts(primary.new_database(), standby, primary)) as rig:
        await rig.start()
        await rig.act("pause", channel="mail")
        accepted = [await rig.submit(alert()) for _ in range(3)]
        await rig.settled(channel="gts")
        if fate == "crashes":
            await asyncio.to_thread(primary.stop)
            assert (await rig.post(alert()))[0] == 503
        else:  # Its sessions stay open, so only their errors can show the change.
            primary.configure(default_transaction_read_only="on")
        await asyncio.to_thread(standby.promote)

        async def is_healthy():
            return (await rig.call("GET", "/healthz"))[0] == 200

        listening = "SELECT 1 FROM pg_stat_activity WHERE query LIKE 'LISTEN%'"
        await until(lambda: standby.sql(listening))
        await until(is_healthy)
        await rig.act("resume", channel="mail")
        accepted.append(await rig.submit(alert(None, ends="warning")))
        assert {entry.product for entry in await rig.settled()} == set(accepted)
        assert set(Counter(mail.address for mail in rig.smtp.arrivals).values()) == {4}
        assert "Cancellation" in rig.smtp.arrivals[-1].subject
        assert len(rig.gts.arrivals) >= 4 and not rig.gateway.fault.done()
        assert not rig.alarms("store") and not rig.alarms("restored")


@pytest.mark.parametrize(
    ("has_session", "silent_for", "lease_left", "is_taken"),
    [
        (False, leases.SHORT_LEASE_SECONDS, 0, True),  # killed
        (False, leases.SHORT_LEASE_SECONDS, 60, False),  # cut off, and perhaps still sending
        (True, leases.SHORT_LEASE_SECONDS, 0, False),  # slow
        (True, leases.LEASE_SECONDS, 0, True),  # frozen
    ],
)
async def test_a_node_without_sessions_is_taken_over_from_sooner_but_never_within_its_lease(
    postgres, has_session, silent_for, lease_left, is_taken
):
    url = postgres.new_database()
    await until(lambda: postgres.sql("SELECT 1 WHERE now() > pg_postmaster_start_time() + '4s'"))
    with closing(Postgres(url)) as owner, closing(Postgres(url)) as other:
        with owner.connection() as tx:
            schema.migrate(tx)
            assert leases.renew(tx, owner.node, {"gts": 1}, (), lease_left, lambda: True).share
        if not has_session:
            owner.close()
            sessions = f"SELECT 1 FROM pg_stat_activity WHERE application_name = '{owner.node}'"
            await until(lambda: not postgres.sql(sessions))
        with other.connection() as tx:
            left = leases.LEASE_SECONDS - silent_for
            tx.execute("UPDATE nodes SET expires = extract(epoch FROM now())::float8 + ?", left)
            held = leases.renew(tx, other.node, {"gts": 1}, (), 60, lambda: True)
    assert bool(held.share) == is_taken


async def test_a_sql_ascii_database_holds_any_text(tmp_path, postgres):
    async with Rig(tmp_path, postgres.new_database(encoding="SQL_ASCII")) as rig:
        rig.configure(contacts="name,email\nAñasco 津波,desk@example.org\n")
        await rig.start()
        await rig.submit(alert())
        assert [entry.contact for entry in await rig.settled(channel="mail")] == ["Añasco 津波"]


async def test_a_database_that_cannot_hold_every_text_is_refused_by_name(tmp_path, postgres):
    async with Rig(tmp_path, postgres.new_database(encoding="LATIN1")) as rig:
        with pytest.raises(GatewayError, match=r"gateway\.database has the encoding LATIN1"):
            await rig.start()

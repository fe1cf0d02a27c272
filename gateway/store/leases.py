"""Which node serves which shard of which channel. PostgreSQL only.

This has a connection of its own and never takes the writers' lock, so no long write can cost a
node its leases.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

from gateway.store.transaction import Transaction, marks

LEASE_SECONDS = 6
"""How long a node may be silent before it is taken for dead, and a lone node's lease."""
SHORT_LEASE_SECONDS = 2
"""The lease of a node with peers. They take over after this if its sessions have gone too."""

_NOW = "extract(epoch FROM clock_timestamp())::float8"
_BEGAN = "extract(epoch FROM now())::float8"
# After a restart of the server, owners get time to come back and record what they have sent.
_SETTLED = f"{_BEGAN} > extract(epoch FROM pg_postmaster_start_time()) + 4"


class Lease(NamedTuple):
    channel: str
    shard: int
    term: int


class Holding(NamedTuple):
    share: frozenset[Lease] = frozenset()
    """This node's fair part."""
    spare: frozenset[Lease] = frozenset()
    """Beyond that, but kept for as long as they are in use."""
    has_peers: bool = False


def renew(
    tx: Transaction,
    node: str,
    wanted: Mapping[str, int],
    in_use: Collection[Lease],
    seconds: float,
    may_take_over: Callable[[], bool],
) -> Holding:
    """Renew leases, claim more up to a fair share, and free those beyond it that are not in use.

    `wanted` gives each channel's number of shards. `may_take_over` is asked once the server has
    answered.
    """
    tx.execute("BEGIN ISOLATION LEVEL READ COMMITTED")
    tx.execute("SET LOCAL idle_in_transaction_session_timeout = '2s'")
    tx.execute("SET LOCAL statement_timeout = '3s'")
    if may_take_over():
        _evict_the_dead(tx, node)
    peers = _check_in(tx, node, wanted)
    sql = f"UPDATE leases SET expires = {_NOW} + ? WHERE node = ? RETURNING channel, shard, term"
    mine = sorted(map(Lease._make, tx.rows(sql, seconds, node)))
    share: set[Lease] = set()
    for channel, shards in wanted.items():
        fair = math.ceil(shards / peers[channel])
        kept = [lease for lease in mine if lease.channel == channel and lease.shard < shards][:fair]
        share.update(kept, _claim(tx, node, channel, shards, fair - len(kept), seconds))
    surplus = frozenset(mine) - share
    for channel, shard, _ in surplus.difference(in_use):
        sql = "UPDATE leases SET node = NULL, expires = 0 WHERE channel = ? AND shard = ?"
        tx.execute(sql, channel, shard)
    has_peers = bool(tx.rows("SELECT 1 FROM nodes WHERE node <> ? LIMIT 1", node))
    tx.commit()
    return Holding(frozenset(share), surplus.intersection(in_use), has_peers)


def resign(tx: Transaction, node: str) -> None:
    tx.execute("UPDATE leases SET node = NULL, expires = 0 WHERE node = ?", node)
    tx.execute("DELETE FROM nodes WHERE node = ?", node)


def owners(tx: Transaction) -> dict[str, list[str]]:
    """The channels that each living node serves some of. Empty on SQLite."""
    found: dict[str, list[str]] = {
        node: [] for node in tx.column("SELECT DISTINCT node FROM nodes")
    }
    for node, channel in tx.rows("SELECT DISTINCT node, channel FROM leases ORDER BY channel"):
        found.get(node, []).append(channel)
    return found


def _evict_the_dead(tx: Transaction, node: str) -> None:
    """Free their leases. Ending a frozen node's sessions frees any lock that it holds.

    A node without a session may be alive and cut off, and may not know it yet. So a lease is never
    freed before it runs out, by when its owner has stopped sending.
    """
    has_session = "EXISTS (SELECT 1 FROM pg_stat_activity WHERE application_name = nodes.node)"
    sooner = f"CASE WHEN {has_session} THEN 0 ELSE {LEASE_SECONDS - SHORT_LEASE_SECONDS} END"
    dead = tx.column(
        "DELETE FROM nodes WHERE (node, channel) IN (SELECT node, channel FROM nodes"
        f" WHERE node <> ? AND expires - {sooner} < {_BEGAN} AND {_SETTLED}"
        " FOR UPDATE SKIP LOCKED) RETURNING node",
        node,
    )
    tx.execute(
        "UPDATE leases SET node = NULL, expires = 0 WHERE (channel, shard) IN ("
        f"SELECT channel, shard FROM leases WHERE node <> ? AND expires < {_BEGAN} AND {_SETTLED}"
        " AND node NOT IN (SELECT node FROM nodes) FOR UPDATE SKIP LOCKED)",
        node,
    )
    if dead:
        tx.rows(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = current_user"
            f" AND application_name IN {marks(len(dead))}",
            *dead,
        )


def _check_in(tx: Transaction, node: str, wanted: Mapping[str, int]) -> dict[str, int]:
    """Returns how many nodes want each channel."""
    tx.execute("DELETE FROM nodes WHERE node = ?", node)
    tx.execute(
        f"INSERT INTO nodes SELECT ?, unnest(?::text[]), {_NOW} + ?",
        node,
        list(wanted),
        LEASE_SECONDS,
    )
    known = set(tx.rows("SELECT channel, shard FROM leases"))
    needed = {(channel, shard) for channel, shards in wanted.items() for shard in range(shards)}
    tx.execute_values(
        "INSERT INTO leases (channel, shard, term, expires) VALUES {values} ON CONFLICT DO NOTHING",
        [(*key, 0, 0) for key in sorted(needed - known)],
    )
    return dict(tx.rows("SELECT channel, COUNT(*) FROM nodes GROUP BY channel"))


def _claim(
    tx: Transaction, node: str, channel: str, shards: int, most: int, seconds: float
) -> list[Lease]:
    rows = most and tx.rows(
        f"UPDATE leases SET node = ?, term = term + 1, expires = {_NOW} + ?"
        " WHERE (channel, shard) IN (SELECT channel, shard FROM leases WHERE channel = ?"
        " AND shard < ? AND node IS NULL"
        " ORDER BY shard LIMIT ? FOR UPDATE SKIP LOCKED) RETURNING channel, shard, term",
        node,
        seconds,
        channel,
        shards,
        most,
    )
    return [Lease(*row) for row in rows or ()]

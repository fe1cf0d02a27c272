"""Removes what is older than `gateway.retention_days`, a little at a time."""

from collections.abc import Callable

import structlog

from gateway.common.times import iso
from gateway.monitoring.alarms import Kind
from gateway.store import Database, Topic, Transaction, alarms, bookmarks, held, pruning

log = structlog.get_logger()

ROUND_SECONDS = 3600

_TRUSTED, _LAST_ROUND = "retention time", "retention round"


async def prune(database: Database, days: int, now: float) -> None:
    """Each commit removes only a few rows, so a new bulletin never waits long for the store."""
    before = await database.write(_trusted_time, now) - days * 86400
    if not days:
        return

    async def in_steps(step: Callable[..., int], *arguments: object) -> int:
        total = 0
        while removed := await database.write(step, *arguments):
            total += removed
        return total

    rows = 0
    while old := await database.read(pruning.old_products, before):
        for product_id in old:
            rows += await in_steps(pruning.delete_batch, product_id, before)
    if rows:
        await database.write(lambda tx: tx.announce(Topic.PUBLISHED))
    for step in (_drop_held, pruning.drop_cleared_alarms, pruning.drop_actions):
        rows += await in_steps(step, before)
    if rows:
        log.info("pruned", rows=rows, before=iso(before))


def _trusted_time(tx: Transaction, now: float) -> float:
    """The time that age is measured from. It gains at most two hours in each hourly round.

    So a clock that leaps ahead cannot wipe the log, and one that is right is caught up with.
    """
    # No product is old by the time of the oldest, so starting there is always safe.
    known = (bookmarks.get(tx, _TRUSTED), pruning.oldest_product_time(tx))
    trusted = max((time for time in known if time is not None), default=now)
    if abs(now - (bookmarks.get(tx, _LAST_ROUND) or 0)) >= ROUND_SECONDS:  # on whichever node
        trusted += 2 * ROUND_SECONDS
        bookmarks.put(tx, _LAST_ROUND, now)
    trusted = min(trusted, now)
    bookmarks.put(tx, _TRUSTED, trusted)
    return trusted


def _drop_held(tx: Transaction, before: float) -> int:
    """One at a time, since each may carry megabytes."""
    if (item_id := pruning.old_held(tx, before)) is None:
        return 0
    alarms.clear(tx, Kind.HELD.value, item_id)
    return held.remove(tx, item_id)

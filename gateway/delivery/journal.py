"""Logs, counts and alarms every change of a delivery's state, whoever made it."""

from collections import Counter
from collections.abc import Sequence
from functools import cache

import structlog

from gateway.common.times import milliseconds
from gateway.contract import State
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.metrics import Metrics
from gateway.monitoring.workers import Workers
from gateway.store import Database, Topic, reports
from gateway.store.log import Entry
from gateway.store.outbox import Audience
from gateway.store.states import LOST, Change

log = structlog.get_logger()

# So many of the public must lose a product on one channel, and so large a share of them.
_LEAST_LOST, _LEAST_LOST_SHARE = 3, 0.1
_TALLIES_KEPT = 200
_NAMES_IN_AN_ALARM = 10


class Journal:
    """Journal hears of each change once it is committed, and logs, counts and alarms it."""

    def __init__(
        self, database: Database, alarms: Alarms, metrics: Metrics, workers: Workers
    ) -> None:
        self._database = database
        self._alarms = alarms
        self._retries = cache(metrics.retries.labels)  # Finding a label costs more than counting.
        self._deliveries = cache(metrics.deliveries.labels)
        self._latency = cache(metrics.latency.labels)
        self._tallies: dict[tuple[str, str, str], Counter[str]] = {}
        self._unalarmed: dict[tuple[str, str], Change] = {}  # by channel and product, the last loss
        self._worker = workers.start("losses", self.flush)
        database.listen(Topic.RESULTS, self._hear)

    async def flush(self) -> None:
        """Alarm the losses to primary recipients. The store knows those of earlier runs too."""
        for key, change in list(self._unalarmed.items()):
            entries = await self._database.read(reports.primary_deliveries, change.product)
            self._alarms.raise_alarm(Kind.UNDELIVERED, " ".join(key), _unreached(change, entries))
            if self._unalarmed.get(key) is change:
                del self._unalarmed[key]

    def _hear(self, changes: Sequence[Change] | None) -> None:
        for change in changes or ():  # Another node reports its own.
            self._report(change)
            if change.state != State.QUEUED and not change.notice:
                self._watch_losses(change)

    def _report(self, change: Change) -> None:
        about = {"product": change.product, "channel": change.channel, "address": change.address}
        if change.state == State.QUEUED:
            self._retries(change.channel).inc()
            if change.attempts.bit_count() == 1:  # the 1st, 2nd, 4th and so on
                log.warning("retry", **about, attempts=change.attempts, detail=change.detail)
            return
        self._deliveries(change.channel, change.state).inc()
        if change.before != State.QUEUED:
            log.info("update", **about, was=change.before, state=change.state, detail=change.detail)
            return
        if change.handed_over:
            latency = change.handed_over - change.received
            self._latency(change.channel).observe(latency)
        log.info(
            "delivery",
            **about,
            state=change.state,
            attempts=change.attempts,
            commit_ms=milliseconds(change.received, change.committed),
            queue_ms=milliseconds(change.committed, change.first_attempt),
            send_ms=milliseconds(change.first_attempt, change.handed_over),
            latency_ms=milliseconds(change.received, change.handed_over),
            detail=change.detail,
        )

    def _watch_losses(self, change: Change) -> None:
        """Each loss to a primary recipient is an alarm, and so is a large share of the public."""
        is_lost = change.state in LOST
        if change.audience == Audience.PRIMARY:
            if is_lost:
                self._unalarmed[change.channel, change.product] = change
                self._worker.wake()
            return
        tally = self._tally((change.product, change.channel, change.audience))
        tally["finished"] += change.before == State.QUEUED
        tally["lost"] += is_lost
        if is_lost and tally["lost"] >= max(_LEAST_LOST, _LEAST_LOST_SHARE * tally["finished"]):
            message = (
                f"{change.product} has not reached {tally['lost']:,} of the"
                f" {max(tally['finished'], tally['lost']):,} {change.audience} addresses tried so"
                f" far on {change.channel}. The last {change.state}: {change.detail}"
            )
            self._alarms.raise_alarm(
                Kind.UNDELIVERED, f"{change.channel} {change.audience} {change.product}", message
            )

    def _tally(self, key: tuple[str, str, str]) -> Counter[str]:
        if key not in self._tallies:
            self._tallies[key] = Counter()
            if len(self._tallies) > _TALLIES_KEPT:
                del self._tallies[next(iter(self._tallies))]
        return self._tallies[key]


def _unreached(change: Change, entries: Sequence[Entry]) -> str:
    """The message names the others too, since one alarm stands for a product on a channel."""
    who = change.contact or change.channel
    latest = {entry.address: entry for entry in entries if entry.channel == change.channel}
    lost = (entry.contact or entry.channel for entry in latest.values() if entry.state in LOST)
    message = f"{change.product} to {who} {change.state}: {change.detail}"
    if others := [name for name in dict.fromkeys(lost) if name != who]:
        some = ", among them" if len(others) > _NAMES_IN_AN_ALARM else ":"
        names = ", ".join(others[:_NAMES_IN_AN_ALARM])
        message += f". Nor has it reached {len(others):,} more{some} {names}"
    advice = " Call them." if change.contact else ""  # A feed or a circuit has no telephone.
    return f"{message}.{advice} `deliveries --product {change.product}` lists all."

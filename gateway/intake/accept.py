"""Decides what becomes of each text that comes in, and commits it with its deliveries."""

import asyncio
import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import partial

import structlog

from gateway.alarms import Kind, sound_in
from gateway.bulletin import MAX_BYTES, Bulletin, Level, NoHeading, Problem, read, split
from gateway.errors import GatewayError
from gateway.intake.fanout import Fanouts, sound_unrouted
from gateway.intake.replies import is_receipt, take_receipt
from gateway.library import Library
from gateway.metrics import Metrics
from gateway.product import Attachment, Product
from gateway.right_of_way import HEAD_START_SECONDS, RightOfWay
from gateway.routing.concerns import Concerns, concerns_of
from gateway.routing.raised import follow_up, is_raised
from gateway.setup import Current
from gateway.store import (
    Database,
    StoreError,
    Topic,
    Transaction,
    alarms,
    held,
    outbox,
    overview,
    products,
    routings,
)
from gateway.store.held import Held
from gateway.store.outbox import Target
from gateway.times import duration, iso, moment

log = structlog.get_logger()

_READ_ON_THE_LOOP_BYTES = 16 * 1024  # about a millisecond, which a thread would only lengthen
_COMMIT_SECONDS = 0.05  # at most, as a rule
_CLOCK_SLACK_SECONDS = 15 * 60


class Verdict(StrEnum):
    ACCEPTED = "accepted"
    DUPLICATE = "duplicate"
    HELD = "held"
    QUARANTINED = "quarantined"


@dataclass(frozen=True, slots=True)
class Outcome:
    id: str
    state: Verdict
    detail: str = ""


class Intake:
    def __init__(
        self,
        database: Database,
        current: Current,
        library: Library,
        fanouts: Fanouts,
        metrics: Metrics,
        way: RightOfWay,
    ) -> None:
        self._database = database
        self._current = current
        self._library = library
        self._fanouts = fanouts
        self._metrics = metrics
        self._way = way

    async def take(
        self, data: bytes, source: str, attachments: tuple[Attachment, ...] = ()
    ) -> list[Outcome]:
        """One outcome per product in `data`, each on disk by the time this returns.

        Raises `StoreError` if not; giving the same data again later is safe.
        """
        received = time.time()
        large = len(data) > _READ_ON_THE_LOOP_BYTES
        texts = await asyncio.to_thread(split, data) if large else split(data)
        return [await self.take_text(text, source, attachments, received) for text in texts]

    async def take_text(
        self,
        text: str,
        source: str,
        attachments: tuple[Attachment, ...] = (),
        received: float | None = None,
    ) -> Outcome:
        try:
            return await self._take_text(text, source, attachments, received or time.time())
        except StoreError:
            raise
        except (NoHeading, GatewayError) as error:
            reason = str(error)
        except Exception as error:
            # Or it would be offered again and again, ahead of everything behind it.
            log.exception("intake failed", source=source)
            reason = f"it could not be taken in: {error!r}"
        return await self.quarantine(text.encode(errors="replace"), source, reason)

    async def _take_text(
        self, text: str, source: str, attachments: tuple[Attachment, ...], received: float
    ) -> Outcome:
        self._way.claim(_COMMIT_SECONDS)
        bulletin = await self._read(text, received)
        product = self._library.make(bulletin, received, attachments=attachments)
        if is_receipt(bulletin):
            setup = self._current.setup
            if what := await self._database.write(take_receipt, setup, bulletin, received):
                return self._report(Outcome(product.id, Verdict.ACCEPTED, what), source)
        max_age = self._current.setup.config.intake.max_age_hours * 3600
        if max_age and received - bulletin.issued.timestamp() > max_age:
            outcome = await self._database.write(_hold, product, source)
        else:
            outcome = await self._database.write(self.commit, product, source)
        self._way.claim()
        if outcome.state is Verdict.ACCEPTED:
            await asyncio.sleep(HEAD_START_SECONDS)
        return self._report(outcome, source)

    async def quarantine(self, data: bytes, source: str, reason: str) -> Outcome:
        item_id = f"quarantine-{hashlib.sha256(data).hexdigest()[:12]}"
        item = Held(item_id, "quarantined", reason, source, time.time(), data)
        await self._database.write(_quarantine, item)
        return self._report(Outcome(item_id, Verdict.QUARANTINED, reason), source)

    async def release(self, item_id: str) -> Outcome:
        """Send a held bulletin in spite of its age."""
        return self._report(await self._database.write(self._release, item_id), "release")

    def commit(
        self,
        tx: Transaction,
        product: Product,
        source: str,
        *,
        concerns: Concerns | None = None,
        targets: Sequence[Target] | None = None,
    ) -> Outcome:
        """Store a product and all that must be done with it.

        `concerns` overrules what the bulletin says; `targets` overrules the routes.
        """
        if products.exists(tx, product.id):
            return Outcome(product.id, Verdict.DUPLICATE)
        if held.remove(tx, product.id):
            alarms.clear(tx, Kind.HELD.value, product.id)
        product = replace(product, event_id=product.event_id or products.event_of(tx, product))
        remarks = []
        if concerns is None and targets is None:
            product, concerns = self._follow_up(tx, product)
            if later := _later_word(tx, product):
                remarks.append(f"({product.subject}) went out after {later}, which is newer")
                sound_in(tx, Kind.INTAKE, product.id, f"{product.bulletin.heading} {remarks[-1]}")
        number = products.add(tx, product, source)
        if targets is None:
            channels = self._route(tx, product, number, concerns or frozenset())
        else:
            channels = {target.channel for target in targets}
            outbox.queue(tx, product, targets, product.received)
        if not product.notice:
            routings.add(tx, product.id, number, channels)
            tx.announce(Topic.ACCEPTED, product)
        bulletin = product.bulletin
        if bulletin.problems:
            remarks.append(f"has problems: {'; '.join(map(str, bulletin.problems))}")
            sound_in(tx, Kind.DAMAGED, product.id, f"{bulletin.heading} {remarks[-1]}")
        if not channels and targets is None:
            remarks.append(sound_unrouted(tx, product))
        return Outcome(product.id, Verdict.ACCEPTED, "; ".join(remarks))

    async def _read(self, text: str, received: float) -> Bulletin:
        if len(text.rstrip()) > MAX_BYTES:
            raise GatewayError(f"it is longer than the limit of {MAX_BYTES // 1024} KB")
        work = partial(read, text, now=moment(received), catalogue=self._current.setup.catalogue)
        bulletin = await asyncio.to_thread(work) if len(text) > _READ_ON_THE_LOOP_BYTES else work()
        if (ahead := bulletin.issued.timestamp() - received) > _CLOCK_SLACK_SECONDS:
            problem = Problem(1, f"it is dated {duration(ahead)} ahead of the gateway's clock")
            return replace(bulletin, problems=(problem, *bulletin.problems))
        return bulletin

    def _follow_up(self, tx: Transaction, product: Product) -> tuple[Product, Concerns]:
        """The product and its concerns in the light of the alerts before it."""
        bulletin = product.bulletin
        concerns = concerns_of(bulletin, self._current.setup.geography)
        scope = f"{bulletin.office} {bulletin.status} {product.exercise or ''}"
        before = routings.raised(tx, scope)
        followed, raised = follow_up(before, bulletin, concerns, product.received)
        if raised != before:
            routings.set_raised(tx, scope, raised)
        if bulletin.level is Level.CANCELLATION:
            remains = bulletin.damaged or is_raised(raised, bulletin.wmo_id)
            product = replace(product, partial=remains)
        return product, concerns | followed

    def _route(
        self, tx: Transaction, product: Product, number: int, concerns: Concerns
    ) -> set[str]:
        """Queue the primary deliveries, leave the others to follow, and name the channels used."""
        router = self._current.setup.router
        routes = router.matching(product.bulletin, concerns)
        targets = router.primary_targets(routes, product.bulletin, concerns)
        self._fanouts.queue_earlier(tx, product, targets)
        outbox.queue(tx, product, targets, product.received)
        channels = {target.channel for target in targets}
        if to_follow := [route for route in routes if router.public_lists([route])]:
            self._fanouts.defer(tx, product, number, concerns)
            channels.update(name for route in to_follow for name in route.settings.channels)
        return channels

    def _release(self, tx: Transaction, item_id: str) -> Outcome:
        item = held.get(tx, item_id)
        if item is None:
            raise GatewayError(f'nothing is held as "{item_id}"; see `tsunami-gateway held list`')
        if item.kind != "stale":
            raise GatewayError(f"{item_id} cannot be sent: {item.reason}. Mend it and submit it.")
        catalogue = self._current.setup.catalogue
        bulletin = read(item.text.decode(), now=moment(item.received), catalogue=catalogue)
        files = products.attachments(tx, item_id)
        product = self._library.make(bulletin, time.time(), attachments=files)
        if later := _later_word(tx, product):
            raise GatewayError(
                f"{item_id} cannot be sent: it would go out after {later}, which is newer."
                " Discard it, or issue it anew."
            )
        held.remove(tx, item_id)
        alarms.clear(tx, Kind.HELD.value, item_id)
        return self.commit(tx, product, item.source)

    def _report(self, outcome: Outcome, source: str) -> Outcome:
        self._metrics.intake.labels(outcome.state.value).inc()
        log.info(outcome.state.value, product=outcome.id, source=source, detail=outcome.detail)
        return outcome


def _later_word(tx: Transaction, product: Product) -> str | None:
    """The alert or cancellation, issued after this one, that has already gone out in its thread."""
    bulletin, issued = product.bulletin, product.bulletin.issued.timestamp()
    # Issue times are whole minutes, so a bulletin of this minute needs no query.
    if not _bears_on_alerts(bulletin.level) or product.received - issued < 60:
        return None
    since = products.under_heading(tx, bulletin.wmo_id, bulletin.office, issued)
    for head in overview.heads(tx, (id_ for id_, its in since if its > issued)).values():
        misdated = head.issued > head.received + _CLOCK_SLACK_SECONDS
        if head.status == bulletin.status and _bears_on_alerts(Level(head.level)) and not misdated:
            return f"{head.id} ({head.subject})"
    return None


def _bears_on_alerts(level: Level) -> bool:
    return level.is_alert or level is Level.CANCELLATION


def _hold(tx: Transaction, product: Product, source: str) -> Outcome:
    bulletin = product.bulletin
    issued = bulletin.issued.timestamp()
    reason = f"issued {iso(issued)}, {duration(product.received - issued)} before it came"
    item = Held(product.id, "stale", reason, source, product.received, bulletin.text.encode())
    if products.exists(tx, product.id):
        return Outcome(product.id, Verdict.DUPLICATE)
    if not held.add(tx, item, product.attachments):
        return Outcome(product.id, Verdict.DUPLICATE, "it is held")
    sound_in(tx, Kind.HELD, product.id, f"{bulletin.heading} ({product.subject}) is held: {reason}")
    return Outcome(product.id, Verdict.HELD, reason)


def _quarantine(tx: Transaction, item: Held) -> None:
    held.add(tx, item)
    sound_in(tx, Kind.HELD, item.id, f"input from {item.source} is in quarantine: {item.reason}")

"""Decides what becomes of each text that comes in, and commits it with its deliveries."""

import asyncio
import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import structlog

from gateway.alerts import Update
from gateway.bulletin import MAX_BYTES, Bulletin, NoHeading, Problem, read
from gateway.common.errors import GatewayError
from gateway.common.times import duration, moment
from gateway.config.setup import LiveConfig
from gateway.escalation.starting import start_escalations
from gateway.intake.fanout import Fanouts, alarm_unrouted
from gateway.intake.holding import doubt_of_own_word, hold, hold_twin, quarantine, to_hold
from gateway.intake.measuring import Measurement, decide_and_measure, measure_release
from gateway.intake.outcome import Outcome, Verdict
from gateway.intake.queueing import alarm_misrouted, queue
from gateway.intake.receipts import is_receipt, take_receipt
from gateway.intake.serving import serve, serve_plainly
from gateway.intake.sorting import sort_input
from gateway.intake.telling import wording_of
from gateway.intake.waiting import begin_waits, explain, gate_of, wait_plainly, withheld_ends
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.monitoring.metrics import Metrics
from gateway.products.product import Attachment, Product
from gateway.routing.filters import AreaLevels, own_area_levels
from gateway.routing.gate import OPEN, Gate
from gateway.routing.wording import Wording
from gateway.store import (
    Database,
    StoreError,
    Topic,
    Transaction,
    alarms,
    held,
    products,
    routings,
    sightings,
)
from gateway.store.cache import ProductCache
from gateway.store.held import Held
from gateway.store.outbox import Target
from gateway.store.sightings import Sighting
from gateway.store.tracker import AlertTracker
from gateway.store.waits import Wait

log = structlog.get_logger()

_READ_ON_THE_LOOP_BYTES = 16 * 1024  # about a millisecond, which a thread would only lengthen
_CLOCK_SLACK_SECONDS = 15 * 60


class Intake:
    """Intake takes texts from every way in, and answers only once each is safe in the store."""

    def __init__(
        self,
        database: Database,
        live: LiveConfig,
        product_cache: ProductCache,
        alerts: AlertTracker,
        fanouts: Fanouts,
        metrics: Metrics,
    ) -> None:
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._alerts = alerts
        self._fanouts = fanouts
        self._metrics = metrics

    async def take(
        self, data: bytes, source: str, attachments: tuple[Attachment, ...] = ()
    ) -> list[Outcome]:
        """One outcome per bulletin in `data` and one for all the rest, each on disk on return.

        Raises `StoreError` if not; giving the same data again later is safe.
        """
        received = time.time()
        bulletins, scraps = await sort_input(data)
        outcomes = [await self.take_text(text, source, attachments, received) for text in bulletins]
        if scraps:
            outcomes.append(await self.quarantine(scraps.data, source, scraps.reason))
        return outcomes

    async def take_text(
        self,
        text: str,
        source: str,
        attachments: tuple[Attachment, ...] = (),
        received: float | None = None,
        *,
        doubt: str | None = None,
    ) -> Outcome:
        """`doubt` says why its sender is not proved. The bulletin is then held, and not sent."""
        try:
            return await self._take_text(text, source, attachments, received or time.time(), doubt)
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
        self,
        text: str,
        source: str,
        attachments: tuple[Attachment, ...],
        received: float,
        doubt: str | None,
    ) -> Outcome:
        bulletin, setup = await self._read(text, received), self._live.setup
        product = self._product_cache.make(bulletin, received, attachments=attachments)
        if not doubt and is_receipt(bulletin):
            what = await self._database.write(take_receipt, setup, bulletin, received)
            if what:
                return self._report(Outcome(product.id, Verdict.ACCEPTED, what), source)
        doubt = doubt or doubt_of_own_word(product, setup.config.gateway.office)
        seen = sightings.make(source, received, proved=not doubt)
        if item := to_hold(product, source, setup.config.intake.max_age_hours, doubt):
            outcome, measured = await self._write(product, seen, partial(self._hold, product, item))
        else:
            outcome, measured = await self._commit_somehow(product, source, seen)
        return self._report(outcome, source, measured)

    def _hold(self, product: Product, item: Held, tx: Transaction) -> Outcome:
        """The alarm leads with the home coast, unless the bulletin is too old to speak for it."""
        if item.kind == "stale":
            return hold(tx, product, item)
        _, update = self._alerts.history(tx).add(product)
        return hold(tx, product, item, Wording(product, update, self._live.setup.home).home_subject)

    async def _write(
        self, product: Product, seen: Sighting | None, decide: Callable[[Transaction], Outcome]
    ) -> tuple[Outcome, Measurement | None]:
        return await self._database.write(decide_and_measure, decide, product, seen)

    async def _commit_somehow(
        self, product: Product, source: str, seen: Sighting | None
    ) -> tuple[Outcome, Measurement | None]:
        """A fault of ours in routing or wording must not hold back a warning."""
        try:
            return await self._write(product, seen, lambda tx: self.commit(tx, product, source))
        except StoreError:
            raise
        except Exception as error:
            log.exception("routing failed", product=product.id)
            plainly = partial(self._commit_plainly, product=product, source=source, fault=error)
            return await self._write(product, seen, plainly)

    def _commit_plainly(
        self, tx: Transaction, product: Product, source: str, fault: Exception
    ) -> Outcome:
        """Send it over every route that takes such products, whatever the areas and levels."""
        if products.exists(tx, product.id):
            return Outcome(product.id, Verdict.DUPLICATE)
        setup, number = self._live.setup, products.next_number(tx)
        product = replace(product, event_id=product.id)
        self._alerts.forget(product.id)
        products.add(tx, product, source, number)
        wait_plainly(tx, setup.router, product)
        gate = gate_of(tx, setup.router, product, None)
        channels = serve_plainly(tx, setup, self._fanouts, product, number, gate)
        routings.add(tx, product.id, number, channels)
        tx.announce(Topic.ACCEPTED, product)
        return Outcome(product.id, Verdict.ACCEPTED, alarm_misrouted(tx, product, fault))

    async def quarantine(self, data: bytes, source: str, reason: str) -> Outcome:
        self._database.require_undamaged()  # A damaged store may be why it could not be taken in.
        item_id = f"quarantine-{hashlib.sha256(data).hexdigest()[:12]}"
        item = Held(item_id, "quarantined", reason, source, time.time(), data)
        await self._database.write(quarantine, item)
        return self._report(Outcome(item_id, Verdict.QUARANTINED, reason), source)

    async def release(self, item_id: str) -> Outcome:
        """Send a held bulletin in spite of its age, or of a sender that is not proved."""
        outcome, measured = await self._database.write(self._release, item_id)
        return self._report(outcome, "release", measured)

    def commit(
        self,
        tx: Transaction,
        product: Product,
        source: str,
        *,
        area_levels: AreaLevels | None = None,
        targets: Sequence[Target] | None = None,
        is_released: bool = False,
    ) -> Outcome:
        """Store a product and all that must be done with it.

        `area_levels` overrules what the bulletin says; `targets` overrules the routes. A twin of a
        retracted bulletin is held, unless an operator has released it.
        """
        if products.exists(tx, product.id):
            return Outcome(product.id, Verdict.DUPLICATE)
        if held.let_out(tx, product.id):
            alarms.clear(tx, Kind.HELD.value, product.id)
        setup, number = self._live.setup, products.next_number(tx)
        update = self._alerts.add(tx, product, number)
        if update.retracted_twin and targets is None and not is_released:
            self._alerts.forget(product.id)
            return hold_twin(tx, product, source, update.retracted_twin.product)
        product = update.marked(product, setup.geography)
        if setup.router.gated_routes and (ends := withheld_ends(tx, update)):
            self._alerts.forget(product.id)
            update = self._alerts.add(tx, product := replace(product, also_ends=ends), number)
        wording = Wording(product, update, setup.home)
        products.add(tx, product, source, number, wording.home_subject if targets is None else "")
        gate, begun = OPEN, list[Wait]()
        if targets is None:
            levels = area_levels or own_area_levels(update)
            if setup.router.gated_routes:
                wording, gate, begun = self._gated(tx, wording, levels)
            channels, deferred = serve(tx, setup, self._fanouts, wording, number, levels, gate)
        else:
            channels, deferred = {target.channel for target in targets}, False
            queue(tx, wording, targets, setup)
        if setup.router.routes_with_steps and (targets is None or product.exercise):
            start_escalations(tx, setup, update, area_levels, gate.open(setup.router.routes))
        routings.add(tx, product.id, number, channels)
        tx.announce(Topic.ACCEPTED, product)
        waiting = [wait for wait in begun if wait.is_waiting]
        remarks = [explain(tx, product, waiting)] if waiting else []
        if product.outdated and update.digest.bears_on_alerts and targets is None:
            remarks.append(f"({product.subject}) came after {_newer(update)}, which is newer")
            raise_alarm(tx, Kind.INTAKE, product.id, f"{product.bulletin.heading} {remarks[-1]}")
        bulletin = product.bulletin
        if bulletin.problems:
            remarks.append(f"has problems: {'; '.join(map(str, bulletin.problems))}")
            raise_alarm(tx, Kind.DAMAGED, product.id, f"{bulletin.heading} {remarks[-1]}")
        if not (channels or deferred or begun) and targets is None:
            remarks.append(alarm_unrouted(tx, product))
        return Outcome(product.id, Verdict.ACCEPTED, "; ".join(remarks))

    async def _read(self, text: str, received: float) -> Bulletin:
        if len(text.rstrip()) > MAX_BYTES:
            raise GatewayError(f"it is longer than the limit of {MAX_BYTES // 1024} KB")
        work = partial(read, text, now=moment(received), catalogue=self._live.setup.catalogue)
        bulletin = await asyncio.to_thread(work) if len(text) > _READ_ON_THE_LOOP_BYTES else work()
        if (ahead := bulletin.issued.timestamp() - received) > _CLOCK_SLACK_SECONDS:
            problem = Problem(1, f"it is dated {duration(ahead)} ahead of the gateway's clock")
            return replace(bulletin, problems=(problem, *bulletin.problems))
        return bulletin

    def _gated(
        self, tx: Transaction, wording: Wording, area_levels: AreaLevels
    ) -> tuple[Wording, Gate, list[Wait]]:
        """Begin a stored product's waits for approval. Return what they mean for its routing."""
        setup, history = self._live.setup, self._alerts.history(tx)
        product, update = wording.product, wording.update
        begun = begin_waits(tx, setup, self._product_cache, history, update, area_levels)
        gate = gate_of(tx, setup.router, product, history)
        return wording_of(tx, setup, history, product, update), gate, begun

    def _release(self, tx: Transaction, item_id: str) -> tuple[Outcome, Measurement | None]:
        item = held.get(tx, item_id)
        if item is None:
            raise GatewayError(f'nothing is held as "{item_id}"; see `tsunami-gateway held list`')
        if not item.is_bulletin:
            raise GatewayError(f"{item_id} cannot be sent: {item.reason}. Fix it and submit it.")
        setup = self._live.setup
        bulletin = read(item.text.decode(), now=moment(item.received), catalogue=setup.catalogue)
        files = products.attachments(tx, item_id)
        product = self._product_cache.make(bulletin, time.time(), attachments=files)
        _, update = self._alerts.history(tx).add(product)
        if update.digest.bears_on_alerts and update.marked(product, setup.geography).outdated:
            raise GatewayError(
                f"{item_id} cannot be sent: it would go out after {_newer(update)}, which is newer."
                " Discard it, or issue it anew."
            )
        # The product gets the time of the release, so the time that it really came is kept here.
        if seen := sightings.make(item.source, item.received, proved=item.kind != "unproved"):
            sightings.add(tx, item_id, seen._replace(released=True))
        held.let_out(tx, item_id)
        alarms.clear(tx, Kind.HELD.value, item_id)
        return self.commit(tx, product, item.source, is_released=True), measure_release(tx, product)

    def _report(
        self, outcome: Outcome, source: str, measured: Measurement | None = None
    ) -> Outcome:
        # What a damaged store has committed is sent, but its producer must keep it too.
        self._database.require_undamaged()
        self._metrics.intake.labels(outcome.state.value).inc()
        if measured:
            measured.observe(self._metrics)
        times = measured.log_fields() if measured else {}
        log.info(
            outcome.state.value, product=outcome.id, source=source, detail=outcome.detail, **times
        )
        return outcome


def _newer(update: Update) -> str:
    """The bulletin that has replaced an outdated one."""
    newer = (update.successor or update.digest).product
    return f"{newer.id} ({newer.subject})"

"""Takes back a product that was sent in error, and tells everyone who got it or may have.

One commit records the retraction, and queues it for the primary recipients. From then on no node
tries the product again. The rest is done a page at a time, and can be repeated without harm: after
a crash, and whenever an attempt that was under way on some node turns out to have been made.
"""

import asyncio
import time
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from gateway.alerts import WINDOW_SECONDS, History, Reader
from gateway.common.errors import GatewayError
from gateway.common.times import iso
from gateway.config.setup import LiveConfig
from gateway.delivery.dispatcher import Dispatcher
from gateway.delivery.lanes import gave_way_to
from gateway.delivery.recorder import Recorder
from gateway.escalation.retracting import stop_escalations
from gateway.intake.corrections import correct_told, make_retraction, undo_waits
from gateway.intake.queueing import queue
from gateway.intake.second_hand import misleading
from gateway.intake.telling import wording_of
from gateway.monitoring.workers import Workers
from gateway.operations.cautions import about_retracting
from gateway.operations.previews import Preview, cut_short, preview_of
from gateway.products.product import Product
from gateway.routing.wording import Wording
from gateway.store import (
    Database,
    Topic,
    Transaction,
    log,
    outbox,
    overview,
    products,
    resends,
    retractions,
    routings,
    schema,
    states,
    summaries,
)
from gateway.store.cache import ProductCache
from gateway.store.outbox import Target
from gateway.store.retractions import Reached, Retraction
from gateway.store.states import Change
from gateway.store.tracker import AlertTracker
from gateway.store.transaction import chunks

_PAGE = 500  # few enough that a new bulletin waits only milliseconds behind them


class Request(NamedTuple):
    """Request is what an operator asks to have retracted."""

    product: str
    reason: str
    who: str
    alone: bool = False
    """Its twins are to stand."""


class Retractor:
    """Retractor stops a product, and sends its correction over the paths that it took."""

    def __init__(
        self,
        database: Database,
        live: LiveConfig,
        product_cache: ProductCache,
        alerts: AlertTracker,
        dispatcher: Dispatcher,
        recorder: Recorder,
    ) -> None:
        self._database = database
        self._live = live
        self._product_cache = product_cache
        self._alerts = alerts
        self._dispatcher = dispatcher
        self._recorder = recorder
        self._turn = asyncio.Lock()

    def start(self, workers: Workers) -> None:
        worker = workers.start("retractions", self._follow_up_all, Topic.RETRACTED)

        def on_results(changes: Sequence[Change] | None) -> None:
            """Each node follows up the attempts that it has made itself."""
            stopped = self._dispatcher.retracted
            if stopped and any(each.attempts and each.product in stopped for each in changes or ()):
                worker.wake()

        self._database.listen(Topic.RESULTS, on_results)

    async def retract(self, request: Request) -> str:
        """Say what was done, or raise `GatewayError`."""
        retracted = await self._database.read(self._wanted, request)
        # The commit then knows of every attempt by this node, even if a crash follows it.
        with self._dispatcher.suspending([product.id for product in retracted]):
            under_way = await self._under_way(retracted)
            found, remarks = await self._database.write(self._commit, request, under_way)
        await self._follow_up(found)
        counts = await self._database.read(overview.counts, found[0].retraction)
        twins = ", ".join(each.product for each in found[1:])
        said = (
            f"Retracted {request.product}{f' with its twins {twins}' if twins else ''}:"
            f" {request.reason.rstrip('.')}. The correction is {found[0].retraction}."
            f" Deliveries of it: {sum(count.deliveries for count in counts):,}."
        )
        return " ".join([said, *remarks])

    async def preview(self, request: Request) -> Preview:
        retracted = await self._database.read(self._wanted, request)
        under_way = await self._under_way(retracted)
        return await self._database.read(self._preview, request, retracted, under_way)

    async def _under_way(self, retracted: Sequence[Product]) -> set[int]:
        """The deliveries that this node has tried. All its earlier results are stored on return."""
        found = self._dispatcher.tried({product.id for product in retracted})
        await self._recorder.flush()
        return found

    def _wanted(self, tx: Transaction, request: Request) -> list[Product]:
        """The product, and then its twins."""
        product_id = request.product
        if not (product := self._product_cache.load(tx, product_id)):
            raise GatewayError(f'there is no product "{product_id}"; `deliveries` shows their ids')
        if product.notice or product.is_retraction:
            what = "a notice of the gateway" if product.notice else "a retraction"
            raise GatewayError(f"{product_id} is {what}, and cannot be retracted")
        if done := retractions.of_products(tx, [product_id]).get(product_id):
            raise GatewayError(f"{product_id} was retracted at {iso(done.time)} by {done.who}")
        if request.alone or product.received < time.time() - WINDOW_SECONDS:
            return [product]
        forms = self._alerts.history(tx).add(product)[1].edition.forms
        return [product, *(form.product for form in forms if form.product.id != product_id)]

    def _commit(
        self, tx: Transaction, request: Request, under_way: Collection[int]
    ) -> tuple[list[Retraction], list[str]]:
        """Return the retractions, and what the operator must know of the products that wait."""
        setup, now, retracted = self._live.setup, time.time(), self._wanted(tx, request)
        ids, serial = [product.id for product in retracted], schema.count(tx, "announcements")
        correction = make_retraction(setup, retracted, request.reason, request.who, serial, now)
        found = [Retraction(id_, correction.id, request.who, request.reason, now) for id_ in ids]
        retractions.add(tx, found)
        products.add(tx, correction, "office", products.next_number(tx))
        history = self._alerts.history(tx)
        remarks = undo_waits(tx, self._product_cache, history, retracted, now)
        remarks += about_retracting(tx, history, retracted[0])
        stop_escalations(tx, setup, history, retracted, now)
        for product in retracted:
            routings.finish_fanout(tx, product.id)
            correct_told(tx, history, product, now)
        targets = self._first_targets(tx, ids, under_way)
        for product_id, mended in misleading(tx, setup, self._alerts, history, retracted):
            targets += self._misled(tx, product_id, mended, ids)
            summaries.replace(tx, product_id, mended)
        self._tell(tx, correction, targets)
        tx.announce(Topic.ACCEPTED, correction)
        return found, remarks

    def _first_targets(
        self, tx: Transaction, ids: Sequence[str], under_way: Collection[int]
    ) -> list[Target]:
        ids = retractions.with_carriers(tx, ids)
        reached = retractions.reached_primary(tx, ids, under_way)
        reached += retractions.reached_by_id(tx, under_way)
        published = map(Target, sorted(retractions.published_on(tx, ids)))
        return [*self._targets(tx, reached), *published]

    def _misled(
        self, tx: Transaction, product_id: str, readers: Collection[str], ids: Sequence[str]
    ) -> list[Target]:
        """Those whom another product told of the false alert. A circuit or a feed tells nobody."""
        short = {name for name, channel in self._live.setup.channels.items() if channel.is_short}
        found = self._targets(tx, retractions.told_by_another(tx, product_id, readers, ids))
        return [target for target in found if target.address or target.channel in short]

    def _targets(self, tx: Transaction, reached: Sequence[Reached]) -> list[Target]:
        """Each hears of the same coast as before, and in the same language."""
        sent = {id_: self._product_cache.load(tx, id_) for id_ in {r.product for r in reached}}
        targets = []
        for _, product_id, target in reached:
            reader, product = Reader.of(target.reader), sent[product_id]
            language = reader.language or (product.bulletin.language if product else None)
            targets.append(target._replace(reader=reader._replace(language=language).key))
        return targets

    def _wording(self, tx: Transaction, history: History, correction: Product) -> Wording:
        update = replace(history.add(correction)[1], retold=time.time())
        return wording_of(tx, self._live.setup, history, correction, update)

    def _tell(self, tx: Transaction, correction: Product, targets: Sequence[Target]) -> None:
        """Queue it for those of the targets who do not have it yet."""
        different = {target[:2]: target for target in reversed(targets)}
        if new := outbox.without_known(tx, correction.id, [*different.values()][::-1]):
            setup = self._live.setup
            queue(tx, self._wording(tx, self._alerts.history(tx), correction), new, setup)
            channels = {target.channel for target in new if target.channel in setup.channels}
            routings.add(tx, correction.id, products.next_number(tx), channels)

    async def _follow_up_all(self) -> None:
        by_correction: dict[str, list[Retraction]] = {}
        for each in await self._database.read(retractions.since, time.time() - WINDOW_SECONDS):
            by_correction.setdefault(each.retraction, []).append(each)
        for found in reversed(by_correction.values()):
            await self._follow_up(found)

    async def _follow_up(self, found: Sequence[Retraction]) -> None:
        database, ids = self._database, [each.product for each in found]
        correction = await self._product_cache.get(found[0].retraction)
        assert correction, "it is younger than the products that it retracts"

        def untold(tx: Transaction, targets: list[Target]) -> list[Target]:
            return outbox.without_known(tx, correction.id, targets)

        def next_page(tx: Transaction, after: int) -> tuple[list[Target], int]:
            page = retractions.reached_public(tx, retractions.with_carriers(tx, ids), after, _PAGE)
            return untold(tx, self._targets(tx, page)), page[-1].id if len(page) == _PAGE else 0

        async with self._turn:
            if first := await database.read(
                lambda tx: untold(tx, self._first_targets(tx, ids, ()))
            ):
                await database.write(self._tell, correction, first)
            after = None
            while after != 0:
                targets, after = await database.read(next_page, after or 0)
                if targets:
                    await database.write(self._tell, correction, targets)
            for each in found:
                while await database.write(retractions.stop_queued, each, _PAGE) == _PAGE:
                    pass
                displaced = await database.read(
                    retractions.displaced, each.product, gave_way_to(each.product)
                )
                for some in chunks(displaced, _PAGE):
                    await database.write(self._restore, some)

    def _restore(self, tx: Transaction, displaced: Sequence[Change]) -> None:
        """Queue a true message again, if it gave way to a false one that was then not sent."""
        for lost in displaced:
            head = overview.heads(tx, [lost.product])[lost.product]
            where = "product = ? AND channel = ? AND address = ? AND id > ?"
            is_back = states.current(tx, where, lost.product, lost.channel, lost.address, lost.id)
            product = self._product_cache.load(tx, lost.product)
            if product and not (is_back or resends.has_had_later(tx, head, lost)):
                (entry,) = log.first(tx, log.Search(id=lost.id), 1)
                outbox.queue(tx, product, [entry.target], lost.received)

    def _preview(
        self,
        tx: Transaction,
        request: Request,
        retracted: list[Product],
        under_way: Collection[int],
    ) -> Preview:
        setup, ids = self._live.setup, [product.id for product in retracted]
        serial = schema.peek(tx, "announcements") + 1
        made = make_retraction(setup, retracted, request.reason, request.who, serial, time.time())
        history = self._alerts.history(tx).without(ids)
        wording = self._wording(tx, history, made)
        public = retractions.reached_public(tx, retractions.with_carriers(tx, ids), 0, 2**31)
        targets = self._targets(tx, public)
        targets += self._first_targets(tx, ids, under_way)[::-1]
        for product_id, mended in misleading(tx, setup, self._alerts, history, retracted):
            targets += self._misled(tx, product_id, mended, ids)
        cautions = [
            f"Its twin is retracted too: {each.subject} ({each.id})." for each in retracted[1:]
        ]
        cautions += about_retracting(tx, history, retracted[0])
        if untried := retractions.count_untried(tx, ids):
            cautions.append(f"Queued deliveries that will be stopped: {untried:,}.")
        if not targets:
            cautions.append("Nobody has had it yet, so nobody gets the correction.")
        found = preview_of(setup, made, targets, wording.summary, cautions)
        typed = dict.fromkeys(setup.prepared.languages, request.reason)
        return replace(found, cautions=[*cautions, *cut_short(found, typed, setup)])

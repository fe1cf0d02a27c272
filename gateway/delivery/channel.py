"""One running channel: its adapter, and the head of its queue kept in step with the store."""

import asyncio
import time
from collections.abc import Callable, Collection, Mapping
from operator import attrgetter

from gateway.config.plugins import ChannelConfig
from gateway.contract import Summary
from gateway.delivery.backlog import Backlog, Loaded, Run
from gateway.delivery.lanes import Job, rank_of
from gateway.delivery.ownership import serves
from gateway.delivery.sender import Sender
from gateway.delivery.services import Services
from gateway.products.product import Product
from gateway.store.leases import Lease
from gateway.store.outbox import Audience, Queued, Span, Target


class Channel:
    """Channel gives its sender the deliveries for the addresses that this node serves."""

    def __init__(
        self, config: ChannelConfig, held: frozenset[Lease], services: Services, *, paused: bool
    ) -> None:
        self.config = config
        self.held = held
        self.adapter = config.adapter(config.settings, services.context_for(config.name))
        self.sender = Sender(self.adapter, services, self._look_for_room)
        self.sender.pause(paused)
        self._services = services
        self._started = False
        self._is_loading = True
        # Shards that are gained later have their own, until all have been loaded.
        self._backlogs = [self._backlog_of(held)]
        self._loader = services.workers.start(f"channel {config.name}", self._keep_loaded)

    @property
    def working(self) -> bool:
        """Whether waiting would see more sent."""
        return self._is_loading or self.sender.working

    @property
    def is_starting(self) -> bool:
        return not self._started or self.adapter.awaits_first_check()

    def offer(self, news: Queued | None, committed: float) -> None:
        """Take new deliveries straight from the commit if there is room and none lie between."""
        for backlog in self._backlogs:
            if news is None or not backlog.follows_on(news.first_id):
                backlog.is_behind = True
                self._wake()
                continue
            backlog.seen += len(news.targets)
            own = {
                number: to
                for number, to in enumerate(news.targets, news.first_id)
                if to.channel == self.config.name and backlog.serves(to.address)
                if not (news.passed_over and to in news.passed_over)
            }
            if own:
                self._take(backlog, news, own, committed)
        if news and self.adapter.short_messages and news.product.urgency == 0:
            self._drop_drills(news)

    def withdraw(self, product_ids: Collection[str], reason: str) -> None:
        self.sender.withdraw(lambda job: job.product.id in product_ids, reason)
        for backlog in self._backlogs:
            backlog.withdraw(product_ids, reason)
        self._wake()

    def take_on(self, gained: frozenset[Lease]) -> None:
        """Serve these shards too, without disturbing what is under way."""
        self.held |= gained
        self._backlogs.append(self._backlog_of(gained))
        self._wake()

    async def stop(self, grace: float) -> None:
        await self._loader.stop()
        await self.sender.stop(grace)
        async with asyncio.timeout(2):
            await self.adapter.close()

    def _take(
        self, backlog: Backlog, news: Queued, own: Mapping[int, Target], committed: float
    ) -> None:
        product, kinds = news.product, {to.audience is Audience.PRIMARY for to in own.values()}
        rank = rank_of(product, is_primary=all(kinds))
        if backlog.holds_up(product, rank) or not (all(kinds) or self.sender.has_room(rank)):
            for is_primary in kinds:
                backlog.note(product, Span(product.id, is_primary, min(own) - 1, max(own)))
            self._tell_sender()
            self._wake()
            return
        summary, deadline = _summaries(product, news.summaries), self._deadline(news.received)
        times = news.received, committed, deadline
        self.sender.add([Job(n, product, to, summary(to.reader), *times) for n, to in own.items()])

    def _drop_drills(self, news: Queued) -> None:
        """A test must not go on ringing a number that another channel is warning."""
        for to in news.targets:
            is_theirs = to.audience is Audience.PRIMARY and to.channel != self.config.name
            if is_theirs and to.address and (summary := news.summaries.get(to.reader)):
                self.sender.drop_drills(to.address, news.product, summary)

    def _wake(self) -> None:
        self._is_loading = True
        self._loader.wake()

    def _look_for_room(self) -> None:
        if self.sender.expected is not None and self.sender.has_room(self.sender.expected):
            self._wake()

    def _tell_sender(self) -> None:
        self.sender.expect(min((run.rank for each in self._backlogs for run in each), default=None))

    async def _keep_loaded(self) -> None:
        try:
            await self._load()
        finally:
            self._is_loading = False
        if self.sender.expected is None:
            self._join_backlogs()

    async def _load(self) -> None:
        if not self._started:
            await self._services.recorder.flush()  # or what a forerunner sent would be repeated
            await self.adapter.start()
            self._started = True
        while True:
            if behind := next((each for each in self._backlogs if each.is_behind), None):
                await behind.catch_up()
                self._tell_sender()
            if found := self._most_urgent():
                backlog, run = found
                self._add(await backlog.load(run))
                self._tell_sender()
            elif not any(each.is_behind for each in self._backlogs):
                return

    def _most_urgent(self) -> tuple[Backlog, Run] | None:
        """Only the public has to wait for room."""
        due = (
            (backlog, run)
            for backlog in self._backlogs
            for run in backlog
            if run.span.is_primary or run.withdrawn or self.sender.has_room(run.rank)
        )
        return min(due, key=lambda found: (found[1].rank, found[1].span.after), default=None)

    def _add(self, pages: list[Loaded]) -> None:
        jobs = []
        for run, rows, by_reader in pages:
            product, summary = run.product, _summaries(run.product, by_reader)
            deadlines = {at: self._deadline(at) for at in {row.received for row in rows}}
            loaded = [
                Job(id_, product, to, summary(to.reader), at, stored, deadlines[at], tries, first)
                for id_, _, to, at, stored, tries, first in rows
            ]
            if run.withdrawn:
                self.sender.pass_over(loaded, run.withdrawn)
            else:
                jobs += loaded
        self.sender.add(sorted(jobs, key=attrgetter("id")))

    def _join_backlogs(self) -> None:
        first, *others = self._backlogs
        if others and all(other.seen == first.seen for other in others):
            first.serves, self._backlogs = serves(self.config, self.held), [first]

    def _backlog_of(self, shards: frozenset[Lease]) -> Backlog:
        return Backlog(
            self.config.name,
            serves(self.config, shards),
            self._services.database,
            self._services.product_cache,
            short_messages=self.adapter.short_messages,
        )

    def _deadline(self, received: float) -> float:
        age = max(0.0, time.time() - received)
        return time.monotonic() + self.config.settings.expire_minutes * 60 - age


def _summaries(product: Product, by_reader: Mapping[str, Summary]) -> Callable[[str], Summary]:
    """Finds a reader's summary. A notice has none stored, so it is told as a whole."""
    whole = Summary.of(product)
    return lambda reader: by_reader.get(reader, whole)

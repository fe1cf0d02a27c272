"""Keeps running the channels that this node owns, and passes new deliveries to them."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress

import structlog

from gateway.config.plugins import ChannelConfig
from gateway.config.setup import LiveConfig
from gateway.contract import AnyAdapter, State
from gateway.delivery.channel import Channel
from gateway.delivery.lanes import Job
from gateway.delivery.services import Services
from gateway.monitoring.alarms import Kind
from gateway.store import StoreError, Topic, outbox, retractions, step_messages, summaries
from gateway.store.outbox import Queued
from gateway.store.retractions import Retraction
from gateway.store.states import Change

log = structlog.get_logger()

_GRACE_SECONDS = 2  # for attempts under way, when a channel is stopped
_LOOK_AGAIN_SECONDS = 0.5  # at a channel that is to stop once it has nothing to do


class Dispatcher:
    """Dispatcher starts and stops channels as the setup and this node's share of them change."""

    def __init__(self, services: Services, live: LiveConfig, *, delivers: bool) -> None:
        self._delivers = delivers
        self.channels: dict[str, Channel] = {}
        self._services = services
        self._ownership = services.ownership
        self._live = live
        self._configs: dict[str, ChannelConfig] = {}
        self._stopping: dict[str, asyncio.Task[None]] = {}
        self._worker = services.workers.start(
            "dispatcher", self._reconcile, Topic.PAUSES, Topic.RECONFIGURED, Topic.RETRACTED
        )
        services.workers.start("withdrawals", self._drop_withdrawn, Topic.WITHDRAWN)
        services.workers.start("rewording", self._reword, Topic.RETRACTED)
        self._ownership.on_change = self._ownership_changed
        services.database.listen(Topic.PAUSES, self._pause_at_once)
        services.database.listen(Topic.RETRACTED, self._drop_retracted)
        services.database.listen(Topic.QUEUED, self._offer)
        services.database.listen(Topic.RESULTS, self._forget_overtaken)

    def adapter(self, name: str) -> AnyAdapter | None:
        """The channel's adapter, started or not."""
        if channel := self.channels.get(name):
            return channel.adapter
        config = self._live.setup.working_channels.get(name)
        return config.adapter(config.settings, self._services.context_for(name)) if config else None

    async def withdraw(self, product_ids: Collection[str], reason: str) -> None:
        """Take these products' deliveries out of this node's queues, and record why."""
        for channel in self.channels.values():
            channel.withdraw(product_ids, reason)
        await self._services.recorder.flush()

    @property
    def retracted(self) -> Collection[str]:
        """The ids of the products that this node will not try again."""
        return self._services.retracted.keys()

    def tried(self, product_ids: Collection[str]) -> set[int]:
        """The ids of these products' deliveries that this node has tried and not yet finished."""
        return {job.id for job in self._jobs() if job.attempts and job.product.id in product_ids}

    @contextmanager
    def suspending(self, product_ids: Collection[str]) -> Iterator[None]:
        """Begin no attempt with these products meanwhile, so that `tried` stays true."""
        self._services.suspended.extend(product_ids)
        try:
            yield
        finally:
            for product_id in product_ids:
                self._services.suspended.remove(product_id)

    async def drain(self, seconds: float) -> None:
        """Send what can be sent within a bound, then stop. The rest stays queued in the store."""
        await self._worker.stop()
        grace = min(_GRACE_SECONDS, seconds / 2)
        with suppress(TimeoutError, StoreError):
            async with asyncio.timeout(seconds - grace):
                while await self._more_to_send():  # noqa: ASYNC110
                    await asyncio.sleep(0.02)
        for name in list(self.channels):
            self._stop(name, grace)
        await asyncio.gather(*self._stopping.values())
        with suppress(TimeoutError, StoreError):
            await asyncio.wait_for(self._services.recorder.flush(), _GRACE_SECONDS)
        await self._ownership.resign()

    async def _more_to_send(self) -> bool:
        await self._services.recorder.flush()  # which lets each lane go on
        return any(channel.working for channel in self.channels.values())

    def _pause_at_once(self, name: str | None) -> None:
        """A product accepted right after a pause must not get ahead of the next reconciling."""
        if name and (channel := self.channels.get(name)):
            channel.sender.pause(True)

    def _offer(self, news: Queued | None) -> None:
        committed = time.time()
        if news:
            self._services.product_cache.remember(news.product)
        for channel in self.channels.values():
            channel.offer(news, committed)

    def _forget_overtaken(self, changes: Sequence[Change] | None) -> None:
        """A channel that a reload removed must not send what the store has since withdrawn."""
        if retired := self.channels.keys() - self._live.setup.channels.keys():
            gone = {each.id for each in changes or () if each.state == State.SUPERSEDED}
            for name in retired if gone else ():
                self.channels[name].sender.withdraw(lambda job: job.id in gone, None)

    async def _drop_withdrawn(self) -> None:
        """The store has their new state already, whichever node withdrew them."""
        found = await self._services.database.read(step_messages.withdrawn_deliveries)
        self._services.withdrawn.clear()
        self._services.withdrawn.update(found)
        for channel in self.channels.values() if found else ():
            channel.sender.withdraw(lambda job: job.id in found, None)

    def _drop_retracted(self, found: Collection[Retraction] | None) -> None:
        """Their new state is stored by whoever follows up the retraction."""
        known = self._services.retracted
        if new := {
            r.product: retractions.stopped_by(r) for r in found or () if r.product not in known
        }:
            known.update(new)
            for channel in self.channels.values():
                channel.sender.retract(new)

    async def _reword(self) -> None:
        """A retraction fixes the stored summaries that spoke of the false alert."""
        by_product = defaultdict(list)
        for job in self._jobs():
            by_product[job.product.id].append(job)
        for product_id, jobs in by_product.items():
            readers = {job.target.reader for job in jobs}
            stored = await self._services.database.read(summaries.for_readers, product_id, readers)
            for job in jobs:
                job.summary = stored.get(job.target.reader, job.summary)

    def _jobs(self) -> Iterator[Job]:
        return (job for channel in self.channels.values() for job in channel.sender.jobs())

    def _ownership_changed(self) -> None:
        """Stops at once, without waiting for a store that may be away."""
        for name, channel in list(self.channels.items()):
            if not self._ownership.holds(channel.held):
                self._stop(name, grace=0)
        self._worker.wake()

    async def _reconcile(self) -> float | None:
        database = self._services.database
        wanted = self._live.setup.working_channels if self._delivers else {}
        self._drop_retracted(await database.read(retractions.since, 0))  # before any channel starts
        paused = await database.read(outbox.paused)
        # A channel that a reload removed stays until its queue is empty.
        retired = {name: config for name, config in self._configs.items() if name not in wanted}
        queued = await database.read(outbox.queue_lengths) if retired else {}
        self._configs = {name: retired[name] for name in retired if name in queued} | dict(wanted)
        self._ownership.want(self._configs.values())
        for name, channel in list(self.channels.items()):
            # Sharing out can wait for a lull. An attempt cut short for it would be repeated.
            hand_over = self._has_spare(channel) and not channel.working
            if hand_over or channel.config != self._configs.get(name):
                self._stop(name, _GRACE_SECONDS)
            elif gained := self._ownership.share(channel.config) - channel.held:
                self._ownership.also_using(gained)
                channel.take_on(gained)
        for name, config in self._configs.items():
            if name in self.channels:
                self.channels[name].sender.pause(name in paused)
            elif name not in self._stopping:
                self._start(config, paused=name in paused)
        if not self._stopping:
            await self._services.recorder.flush()  # before another node is let at these shards
        if not self._stopping:
            self._ownership.using(lease for c in self.channels.values() for lease in c.held)
        unsettled = retired or any(map(self._has_spare, self.channels.values()))
        return _LOOK_AGAIN_SECONDS if unsettled else None

    def _has_spare(self, channel: Channel) -> bool:
        return not channel.held <= self._ownership.share(channel.config)

    def _start(self, config: ChannelConfig, *, paused: bool) -> None:
        if not (held := self._ownership.share(config)):
            return
        try:
            self.channels[config.name] = Channel(config, held, self._services, paused=paused)
        except Exception as error:  # one faulty adapter must not keep the others from starting
            log.exception("adapter failed", channel=config.name)
            message = f"channel {config.name} could not start: {type(error).__name__}; see the log"
            self._services.alarms.hold(Kind.CHANNEL_DOWN, config.name, message)
        else:
            self._services.alarms.release(Kind.CHANNEL_DOWN, config.name)
            self._ownership.also_using(held)

    def _stop(self, name: str, grace: float) -> None:
        channel = self.channels.pop(name)
        channel.sender.halt(cut_short=not grace)
        self._services.alarms.release(Kind.CHANNEL_DOWN, name)

        async def finish() -> None:
            try:
                await channel.stop(grace)
            except Exception:
                log.exception("adapter did not close", channel=name)
            del self._stopping[name]
            self._worker.wake()

        self._stopping[name] = asyncio.create_task(finish())

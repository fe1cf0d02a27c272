"""Making deliveries again, without ever letting old news follow new."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from gateway.bulletin import Level, Status
from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.common.times import duration
from gateway.config.setup import LiveConfig, Setup
from gateway.delivery.recorder import Recorder
from gateway.drills.guard import reason_to_wait
from gateway.operations.actions.base import Action
from gateway.products.announcement import MESSAGE_ID
from gateway.store import Database, Transaction, log, outbox, overview, resends, retractions
from gateway.store.cache import ProductCache
from gateway.store.outbox import Audience, Target
from gateway.store.overview import Head
from gateway.store.successors import successor_of
from gateway.store.tracker import AlertTracker
from gateway.store.transaction import chunks

_TARGETS_PER_COMMIT = 200  # few enough that a new bulletin waits only milliseconds behind them
_REASONS_GIVEN = 3


@dataclass(frozen=True, slots=True)
class ResendPlan:
    product: Head
    targets: list[Target]
    refusals: dict[Target, str]
    doubt: str | None
    """Why it must be forced."""


@dataclass(frozen=True)
class Resender:
    """Resender queues deliveries again, for the addresses to which they are still news."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    alerts: AlertTracker
    recorder: Recorder

    async def plan(self, asked: "Resend") -> ResendPlan:
        """What would be sent. Raises `GatewayError` if nothing can be."""
        await self.recorder.flush()
        plan = await self.database.read(self._plan, asked)
        if not plan.targets:
            raise GatewayError(f"not resent: {explain(plan.refusals)}")
        return plan

    async def resend(self, asked: "Resend") -> str:
        plan = await self.plan(asked)
        if plan.doubt and not asked.force:
            raise GatewayError(f"not resent: {plan.doubt}; force it to send it all the same")
        refusals = dict(plan.refusals)
        for some in chunks(plan.targets, _TARGETS_PER_COMMIT):
            refusals |= await self.database.write(self._queue, plan.product, some)
        queued = [target for target in plan.targets if target not in refusals]
        if not queued:
            raise GatewayError(f"not resent: {explain(refusals)}")
        to = describe(queued[0]) if len(queued) == 1 else f"{len(queued):,} addresses"
        forced = f", although {plan.doubt}" if plan.doubt else ""
        left = f". Left out: {explain(refusals)}" if refusals else ""
        return f"Queued {plan.product.id} again for {to}{forced}{left}"

    def _plan(self, tx: Transaction, asked: "Resend") -> ResendPlan:
        product_id, targets = asked.wanted(tx)
        product = overview.heads(tx, [product_id]).get(product_id)
        if product is None:
            raise GatewayError(f'there is no product "{product_id}"; `deliveries` shows their ids')
        if not targets:
            where = f" on {asked.channel}" if asked.channel else ""
            raise GatewayError(f"{product_id} has no failed or expired delivery to resend{where}")
        refusals: dict[Target, str] = {}
        for some in chunks(targets):
            refusals |= _refusals(tx, self.live.setup, product, some)
        allowed = [target for target in targets if target not in refusals]
        return ResendPlan(product, allowed, refusals, self._doubt(tx, product))

    def _queue(self, tx: Transaction, head: Head, targets: list[Target]) -> dict[Target, str]:
        """Checks again in the commit itself, since a cancellation may have come since the plan."""
        product, now = self.product_cache.load(tx, head.id), time.time()
        if product is None:
            raise GatewayError(f"{head.id} has just been pruned")
        refusals = _refusals(tx, self.live.setup, head, targets)
        outbox.queue(tx, product, [target for target in targets if target not in refusals], now)
        resends.note(tx, head.id, now)
        return refusals

    def _doubt(self, tx: Transaction, product: Head) -> str | None:
        now, max_age = time.time(), self.live.setup.config.intake.max_age_hours * 3600
        if max_age and now - product.issued > max_age:
            return f"it is stale, issued {duration(now - product.issued)} ago"
        product_cache = self.product_cache
        later = successor_of(
            tx, product_cache.load(tx, product.id), self.alerts.history(tx), product_cache
        )
        if later and later.head.level == Level.CANCELLATION:
            return f'it is stale, followed by "{later.head.subject}"'
        return (
            reason_to_wait(tx, self.alerts.history(tx), now)
            if product.status != Status.ACTUAL
            else None
        )


class Resend(Action[Resender]):
    """Make one delivery again, or all of a product's failed and expired ones.

    Each becomes a new row of the log, with a new key. An address that has since been given a later
    product of the same WMO id and status is always refused.
    """

    name = "resend"
    right = Right.OPERATE
    delivery: int | None = Field(default=None, ge=1, lt=2**63)
    product: str | None = None
    channel: str | None = Field(default=None, description="With `product`: only this channel.")
    force: bool = Field(default=False, description="Even if the product is stale.")

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if bool(self.delivery) == bool(self.product) or (self.delivery and self.channel):
            raise ValueError("name either a delivery, or a product and perhaps a channel")
        return self

    async def run(self, resender: Resender) -> str:
        return await resender.resend(self)

    def wanted(self, tx: Transaction) -> tuple[str, list[Target]]:
        """The product and the targets that the arguments stand for."""
        if self.product:
            return self.product, resends.lost(tx, self.product, self.channel)
        for entry in log.first(tx, log.Search(id=self.delivery), 1):
            return entry.product, [entry.target]
        raise GatewayError(f"there is no delivery {self.delivery}; `deliveries` shows their ids")


def describe(target: Target) -> str:
    return f"{target.address} on {target.channel}" if target.address else target.channel


def explain(refusals: dict[Target, str]) -> str:
    first = [f"{describe(to)} {why}" for to, why in list(refusals.items())[:_REASONS_GIVEN]]
    more = len(refusals) - len(first)
    return "; ".join(first) + (f"; and {more:,} more" if more else "")


def _refusals(
    tx: Transaction, setup: Setup, product: Head, targets: Sequence[Target]
) -> dict[Target, str]:
    by_channel = defaultdict(list)
    for target in targets:
        by_channel[target.channel].append(target)
    found: dict[Target, str] = {}
    for channel, own in by_channel.items():
        reasons = _reasons(tx, setup, product, channel, own)
        found |= {target: reasons[target.address] for target in own if target.address in reasons}
    return found


def _reasons(
    tx: Transaction, setup: Setup, product: Head, channel: str, targets: Sequence[Target]
) -> dict[str, str]:
    """By address, why it must not be sent the product on this channel."""
    channels, addresses = setup.channels, [target.address for target in targets]
    if channel not in channels:
        return dict.fromkeys(addresses, "is no longer configured")
    if retractions.of_products(tx, [product.id]):
        return dict.fromkeys(addresses, "must not get it, because it was retracted")
    joined = [target.address for target in targets if target.audience is Audience.SUBSCRIBER]
    gone = set(joined) - resends.subscribed(tx, joined)
    reasons = dict.fromkeys(gone, "has unsubscribed or is suspended")
    waiting = resends.queued(tx, product.id, channel, addresses)
    reasons |= dict.fromkeys(waiting, "still has it queued")
    if product.level != Level.NONE or product.wmo_id == MESSAGE_ID:
        # Two relays can reach one mailbox.
        column = channels[channel].adapter.address_column
        alike = [name for name, c in channels.items() if c.adapter.address_column == column]
        later = resends.given_later(tx, product, alike if column else [channel], addresses)
        heads = overview.heads(tx, later.values())
        for address, later_id in later.items():
            reasons[address] = (
                f'has since been given {later_id} ("{heads[later_id].subject}"),'
                " which this must not follow"
            )
    return reasons

"""Making deliveries again, without ever letting old news follow new."""

import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import Field, model_validator

from gateway.bulletin import Level, Status
from gateway.common.errors import GatewayError
from gateway.common.times import duration
from gateway.drills.guard import reason_to_wait
from gateway.operations.actions.base import Action
from gateway.runtime.gateway import Gateway
from gateway.store import Transaction, log, outbox, overview, resends
from gateway.store.database import chunks
from gateway.store.outbox import Audience, Target
from gateway.store.overview import Head
from gateway.store.successors import successor_of

_TARGETS_PER_COMMIT = 200  # few enough that a new bulletin waits only milliseconds behind them
_REASONS_GIVEN = 3


@dataclass(frozen=True, slots=True)
class ResendPlan:
    product: Head
    targets: list[Target]
    refusals: dict[Target, str]
    doubt: str | None
    """Why it must be forced."""


class Resend(Action):
    """Make one delivery again, or all of a product's failed and expired ones.

    Each becomes a new row of the log, with a new key. An address that has since been given a later
    product of the same WMO id and status is always refused.
    """

    name = "resend"
    delivery: int | None = Field(default=None, ge=1, lt=2**63)
    product: str | None = None
    channel: str | None = Field(default=None, description="With `product`: only this channel.")
    force: bool = Field(default=False, description="Even if the product is stale.")

    @model_validator(mode="after")
    def _names_one_thing(self) -> Self:
        if bool(self.delivery) == bool(self.product) or (self.delivery and self.channel):
            raise ValueError("name either a delivery, or a product and perhaps a channel")
        return self

    async def plan(self, gateway: Gateway) -> ResendPlan:
        """What would be sent. Raises `GatewayError` if nothing can be."""
        await gateway.recorder.flush()
        plan = await gateway.database.read(self._plan, gateway)
        if not plan.targets:
            raise GatewayError(f"not resent: {explain(plan.refusals)}")
        return plan

    async def run(self, gateway: Gateway) -> str:
        plan = await self.plan(gateway)
        if plan.doubt and not self.force:
            raise GatewayError(f"not resent: {plan.doubt}; force it to send it all the same")
        refusals = dict(plan.refusals)
        for some in chunks(plan.targets, _TARGETS_PER_COMMIT):
            refusals |= await gateway.database.write(_queue, gateway, plan.product, some)
        queued = [target for target in plan.targets if target not in refusals]
        if not queued:
            raise GatewayError(f"not resent: {explain(refusals)}")
        to = describe(queued[0]) if len(queued) == 1 else f"{len(queued):,} addresses"
        forced = f", although {plan.doubt}" if plan.doubt else ""
        left = f". Left out: {explain(refusals)}" if refusals else ""
        return f"Queued {plan.product.id} again for {to}{forced}{left}"

    def _plan(self, tx: Transaction, gateway: Gateway) -> ResendPlan:
        product_id, targets = self._wanted(tx)
        product = overview.heads(tx, [product_id]).get(product_id)
        if product is None:
            raise GatewayError(f'there is no product "{product_id}"; `deliveries` shows their ids')
        if not targets:
            where = f" on {self.channel}" if self.channel else ""
            raise GatewayError(f"{product_id} has no failed or expired delivery to resend{where}")
        refusals: dict[Target, str] = {}
        for some in chunks(targets):
            refusals |= _refusals(tx, gateway, product, some)
        allowed = [target for target in targets if target not in refusals]
        return ResendPlan(product, allowed, refusals, _doubt(tx, gateway, product))

    def _wanted(self, tx: Transaction) -> tuple[str, list[Target]]:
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


def _queue(
    tx: Transaction, gateway: Gateway, head: Head, targets: list[Target]
) -> dict[Target, str]:
    """Checks again in the commit itself, since a cancellation may have come since the plan."""
    product, now = gateway.product_cache.load(tx, head.id), time.time()
    if product is None:
        raise GatewayError(f"{head.id} has just been pruned")
    refusals = _refusals(tx, gateway, head, targets)
    outbox.queue(tx, product, [target for target in targets if target not in refusals], now)
    resends.note(tx, head.id, now)
    return refusals


def _refusals(
    tx: Transaction, gateway: Gateway, product: Head, targets: Sequence[Target]
) -> dict[Target, str]:
    by_channel = defaultdict(list)
    for target in targets:
        by_channel[target.channel].append(target)
    found: dict[Target, str] = {}
    for channel, own in by_channel.items():
        reasons = _reasons(tx, gateway, product, channel, own)
        found |= {target: reasons[target.address] for target in own if target.address in reasons}
    return found


def _reasons(
    tx: Transaction, gateway: Gateway, product: Head, channel: str, targets: Sequence[Target]
) -> dict[str, str]:
    """By address, why it must not be sent the product on this channel."""
    channels, addresses = gateway.setup.channels, [target.address for target in targets]
    if channel not in channels:
        return dict.fromkeys(addresses, "is no longer configured")
    joined = [target.address for target in targets if target.audience is Audience.SUBSCRIBER]
    gone = set(joined) - resends.subscribed(tx, joined)
    reasons = dict.fromkeys(gone, "has unsubscribed or is suspended")
    waiting = resends.queued(tx, product.id, channel, addresses)
    reasons |= dict.fromkeys(waiting, "still has it queued")
    if product.level != Level.NONE:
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


def _doubt(tx: Transaction, gateway: Gateway, product: Head) -> str | None:
    now, max_age = time.time(), gateway.setup.config.intake.max_age_hours * 3600
    if max_age and now - product.issued > max_age:
        return f"it is stale, issued {duration(now - product.issued)} ago"
    product_cache = gateway.product_cache
    later = successor_of(
        tx, product_cache.load(tx, product.id), gateway.alerts.history(tx), product_cache
    )
    if later and later.head.level == Level.CANCELLATION:
        return f'it is stale, followed by "{later.head.subject}"'
    return reason_to_wait(tx, gateway, now) if product.status != Status.ACTUAL else None

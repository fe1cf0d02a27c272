"""Records the mail that comes back: a bounce fails its delivery, and a reply acknowledges it."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from gateway.common.errors import GatewayError
from gateway.common.text import one_line
from gateway.config.setup import LiveConfig
from gateway.contract import AnyAdapter, Bounce, MailReply, Product, State, Summary
from gateway.delivery.envelopes import delivery_named
from gateway.delivery.links import Links
from gateway.delivery.recorder import Recorder
from gateway.delivery.replies import (
    added_to,
    added_to_subject,
    says_only_yes,
    show_reply,
    stated_time,
)
from gateway.monitoring.workers import backoff
from gateway.operations.acknowledgements import PathWord, confirm, first_time_it_was, request_for
from gateway.store import Database, Transaction, acknowledgements, log, states, summaries
from gateway.store.cache import ProductCache
from gateway.store.outbox import Audience
from gateway.store.states import Change

_LONGEST_TEXT = 500
_LOOKS = 4


@dataclass(frozen=True)
class ReturnedMail:
    """ReturnedMail believes a bounce or a reply only if it brings back a signed envelope id."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    links: Links
    recorder: Recorder
    adapter_of: Callable[[str], AnyAdapter | None]

    async def take_bounce(self, bounce: Bounce) -> bool:
        if not (named := await self._delivery(bounce.envelope_ids)):
            return False
        adapter, product = self.adapter_of(named.channel), await self._product(named)
        is_personal = named.audience == Audience.SUBSCRIBER or _is_asked(named, product)
        may_be_shared = bool(adapter and adapter.batch_size > 1) and not is_personal
        await self.database.write(_fail, named, bounce, may_be_shared)
        return True

    async def take_reply(self, reply: MailReply) -> Product | None:
        if not (named := await self._delivery(reply.envelope_ids)):
            await self._take_unproved(replace(reply, words=f"{reply.words}\n{reply.below}".strip()))
            return None
        product = await self._product(named)
        stated = stated_time(reply.words)  # A time in what they quote may be someone else's.
        if product:
            reply = await self.database.read(_with_additions, reply, named, product)
        if _is_asked(named, product) and not reply.may_be_automatic:
            await self.database.write(self._acknowledge, named, reply, stated)
        elif reply.may_be_automatic or not _says_only_yes(reply, named):
            await self.database.write(_show, named, reply)
        return product

    async def _take_unproved(self, reply: MailReply) -> None:
        """Show a mail that cites no id, if it claims to be from a recipient who was asked."""
        since, setup = time.time() - acknowledgements.REPLY_WINDOW_SECONDS, self.live.setup
        for channel, column in setup.router.address_columns.items():
            if column == "email" and (
                asked := await self.database.read(
                    log.last_asked, channel, one_line(reply.address), since
                )
            ):
                how = "by a mail that answers none of ours, so it acknowledges nothing"
                await self.database.write(show_reply, asked[1], how, reply.words)
                return

    async def _delivery(self, envelope_ids: Sequence[str]) -> Change | None:
        """A mail can come back before its hand-over has been recorded, here or on another node."""
        for look in range(1, _LOOKS + 1):
            named = await self.database.read(delivery_named, self.links, envelope_ids)
            if not named or named.state != State.QUEUED or look == _LOOKS:
                break
            await asyncio.sleep(backoff(look) / 4)
            await self.recorder.flush()
        return named

    async def _product(self, delivery: Change) -> Product | None:
        return await self.product_cache.get(delivery.product)

    def _acknowledge(
        self, tx: Transaction, named: Change, reply: MailReply, stated: str | None
    ) -> None:
        asked = request_for(tx, self.product_cache, self.live.setup, named)
        if not asked:
            return
        # The mail server's clock has only whole seconds, and may be wrong.
        now = min(max(reply.time, named.handed_over or named.received), time.time())
        is_plain = _says_only_yes(reply, named)
        note = "" if is_plain else one_line(reply.words)[:_LONGEST_TEXT]
        confirm(tx, asked, {}, via="mail", note=note, now=now)
        if asked.channel and stated:
            with suppress(GatewayError):  # It is the time of something else.
                word = PathWord(first_time_it_was(stated, asked.product.received))
                confirm(tx, asked, {asked.channel: word}, via="mail", note=note, now=now)
        if not is_plain:
            _show(tx, named, reply, acknowledged=True)


def _with_additions(
    tx: Transaction, reply: MailReply, named: Change, product: Product
) -> MailReply:
    """People also write in the subject, inside the mail that they quote, and under it."""
    readers = [entry.reader for entry in log.first(tx, log.Search(id=named.id), 1)]
    stored = summaries.for_readers(tx, product.id, readers).values()
    summary = next(iter(stored), Summary.of(product))
    in_body = added_to(f"{product.label}{summary.deputy_note or ''}{product.text}", reply.below)
    in_subject = added_to_subject(summary.subject, reply.subject)
    return replace(reply, words="\n".join(filter(None, (reply.words, in_subject, in_body))).strip())


def _is_asked(delivery: Change, product: Product | None) -> bool:
    return delivery.audience == Audience.PRIMARY and bool(product and product.wants_confirming)


def _says_only_yes(reply: MailReply, delivery: Change) -> bool:
    return says_only_yes(reply.words, signed_as=f"{reply.name} {delivery.contact}")


def _show(tx: Transaction, named: Change, reply: MailReply, *, acknowledged: bool = False) -> None:
    """All of the public share one alarm, since there may be thousands."""
    who = named.contact if named.audience == Audience.PRIMARY else ""
    effect = "which acknowledges it" if acknowledged else "which acknowledges nothing"
    how = f"from {reply.address} to {named.product}, {effect}"
    show_reply(tx, who or "one of the public", how, reply.words)


def _fail(tx: Transaction, named: Change, bounce: Bounce, may_be_shared: bool) -> None:
    """A mail that several recipients shared has the id of the first, so its report names who."""
    bounced = [named]
    if may_be_shared and bounce.addresses:
        where, key = "product = ? AND channel = ? AND address = ?", (named.product, named.channel)
        found = (states.current(tx, where, *key, one_line(each)) for each in bounce.addresses)
        bounced = next(filter(None, found), [])[-1:]
    detail = one_line(f"bounced: {bounce.reason}")[:_LONGEST_TEXT]
    states.change(
        tx, [each.to(State.FAILED, detail) for each in bounced if each.state == State.SENT]
    )

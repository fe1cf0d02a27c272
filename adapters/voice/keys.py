"""Turns a key that was pressed into an acknowledgement."""

import asyncio
import time

from adapters.voice.call import KEY
from gateway.contract import Context, Delivery, Level, Status

_REMEMBERED = 10_000
_CLOSING_SECONDS = 0.5


class Keys:
    """Keys passes a key on as the recipient's reply, and remembers who has pressed one.

    The gateway takes a reply to be about the last product that went to its number. Where that
    may be another product than the one in the call, the operator is told instead. Otherwise a key
    pressed for a test could acknowledge a warning that only voicemail heard.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self._started = time.time()
        self._newest: dict[str, float] = {}  # by address, when the newest product sent was accepted
        self._pressed: dict[tuple[str, str], None] = {}
        self._replies: set[asyncio.Task[None]] = set()

    def has_acknowledged(self, delivery: Delivery) -> bool:
        """Whether this person has pressed the key for this product, on any of their numbers."""
        return _whose(delivery) in self._pressed

    def note_sent(self, delivery: Delivery) -> None:
        product = delivery.product
        is_an_end = product.bulletin.level is Level.CANCELLATION
        if product.wants_confirming or is_an_end or product.announcement:
            newest = self._newest.get(delivery.address, 0)
            self._newest[delivery.address] = max(newest, product.received)

    def acknowledge(self, delivery: Delivery) -> None:
        """Call this as `send` returns. The reply follows once the delivery has been recorded."""
        self._pressed[_whose(delivery)] = None
        if len(self._pressed) > _REMEMBERED:
            del self._pressed[next(iter(self._pressed))]
        if self._is_the_last_asked(delivery):
            task = asyncio.create_task(self._reply(delivery))
            self._replies.add(task)
            task.add_done_callback(self._replies.discard)
        else:
            self._tell_operator(delivery)

    async def close(self) -> None:
        if self._replies:
            await asyncio.wait(self._replies, timeout=_CLOSING_SECONDS)

    def _is_the_last_asked(self, delivery: Delivery) -> bool:
        product = delivery.product
        newest = self._newest.get(delivery.address, 0)
        if product.bulletin.status is not Status.ACTUAL:
            # A warning may have overtaken it before a restart.
            return product.received >= max(newest, self._started)
        is_answerable = product.announcement or product.bulletin.level is not Level.NONE
        return product.received >= newest and bool(is_answerable)

    async def _reply(self, delivery: Delivery) -> None:
        try:
            await self._context.reply(delivery.address, KEY)
        except Exception:
            self._tell_operator(delivery)

    def _tell_operator(self, delivery: Delivery) -> None:
        product, who = _whose(delivery)
        self._context.alarm(
            f"{who} pressed {KEY} in the call about {product}, but it could not be recorded as"
            f" their acknowledgement. Record it with `commtest ack`, and `--product {product}`."
        )


def _whose(delivery: Delivery) -> tuple[str, str]:
    return delivery.product.id, delivery.contact or delivery.address

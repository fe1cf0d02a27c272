"""The voice adapter: it rings through a back end, and decides whether to ring again."""

import asyncio
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice

from adapters.telephone import clean_number
from adapters.twilio import signed_fields
from adapters.voice.call import Backend, Call
from adapters.voice.health import Health
from adapters.voice.keys import Keys
from adapters.voice.lines import Lines
from adapters.voice.message import Message
from adapters.voice.settings import VoiceSettings
from adapters.voice.twilio import Twilio
from gateway.contract import (
    Adapter,
    Callback,
    Context,
    Delivery,
    Receipt,
    Refused,
    Retry,
    State,
    Unanswered,
    Unreachable,
)

SOON_SECONDS = 4  # before a call that could not be made is tried again
_SPARE_SLOT_SECONDS = 2
_NUMBERS_PROBED = 1000


class _NoLine(Retry):
    """The call must wait for its turn. Nothing is wrong, and it does not count as a call."""


@dataclass(slots=True)
class _History:
    """The calls that have been made for one delivery."""

    began: float = field(default_factory=time.monotonic)
    outcomes: list[str] = field(default_factory=list)
    was_heard: bool = False
    was_refused: bool = False
    reached_before: int | None = None
    """`Health.reached` when this delivery's last call failed before it rang."""

    def __str__(self) -> str:
        if len(self.outcomes) == 1:
            return self.outcomes[0]
        # The last comes first, since the log cuts a long text short.
        return "; ".join(reversed([f"call {n}: {o}" for n, o in enumerate(self.outcomes, 1)]))


class VoiceAdapter(Adapter[VoiceSettings]):
    """VoiceAdapter rings each recipient until they have the message, or the calls are used up."""

    settings_model = VoiceSettings
    address_column = "phone"
    short_messages = True
    rings = True
    exclusive = True  # the limit on lines is for all nodes together

    def __init__(self, settings: VoiceSettings, context: Context) -> None:
        super().__init__(settings, context)
        # The spare slot lets an alert in while every line is taken by something less urgent.
        self.concurrency = settings.lines + 1
        self._backend = _backend(settings, context)
        self._lines = Lines(settings.lines)
        self._health = Health(context)
        self._keys = Keys(context)
        self._histories: dict[str, _History] = {}
        self._watching: asyncio.Task[None] | None = None

    @classmethod
    def clean_address(cls, address: str) -> str:
        """A `manual` channel shares the column, so a station's name is no mistake in a list."""
        is_a_name = address[:1].isalpha() and "+" not in address
        return address if is_a_name else _dialable(address)

    @classmethod
    def preview(cls, settings: VoiceSettings, delivery: Delivery) -> str:
        return Message.of(delivery).reading

    def destination(self, address: str) -> str:
        """Each number is judged alone, so people who do not answer say nothing of the channel."""
        return address

    async def start(self) -> None:
        self._backend.start()
        if seconds := self.settings.check_seconds:
            self._watching = asyncio.create_task(self._health.watch(self._backend.check, seconds))

    async def close(self) -> None:
        if self._watching:
            self._watching.cancel()
        await asyncio.gather(self._keys.close(), self._lines.close())
        await self._backend.close()

    async def send(self, delivery: Delivery) -> Receipt:
        history = self._history_of(delivery)
        if history.was_refused:  # The gateway doubts a refusal that follows other failures.
            return self._finish(delivery, State.FAILED)
        if self._keys.has_acknowledged(delivery):
            history.outcomes.append("not rung, since they have acknowledged it")
            return self._finish(delivery, State.SUPERSEDED)
        try:
            call = await self._call(delivery)
        except _NoLine:
            raise
        except Refused as error:
            history.was_refused = True
            history.outcomes.append(str(error))
            raise
        except Retry as error:
            history.outcomes.append(self._blame_the_number(delivery, error, history))
            return self._ring_again_or_finish(delivery, history)
        history.outcomes.append(call.outcome)
        history.was_heard |= call.is_heard
        history.reached_before = None
        if call.key.is_set():
            self._keys.acknowledge(delivery)
            return self._finish(delivery, State.DELIVERED)
        if call.is_heard and not call.message.prompt:
            return self._finish(delivery, State.SENT)
        return self._ring_again_or_finish(delivery, history)

    def awaits_first_check(self) -> bool:
        return self._watching is not None and not self._health.was_checked

    async def probe(self) -> str:
        for address in islice(self.context.addresses(), _NUMBERS_PROBED):
            try:
                self._number(address)
            except Refused as error:
                self.context.alarm(str(error))
        return await self._backend.check()

    @classmethod
    def check_callback(cls, settings: VoiceSettings, request: Callback) -> None:
        if not settings.twilio:
            raise Refused("a SIP channel takes no callbacks")
        signed_fields(request, settings.twilio)

    async def callback(self, request: Callback) -> None:
        if not isinstance(self._backend, Twilio):
            raise Refused("a SIP channel takes no callbacks")
        await self._backend.take_key(request)

    def _number(self, address: str) -> str:
        try:
            number = _dialable(address)
        except ValueError as error:
            raise Refused(f"it cannot be dialled: {error}") from None
        if self.settings.twilio and not number.startswith("+"):
            raise Refused(f"Twilio cannot dial the extension {number}")
        return number

    async def _call(self, delivery: Delivery) -> Call:
        """Return when the call is over, or at once when the key is pressed."""
        number, message = self._number(delivery.address), Message.of(delivery)
        call = Call(delivery, number, message, self._health.note_reached)
        # If the gateway's own time-out ended a call, that call would not be counted.
        deadline = asyncio.get_running_loop().time() + 0.9 * self.settings.timeout_seconds
        ringing = await self._on_a_line(call, deadline)
        key = asyncio.create_task(call.key.wait())
        try:
            await asyncio.wait([ringing, key], return_when=asyncio.FIRST_COMPLETED)
        except asyncio.CancelledError:
            ringing.cancel()
            raise
        finally:
            key.cancel()
        if call.key.is_set():
            return call
        if ringing.cancelled():
            raise _NoLine("the call was ended to free its line for an alert", after=SOON_SECONDS)
        if (error := ringing.exception()) and not call.is_answered:
            raise error
        if not call.missed:
            raise Retry("the call was placed, but the telephone did not ring")
        return call

    async def _on_a_line(self, call: Call, deadline: float) -> asyncio.Task[None]:
        async def ring() -> None:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    await self._backend.ring(call)

        is_an_alert = call.delivery.product.urgency == 0
        patience = self.settings.timeout_seconds / 3 if is_an_alert else _SPARE_SLOT_SECONDS
        try:
            async with asyncio.timeout(patience):
                return await self._lines.take(
                    call.number, call.delivery.summary, ring, is_an_alert=is_an_alert
                )
        except TimeoutError:
            raise _NoLine("it is waiting for a free line") from None

    def _blame_the_number(self, delivery: Delivery, error: Retry, history: _History) -> str:
        """A failure uses up a call only if others have rung since the last. Otherwise raise it."""
        if isinstance(error, Unreachable):
            self._health.note_down(str(error))
        else:
            self._health.note_doubt(delivery.address, str(error))
            before, history.reached_before = history.reached_before, self._health.reached
            if before is not None and before < self._health.reached:
                return str(error)
        # Not `Unreachable`, or the gateway would hold this number to be down until it answers.
        raise Retry(str(error), after=error.after or SOON_SECONDS) from None

    def _ring_again_or_finish(self, delivery: Delivery, history: _History) -> Receipt:
        if len(history.outcomes) < self.settings.calls:
            wait = self.settings.redial_seconds
            raise Unanswered(f"{history}; it will be rung again after {wait:g} s", after=wait)
        return self._finish(delivery, State.SENT if history.was_heard else State.FAILED)

    def _finish(self, delivery: Delivery, state: State) -> Receipt:
        if state in (State.SENT, State.DELIVERED):
            self._keys.note_sent(delivery)
        return Receipt(state, str(self._histories.pop(delivery.key, "")))

    def _history_of(self, delivery: Delivery) -> _History:
        """Deliveries that expired or gave way leave theirs behind, so the old ones are dropped."""
        oldest = time.monotonic() - 60 * self.settings.expire_minutes
        while (key := next(iter(self._histories), None)) and self._histories[key].began < oldest:
            del self._histories[key]
        return self._histories.setdefault(delivery.key, _History())


def _dialable(address: str) -> str:
    """A whole number, or an extension of the office's exchange."""
    return address if re.fullmatch(r"[0-9]{2,6}", address) else clean_number(address)


def _backend(settings: VoiceSettings, context: Context) -> Backend:
    if settings.twilio:
        return Twilio(settings.twilio, settings, context)
    from adapters.voice.sip import Sip  # Its libraries are an extra.

    assert settings.sip
    return Sip(settings.sip, settings, context)

"""The `same` adapter: it plans a delivery's broadcasts, has them spoken, and writes them."""

import asyncio
import time
from datetime import UTC, datetime
from hashlib import sha256

from adapters.file.folder import Folder
from adapters.same import signal
from adapters.same.announcer import Announcer
from adapters.same.plan import Broadcast, plan
from adapters.same.playlist import Playlist
from adapters.same.settings import SameSettings
from adapters.speech import Audio, SpeechError, script
from gateway.contract import (
    Adapter,
    Context,
    Delivery,
    Product,
    Receipt,
    Retry,
    State,
    in_background,
)

_CHECK_SECONDS = 60
_SHARE_FOR_SPEECH = 2 / 3
"""Of an attempt's time. The rest is kept for writing the files, with or without speech."""

_Message = tuple[str, Audio] | None


class SameAdapter(Adapter[SameSettings]):
    """SameAdapter writes each broadcast as a WAV file, for a station to put on the air."""

    settings_model = SameSettings
    short_messages = True

    def __init__(self, settings: SameSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._was_checked = False
        self._folder = Folder(settings.folder, create=settings.create_folder)
        seconds = settings.timeout_seconds * _SHARE_FOR_SPEECH
        self._announcer = Announcer(settings.speech, seconds, context.alarm)
        self._checks: asyncio.Task[None] | None = None

    @classmethod
    def preview(cls, settings: SameSettings, delivery: Delivery) -> str:
        """As if the channel had sounded nothing before."""
        if reason := _reason_to_pass_over(delivery):
            return f"(nothing: {reason})"
        broadcasts = plan(delivery, (), delivery.product.received, settings).broadcasts
        headers = [f"({b.header.text(settings)} if new)" for b in broadcasts if b.header]
        return " ".join([script(broadcasts[0].delivery).text, *headers])

    async def start(self) -> None:
        self._checks = asyncio.create_task(self._keep_checking())

    async def close(self) -> None:
        if self._checks:
            self._checks.cancel()
            await asyncio.wait([self._checks])
        await self._announcer.close()
        self._folder.close()

    def awaits_first_check(self) -> bool:
        return not self._was_checked

    async def probe(self) -> str:
        await self._folder.check()
        try:
            return f"{self.settings.folder} can be written, and {await self._announcer.probe()}"
        except SpeechError as error:
            raise Retry(f"speech fails: {error}") from None

    async def send(self, delivery: Delivery) -> Receipt:
        if reason := _reason_to_pass_over(delivery):
            return Receipt(State.SUPERSEDED, reason)
        product, playlist = delivery.product, Playlist(self._folder, self.context)
        if names := await playlist.resume(delivery.key):
            return Receipt(detail=", ".join(names))
        event = _event_of(product)
        planned = plan(delivery, playlist.sounded(event), time.time(), self.settings)
        try:
            files = await self._files(delivery, planned.broadcasts)
        except SpeechError as error:
            # Retrying would keep it at the head of the queue, where a warning would wait for it.
            return Receipt(State.FAILED, f"speech failed: {error}")
        await playlist.add(delivery.key, files, event, planned.sounded)
        for doubt in planned.doubts:
            self.context.alarm(f"{product.bulletin.heading}: {doubt}")
        return Receipt(detail=", ".join(files))

    async def _files(
        self, delivery: Delivery, broadcasts: tuple[Broadcast, ...]
    ) -> dict[str, bytes]:
        messages = await asyncio.gather(
            *(self._message(broadcast, is_alone=len(broadcasts) == 1) for broadcast in broadcasts)
        )
        return {
            _name(delivery, number, broadcast): await in_background(self._wav, broadcast, message)
            for number, (broadcast, message) in enumerate(zip(broadcasts, messages, strict=True), 1)
        }

    async def _message(self, broadcast: Broadcast, *, is_alone: bool) -> _Message:
        """Whoever is woken may miss the start. So it is said twice, unless other counties wait."""
        header = broadcast.header
        try:
            return await self._announcer.announce(
                broadcast.delivery, twice=bool(header) and is_alone
            )
        except Exception as error:  # Not even a fault of ours may hold back the header.
            if not header or broadcast.delivery.product.label:
                raise
            self.context.alarm(
                f"speech failed, so {header.event} goes out with no spoken message."
                f" Have it read on the air: {broadcast.delivery.subject}. The cause: {error}"
            )
            return None

    def _wav(self, broadcast: Broadcast, message: _Message) -> bytes:
        header = broadcast.header.text(self.settings) if broadcast.header else None
        words, speech = message or ("", None)
        sound = signal.broadcast(header, speech, self.settings)
        comment = "\n".join(filter(None, (header, words)))
        return sound.wav(title=broadcast.delivery.subject, comment=comment)

    async def _keep_checking(self) -> None:
        """A folder or a speech program that has broken must be known before a warning needs it."""
        while True:
            try:
                async with asyncio.timeout(self.settings.timeout_seconds):
                    await self.probe()
                self.context.up()
            except (Retry, TimeoutError) as error:
                self.context.down(str(error) or "the check of its folder and speech timed out")
            self._was_checked = True
            await asyncio.sleep(_CHECK_SECONDS)


def _reason_to_pass_over(delivery: Delivery) -> str:
    if delivery.product.notice:
        return "the gateway's own notices are not broadcast"
    return "a newer bulletin has already spoken" if delivery.summary.outdated else ""


def _event_of(product: Product) -> str:
    """The bulletins of one centre for one region about one earthquake continue each other."""
    return f"{product.event_id or product.id} {product.thread} {product.bulletin.status}"


def _name(delivery: Delivery, number: int, broadcast: Broadcast) -> str:
    """Names sort in the order to play them, and every attempt gives the same."""
    product = delivery.product
    received = f"{datetime.fromtimestamp(product.received, UTC):%Y%m%dT%H%M%S%fZ}"
    tag = sha256(delivery.key.encode()).hexdigest()[:8]
    label = f"_{product.bulletin.status.upper()}" if product.label else ""
    kind = broadcast.header.event if broadcast.header else "SPEECH"
    return f"{received}_{tag}_{number:02}{label}_{kind}.wav"

"""The back end that sends through Kannel."""

import asyncio
from collections.abc import Callable, Coroutine
from contextlib import suppress

from adapters.sms.backend import confirm
from adapters.sms.kannel.callbacks import Reply, Report, report_url
from adapters.sms.kannel.client import Client, NotRunning, Taken
from adapters.sms.kannel.copies import HOLD_SECONDS, Copies, Copy
from adapters.sms.kannel.settings import KannelSettings
from adapters.sms.kannel.watch import Watch
from adapters.sms.sender import is_name
from gateway.contract import Context, Delivery, Receipt, Refused, Retry, State, Unreachable

_CARRIER_SECONDS = 2
_HELD = (
    "Kannel's link to the carrier is down, and Kannel has queued the message for later. "
    "It cannot be recalled; sms-outgoing-queue-limit = 0 in kannel.conf prevents that"
)


class Kannel:
    """Kannel hands texts to smsbox, and counts one as sent only if a carrier's link is up."""

    def __init__(
        self, settings: KannelSettings, context: Context, on_check: Callable[[str | None], None]
    ) -> None:
        self._settings = settings
        self._context = context
        self._client = Client(settings, context)
        self._copies = Copies(lifetime=settings.validity_minutes * 60 + HOLD_SECONDS)
        self._watch = Watch(settings, context, self._client, self._copies, on_check)
        self._tasks: set[asyncio.Task[None]] = set()
        self._reports_come_promptly = False
        self._has_met_unchecked = False

    @property
    def trouble(self) -> str | None:
        """Why the checks fail, if they do."""
        return self._watch.trouble

    def start(self) -> None:
        self._spawn(self._watch.run())

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._client.close()

    async def send(self, delivery: Delivery, text: str, seconds_left: float) -> Receipt:
        if not (copy := self._copies.with_news(delivery)):
            await self._require_clear_way(delivery)
            copy = self._copies.add(delivery)
            await self._submit(copy, text, seconds_left)
            await self._wait_for_carrier(copy)
        return self._result(copy)

    def note_sent(self, delivery: Delivery) -> None:
        """Hear that a delivery has gone out, this way or by the standby."""
        self._copies.note_sent(delivery)

    async def probe(self) -> str:
        if links := await self._watch.check():
            said = f"Kannel took the login, and its link is up to {', '.join(links)}"
        else:
            said = "Kannel took the login, but only status_url can show its link to the carrier"
        if is_name(self._settings.sender):
            said += "; nobody can reply, because the sender is a name"
        return said

    async def take(self, news: Report | Reply) -> None:
        if isinstance(news, Reply):
            await self._context.reply(news.number_among(self._context.addresses()), news.text)
            return
        self._reports_come_promptly = True
        if copy := self._copies.named(news.reference):
            self._note_early(copy, news)
        elif news.state is not State.SENT:
            await confirm(self._context, news.reference, news.state, news.detail)

    async def _require_clear_way(self, delivery: Delivery) -> None:
        """Raise `Retry` if Kannel would only hold the message, double it or send it out of turn."""
        if self._watch.carrier_is_down:
            await self._watch.check_links()
        if self._copies.hold_up(delivery):
            if self._watch.carrier_is_down:
                raise Unreachable(_HELD)
            raise Retry("Kannel has yet to send a message that it queued for this number")

    async def _submit(self, copy: Copy, text: str, seconds_left: float) -> None:
        # A message that is likely to be held must not live long enough to go stale.
        seconds = min(seconds_left, HOLD_SECONDS) if self._watch.carrier_is_down else seconds_left
        minutes = max(1, min(self._settings.validity_minutes, int(seconds // 60)))
        url = report_url(self._settings, self._context, copy.reference)
        try:
            taken = await self._client.submit(copy.delivery.address, text, minutes, url)
        except Refused:
            copy.judged = True  # Kannel may report the same refusal by a callback.
            raise
        except Unreachable as error:
            self._copies.remove(copy)
            if isinstance(error, NotRunning):
                self._copies.note_outage()
            raise
        if taken is Taken.HELD and not copy.report:
            copy.held = self._watch.carrier_is_down = True
            raise Unreachable(_HELD)
        copy.accepted = True
        self._watch.note_success()
        if taken is Taken.UNCHECKED and not self._has_met_unchecked:
            self._has_met_unchecked = True
            self._context.alarm(
                "Kannel answers without checking its link to the carrier, so an outage would be "
                "hidden; take immediate-sendsms-reply out of kannel.conf"
            )

    async def _wait_for_carrier(self, copy: Copy) -> None:
        """Kannel accepts a message before the carrier has seen it, and reports a refusal later.

        By waiting a moment, a carrier that refuses everyone is judged like any far end that does.
        Reports may not come to this node at all, so the wait is made only while they do.
        """
        if self._reports_come_promptly:
            with suppress(TimeoutError):
                async with asyncio.timeout(_CARRIER_SECONDS):
                    await copy.reported.wait()
            self._reports_come_promptly = bool(copy.report)

    def _result(self, copy: Copy) -> Receipt:
        report = copy.report
        if report and report.refusal:
            copy.judged = True
            raise report.refusal
        self._copies.remove(copy)
        if not report:
            return Receipt(detail="Kannel took it", reference=copy.reference)
        if report.state in (State.SENT, State.DELIVERED):
            return Receipt(report.state, report.detail, copy.reference)
        # The carrier took it and has failed already. That counts as it would have done later.
        self._spawn(confirm(self._context, copy.reference, report.state, report.detail))
        return Receipt(detail="the carrier took it", reference=copy.reference)

    def _note_early(self, copy: Copy, report: Report) -> None:
        """Keep a report for the attempt that is under way, or for the next one."""
        if not copy.report and not report.refusal:
            self._watch.carrier_is_down = False
            if copy.overtaken:
                self._context.alarm(
                    f"Kannel has sent {copy.delivery.product.id} to {copy.delivery.address} after "
                    "a newer message, so that telephone shows old news last. Call them, or "
                    "`resend` the newer product."
                )
        copy.note(report)

    def _spawn(self, work: Coroutine[object, object, None]) -> None:
        task = asyncio.create_task(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)

"""Follows a mailbox, and gives each new mail's contents to the gateway."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

import structlog

from adapters.connections import reconnecting
from adapters.email.oauth import Tokens
from adapters.imap.mailbox import FAILURES, Fetched, LoginRefused, Mailbox, Unreadable, explain
from adapters.imap.probe import probe_mailbox
from adapters.imap.progress import Progress
from adapters.imap.settings import ImapSettings
from adapters.imap.sorting import Contents, sort_mail
from adapters.imap.trust import Trust
from gateway.contract import Inlet, Source, Unreachable, in_background, one_line

log = structlog.get_logger()

_OTHERS_AT_A_TIME = 5
_MOST_UNCHECKED, _UNCHECKED_SECONDS = 32, 3600
_TRIES_AT_A_MAIL = 3
_LONGEST_PAUSE_SECONDS = 60


class ImapSource(Source[ImapSettings]):
    """ImapSource reads each mail once, and remembers the number of the last that it has read.

    That is stored only after all that the mail held, so a kill can repeat a mail but not miss one.
    A repeat does no harm, since its bulletin is then a duplicate.
    """

    settings_model = ImapSettings

    def __init__(self, settings: ImapSettings, inlet: Inlet) -> None:
        super().__init__(settings, inlet)
        self._trust = Trust(settings)
        self._tokens = settings.oauth and Tokens(settings.oauth, settings.timeout_seconds)
        self._failures = 0
        self._refusals = Counter[int]()  # by the number of the mail
        self._unchecked: dict[int, tuple[Fetched, tuple[str, ...], float]] = {}  # likewise
        self._old_up_to, self._not_before = 0, 0.0

    @classmethod
    async def probe(cls, settings: ImapSettings, warn: Callable[[str], None]) -> str:
        return await probe_mailbox(settings, warn)

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._check_again())
                await reconnecting(self._stay)
        finally:
            if self._tokens:
                await self._tokens.close()

    async def _stay(self) -> None:
        mailbox, token = Mailbox(self.settings), None
        try:
            token = await self._tokens.current() if self._tokens else None
            await in_background(mailbox.open, token)
            await self._follow(mailbox)
        except (*FAILURES, Unreachable, Unreadable) as error:
            self._failures += 1
            if self._failures > 1:  # Servers close connections now and then, and tokens expire.
                where = f"{self.settings.host}:{self.settings.port_in_use}"
                self.inlet.down(f"{where}: {explain(error)}")
            if isinstance(error, LoginRefused):
                if self._tokens and token:
                    self._tokens.discard(token)
                # Backing off keeps a wrong password from locking the account.
                await asyncio.sleep(
                    min(2 ** min(self._failures - 1, 9) - 1, _LONGEST_PAUSE_SECONDS)
                )
        finally:
            mailbox.hang_up()

    async def _follow(self, mailbox: Mailbox) -> None:
        settings = self.settings
        bookmark = f"{settings.username} {settings.host} {settings.folder} {mailbox.validity}"
        progress = Progress(self.inlet, bookmark, await self._starting_point(mailbox, bookmark))
        try:
            await self._read_on(mailbox, progress)
        finally:
            progress.abandon()

    async def _read_on(self, mailbox: Mailbox, progress: Progress) -> None:
        """The senders' mails go first, so that no warning waits behind a thousand bounces."""
        senders = self.settings.senders
        waiting: list[int] = []
        read_early: set[int] = set()
        while True:
            progress.raise_failure()
            waiting = waiting or await in_background(mailbox.after, progress.last)
            if len(waiting) > 1 and senders:
                newest = max(read_early, default=progress.last)
                for number in await in_background(mailbox.after, newest, senders):
                    await self._read(mailbox, number, progress)
                    read_early.add(number)
            if not waiting:
                await self._wait(mailbox)
            for number in waiting[:_OTHERS_AT_A_TIME]:
                if number not in read_early:
                    await self._read(mailbox, number, progress)
                read_early.discard(number)
                await progress.advance(number)
            del waiting[:_OTHERS_AT_A_TIME]

    async def _starting_point(self, mailbox: Mailbox, bookmark: str) -> int:
        """A mailbox that is new, or was numbered anew, is read back only for some hours."""
        if (last := await self.inlet.recall(bookmark)) is None:
            self._not_before = time.time() - 3600 * self.settings.catch_up_hours
            recent = await in_background(mailbox.since, self._not_before)
            last = min([mailbox.last_at_opening, *(number - 1 for number in recent)])
            self._old_up_to = mailbox.last_at_opening
            await self.inlet.remember(bookmark, last)
        return last

    async def _wait(self, mailbox: Mailbox) -> None:
        self._failures = 0
        self.inlet.up()
        if mailbox.can_wait:
            await in_background(mailbox.wait, self.settings.poll_seconds)
        else:
            await asyncio.sleep(self.settings.poll_seconds)

    async def _read(self, mailbox: Mailbox, number: int, progress: Progress) -> None:
        """One mail that cannot be read must not stop those behind it."""
        try:
            fetched = await in_background(mailbox.fetch, number)
        except Unreadable as error:
            self._refusals[number] += 1
            if self._refusals[number] < _TRIES_AT_A_MAIL:
                raise
            self.inlet.alarm(f"mail {number}: the server will not give it: {error}")
            return
        if not fetched or (number <= self._old_up_to and fetched.arrived < self._not_before):
            return
        if not (contents := await self._sort(number, fetched)):
            return
        # Anyone can name a key that takes long, so only an end waits for the keys of other mails.
        is_last = progress.is_waiting and await in_background(lambda: contents.holds_an_end)
        if (contents.key_names or is_last) and progress.has_room:
            look_up = partial(self._look_up, contents.key_names)
            finish = partial(self._sort_again, number, fetched)
            progress.set_aside(number, None if is_last else contents.key_names, look_up, finish)
        else:
            await self._hand_in(number, contents)

    async def _look_up(self, names: tuple[str, ...]) -> None:
        await asyncio.gather(*(in_background(self._trust.keys.look_up, name) for name in names))

    async def _sort(self, number: int, fetched: Fetched) -> Contents | None:
        try:
            return await in_background(sort_mail, fetched, self._trust)
        except Exception as error:
            log.exception("mail failed", number=number)
            self.inlet.alarm(f"mail {number}: it could not be read: {error!r:.100}")
            return None

    async def _sort_again(self, number: int, fetched: Fetched) -> None:
        if contents := await self._sort(number, fetched):
            await self._hand_in(number, contents)
            if self._waits_for_dns(contents) and len(self._unchecked) < _MOST_UNCHECKED:
                self._unchecked[number] = fetched, contents.key_names, time.monotonic()

    def _waits_for_dns(self, contents: Contents) -> bool:
        return bool(contents.doubt) and any(map(self._trust.keys.is_unanswered, contents.key_names))

    async def _check_again(self) -> None:
        """A bulletin that was held only because DNS was silent goes out once DNS proves it."""
        while True:
            await asyncio.sleep(self.settings.poll_seconds)
            await self._look_up(
                tuple({n for _, names, _ in self._unchecked.values() for n in names})
            )
            for number, (fetched, names, since) in sorted(self._unchecked.items()):
                if not all(map(self._trust.keys.is_unanswered, names)):
                    contents = await self._sort(number, fetched)
                    for text in contents.bulletins if contents and not contents.doubt else ():
                        await self.inlet.take(text.encode(errors="replace"))
                elif time.monotonic() - since < _UNCHECKED_SECONDS:
                    continue
                del self._unchecked[number]

    async def _hand_in(self, number: int, contents: Contents) -> None:
        inlet, description = self.inlet, one_line(contents.description)
        if not contents.doubt:
            for text in contents.bulletins:
                await inlet.take(text.encode(errors="replace"))
        bounces = sum([await inlet.take_bounce(bounce) for bounce in contents.bounces])
        answered = await inlet.take_reply(contents.reply) if contents.reply else None
        if contents.doubt and not bounces:
            reason = f"it came in {description}, but {one_line(contents.doubt)}"
            for text in contents.bulletins:
                # A reply quotes our own bulletin, perhaps only in part.
                if not (answered and one_line(text).startswith(answered.bulletin.heading)):
                    await inlet.hold(text.encode(errors="replace"), reason)
        if contents.is_unread and not answered:
            fault = f"no bulletin was found in {description}. Read it in the mailbox"
            inlet.alarm(f"mail {number}: {fault}")
        found = {
            "bulletins": len(contents.bulletins),
            "bounces": bounces,
            "is_reply": bool(answered),
        }
        log.info("mail", mail=description, **found)

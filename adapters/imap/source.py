"""Follows a mailbox, and gives each new mail's contents to the gateway."""

import asyncio
import time
from collections import Counter

import structlog

from adapters.connections import reconnecting
from adapters.email.oauth import Tokens
from adapters.imap.mailbox import FAILURES, LoginRefused, Mailbox, Unreadable, explain
from adapters.imap.settings import ImapSettings
from adapters.imap.sorting import Contents, sort_mail
from adapters.imap.trust import Trust
from gateway.contract import Inlet, Source, Unreachable, in_background, one_line

log = structlog.get_logger()

_OTHERS_AT_A_TIME = 5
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
        self._old_up_to, self._not_before = 0, 0.0

    async def run(self) -> None:
        try:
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
        """The senders' mails go first, so that no warning waits behind a thousand bounces."""
        settings = self.settings
        bookmark = f"{settings.username} {settings.host} {settings.folder} {mailbox.validity}"
        last = await self._starting_point(mailbox, bookmark)
        waiting: list[int] = []
        read_early: set[int] = set()
        while True:
            waiting = waiting or await in_background(mailbox.after, last)
            if len(waiting) > 1 and settings.senders:
                newest = max(read_early, default=last)
                for number in await in_background(mailbox.after, newest, settings.senders):
                    await self._read(mailbox, number)
                    read_early.add(number)
            if not waiting:
                await self._wait(mailbox)
            for last in waiting[:_OTHERS_AT_A_TIME]:
                if last not in read_early:
                    await self._read(mailbox, last)
                read_early.discard(last)
                await self.inlet.remember(bookmark, last)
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

    async def _read(self, mailbox: Mailbox, number: int) -> None:
        """One mail that cannot be read must not stop those behind it."""
        try:
            fetched = await in_background(mailbox.fetch, number)
        except Unreadable as error:
            self._refusals[number] += 1
            if self._refusals[number] < _TRIES_AT_A_MAIL:
                raise
            self.inlet.alarm(f"unread: the server will not give mail number {number}: {error}")
            return
        if not fetched or (number <= self._old_up_to and fetched.arrived < self._not_before):
            return
        try:
            contents = await in_background(sort_mail, fetched, self._trust)
        except Exception as error:
            log.exception("mail failed", number=number)
            self.inlet.alarm(f"unread: mail number {number} could not be read: {error!r:.100}")
        else:
            await self._hand_in(contents)

    async def _hand_in(self, contents: Contents) -> None:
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
            inlet.alarm(f"unread: no bulletin was found in {description}. Read it in the mailbox")
        found = {
            "bulletins": len(contents.bulletins),
            "bounces": bounces,
            "is_reply": bool(answered),
        }
        log.info("mail", mail=description, **found)

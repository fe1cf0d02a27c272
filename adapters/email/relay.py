"""One relay: sending through it, and knowing whether it is in service."""

import asyncio
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from time import monotonic

from adapters.email import checking
from adapters.email.connect import Connector, describe_security
from adapters.email.connections import Connections
from adapters.email.replies import Reply, Result, TurnedAway, blames_mailbox, recipient_failure
from adapters.email.session import Envelope, Interrupted, Session
from gateway.contract import Receipt, Retry, Unreachable

TEND_SECONDS = 5.0
CHECK_SECONDS = 30.0
_HUNG_SECONDS = 6 * 3600.0
_LONGEST_PAUSE_SECONDS = 60.0
_FAILURES_IN_A_ROW = 3


class Relay:
    """Relay sends mail through one server, and checks that server while it carries none.

    `on_trouble` is called when it goes out of service, and `on_verdict` after each check and when
    mail shows that it is back. `sample` gives the recipients to offer in a check.
    """

    def __init__(
        self,
        name: str,
        connector: Connector,
        *,
        sender: str,
        warm: int,
        most: int,
        timeout_seconds: float,
        sample: Callable[[], Sequence[str]],
        on_trouble: Callable[[str], None],
        on_verdict: Callable[[], None],
    ) -> None:
        self.name = name
        self.trouble: str | None = None
        """Why it is out of service, if it is."""
        self.troubled_at = 0.0
        """When it last failed. It is zero while the relay is in service."""
        self.failed_check = False
        """It is out of service, and a check has confirmed that."""
        self.was_checked = False
        """A check or a mail has shown whether it works."""
        self.doubted = False
        """It has taken no mail since it was last out of service, so its word is not final."""
        self._connector = connector
        self._connections = Connections(connector, warm=warm, most=most, on_failure=self.set_aside)
        self._sender = sender
        self._timeout_seconds = timeout_seconds
        self._sample = sample
        self._on_trouble = on_trouble
        self._on_verdict = on_verdict
        self._missed: list[str] = []
        """Its failures since its last success, with recipients that another relay then took."""
        self._lately_taken = deque[str](maxlen=3)
        self._took_mail_at = self._check_due = self._may_hang_until = 0.0
        self._tending: asyncio.Task[None] | None = None

    @property
    def may_hang(self) -> bool:
        """Whether it lately left a whole mail unanswered, which no check can show to be fixed."""
        return monotonic() < self._may_hang_until

    def start(self) -> None:
        self._connections.warm_up()
        self._tending = asyncio.create_task(self._tend())

    async def close(self) -> None:
        if self._tending:
            self._tending.cancel()
            await asyncio.wait([self._tending])
        await self._connections.close()
        await self._connector.close()

    async def send(
        self, recipients: Sequence[str], mail: Envelope, results: dict[str, Result], *, hurry: bool
    ) -> None:
        """Put each recipient's result into `results` when it comes, so a time-out loses none."""
        most, dead_ends = None, 0
        while waiting := [recipient for recipient in recipients if recipient not in results]:
            offered, most = waiting[:most], None
            try:
                await self._connections.use(partial(self._transact, offered, mail, results, hurry))
            except Unreachable as error:
                results |= dict.fromkeys(waiting, error)
            except Interrupted as error:
                refused = {who: reply for who, reply in error.answers.items() if not reply.ok}
                results |= {who: recipient_failure(reply) for who, reply in refused.items()}
                taken = len(error.answers) - len(refused)
                if refused or 0 < taken < len(offered):
                    # Those before the break go next, without the one that may have caused it.
                    most = taken or None
                    continue
                # The break came at the first recipient, or after the last.
                dead_ends += 1
                blamed = offered if taken else offered[:1]
                give_up = dead_ends == _FAILURES_IN_A_ROW
                results |= dict.fromkeys(waiting if give_up else blamed, Retry(str(error)))
            else:
                dead_ends = 0
        if not any(isinstance(result, Receipt) for result in results.values()):
            await self._question_refusals(results)

    async def _question_refusals(self, results: dict[str, Result]) -> None:
        """A relay that has lost its list of users blames every mailbox, even those it has served.

        The last few on a list would then fail, with nobody after them to show whose fault it is.
        """
        blamed = [who for who, result in results.items() if blames_mailbox(result)]
        known = [who for who in dict.fromkeys(self._lately_taken) if who not in results]
        if not (blamed and known):
            return
        try:
            answers = await self._connections.use(partial(self._offer, known))
        except Retry:
            return
        if all(blames_mailbox(recipient_failure(reply)) for reply in answers.values()):
            also = f"it now says the same of {known[0]}, which it took before"
            results |= {who: Retry(f"{results[who]}; {also}") for who in blamed}

    def note_missed(self, failure: Result, began: float) -> None:
        """Count a failure with a recipient that another relay then took.

        It does not count if this relay has taken other mail since that attempt `began`.
        """
        if not self.trouble and self._took_mail_at < began:
            self._missed.append(str(failure))
            if len(self._missed) >= _FAILURES_IN_A_ROW:
                self._give_way()

    def set_aside(self, reason: str) -> None:
        """Take the relay out of service until it passes a check or takes a mail."""
        was_in_service = self.trouble is None
        self.trouble, self.troubled_at, self.doubted = reason, monotonic(), True
        self._missed.clear()
        if was_in_service:
            self._on_trouble(f"{self.name}: {reason}")

    async def probe(self, recipients: Sequence[str]) -> tuple[dict[str, Reply], str]:
        """Check on a new connection. Returns the answers, and how the connection was secured."""
        session = await self._connector.connect(lambda _: None)
        try:
            security = describe_security(session)
            is_enough = partial(checking.has_probed_enough, began=monotonic())
            sender, seconds = self._sender.encode(), self._timeout_seconds
            return await session.check(sender, recipients, seconds, is_enough), security
        finally:
            session.quit()

    async def _transact(
        self,
        recipients: Sequence[str],
        mail: Envelope,
        results: dict[str, Result],
        hurry: bool,
        session: Session,
    ) -> None:
        settled = await session.send(
            self._sender.encode(), recipients, mail, self._timeout_seconds, hurry
        )
        results |= settled
        if session.silent:
            self._may_hang_until = monotonic() + _HUNG_SECONDS
        if taken := [who for who, result in settled.items() if isinstance(result, Receipt)]:
            self._lately_taken.extend(taken)
            self._took_mail_at, self.doubted, self._may_hang_until = monotonic(), False, 0.0
            self._missed.clear()
            if self.trouble:
                self._restore()

    async def _offer(self, recipients: Sequence[str], session: Session) -> dict[str, Reply]:
        sender, seconds = self._sender.encode(), self._timeout_seconds
        return await session.check(sender, recipients, seconds, checking.took_any)

    def _give_way(self) -> None:
        self.set_aside(f"it does not take mail that the other relay takes: {self._missed[-1]}")

    def _restore(self) -> None:
        self.trouble, self.troubled_at, self.failed_check = None, 0.0, False
        self._check_due, self.was_checked = monotonic() + CHECK_SECONDS, True
        self._on_verdict()

    async def _tend(self) -> None:
        pause = TEND_SECONDS
        while True:
            began = monotonic()
            await asyncio.sleep(pause)
            failure = None
            if self._missed:  # A short list never makes three failures in a row.
                if self._took_mail_at < began:
                    self._give_way()
            elif self._took_mail_at > began and not self.trouble:
                self._restore()
            elif self.trouble or not self._connections or monotonic() >= self._check_due:
                failure = await self._review()
            # Backing off keeps a wrong password from locking the account.
            turned_away = isinstance(failure, TurnedAway)
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS) if turned_away else TEND_SECONDS
            await self._connections.ping_idle(self._timeout_seconds)
            if not self.trouble:
                self._connections.warm_up()

    async def _review(self) -> Retry | None:
        """Check the relay, and put it into or out of service. Returns the failure, if any."""
        was_in_service, began = self.trouble is None, monotonic()
        failure = await self._check()
        if failure and was_in_service:  # It may only have been restarting.
            await asyncio.sleep(TEND_SECONDS / 5)
            failure = await self._check()
        if failure and self._took_mail_at < began:
            self.set_aside(str(failure))
            self.failed_check = self.was_checked = True
            self._on_verdict()
            return failure
        self._restore()
        return None

    async def _check(self) -> Retry | None:
        try:
            answers = await self._connections.use(partial(self._offer, self._sample()))
        except Retry as error:
            return error
        fault = checking.fault(answers, self._sender, enough=2)
        return TurnedAway(fault) if fault else None

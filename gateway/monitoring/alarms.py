"""Tells the operator: in the log at once, and in the store as soon as it can be written."""

from enum import StrEnum

import structlog

from gateway.monitoring.workers import Workers
from gateway.store import Database, Topic, Transaction, alarms

log = structlog.get_logger()

_LONGEST_MESSAGE = 2000


class Kind(StrEnum):
    """What an alarm is about. The page on alarms says what to do about each."""

    APPROVAL = "approval"
    CALLBACK = "callback"
    CAP = "cap"
    CHANNEL = "channel"
    CHANNEL_DOWN = "channel-down"
    COMMTEST = "commtest"
    CONFIGURATION = "configuration"
    DAMAGED = "damaged"
    DELAYED = "delayed"
    DISK = "disk"
    EXERCISE = "exercise"
    HEARTBEAT = "heartbeat"
    HELD = "held"
    INTAKE = "intake"
    INTERNAL = "internal"
    OVERDUE = "overdue"
    REPLY = "reply"
    RESTORED = "restored"
    SITE = "site"
    SOURCE_DOWN = "source-down"
    SOURCE_MISSED = "source-missed"
    STORE = "store"
    UNACKNOWLEDGED = "unacknowledged"
    UNCERTAIN = "uncertain"
    UNDELIVERED = "undelivered"
    UNROUTED = "unrouted"


def raise_alarm(tx: Transaction, kind: Kind, subject: str, message: str) -> None:
    """Raise an alarm in the same commit as its cause."""
    alarms.add(tx, kind.value, subject, message[:_LONGEST_MESSAGE])
    tx.announce(Topic.ALARMS, (kind, subject, message))


class Alarms:
    """Alarms raises and clears the operator's alarms. It never waits for the store."""

    def __init__(self, database: Database, workers: Workers) -> None:
        self._database = database
        self._unwritten: dict[tuple[Kind, str], str | None] = {}
        self.held: dict[tuple[Kind, str], str] = {}
        """The messages of the alarms whose causes last on this node, by kind and subject."""
        self._causes: dict[tuple[Kind, str], dict[str, str]] = {}
        self._worker = workers.start("alarms", self._keep_up, Topic.ALARMS)
        database.listen(Topic.ALARMS, lambda news: _log(*news) if news else None)
        workers.on_crash = lambda name, error: self.note_crash(name, repr(error))

    def note_crash(self, worker: str, error: str) -> None:
        self.raise_alarm(Kind.INTERNAL, worker, f"{worker} crashed and was restarted: {error}")

    def raise_alarm(self, kind: Kind, subject: str, message: str) -> None:
        """One alarm stays open per kind and subject, until it is cleared."""
        if self._unwritten.get((kind, subject)) is None:
            _log(kind, subject, message)
        self._unwritten[kind, subject] = message[:_LONGEST_MESSAGE]
        self._worker.wake()

    def hold(self, kind: Kind, subject: str, message: str, *, cause: str = "") -> None:
        """Raise an alarm whose cause lasts until `clear` or `release` is called.

        If an operator or another node clears it before then, it opens again. One that is held
        for several causes, each with a name, stays open until all of them are cleared.
        """
        self._causes.setdefault((kind, subject), {})[cause] = message
        if self.held.get((kind, subject)) != message:
            self.held[kind, subject] = message
            self.raise_alarm(kind, subject, message)

    def release(self, kind: Kind, subject: str) -> None:
        """Leave a held alarm open for others to clear, as this node no longer watches its cause."""
        self.held.pop((kind, subject), None)
        self._causes.pop((kind, subject), None)

    def held_subjects(self, kind: Kind) -> set[str]:
        return {subject for each, subject in self.held if each is kind}

    def clear(self, kind: Kind, subject: str, *, cause: str = "") -> None:
        causes = self._causes.get((kind, subject), {})
        causes.pop(cause, None)
        if causes:
            other, message = causes.popitem()
            self.hold(kind, subject, message, cause=other)
            return
        self.release(kind, subject)
        self._unwritten[kind, subject] = None
        self._worker.wake()

    async def flush(self) -> None:
        changes, self._unwritten = self._unwritten, {}
        try:
            if changes:
                await self._database.write(_write, changes)
        except BaseException:
            self._unwritten = changes | self._unwritten
            raise

    async def _keep_up(self) -> None:
        """Store what has changed, and open again any held alarm that someone else has cleared."""
        await self.flush()
        for kind, subject in list(self.held):
            is_open = await self._database.read(alarms.is_open, kind.value, subject)
            if not is_open and (message := self.held.get((kind, subject))):
                self._unwritten.setdefault((kind, subject), message[:_LONGEST_MESSAGE])
                self._worker.wake()


def _write(tx: Transaction, changes: dict[tuple[Kind, str], str | None]) -> None:
    for (kind, subject), message in changes.items():
        if message is None:
            alarms.clear(tx, kind.value, subject)
        else:
            alarms.add(tx, kind.value, subject, message)


def _log(kind: Kind, subject: str, message: str) -> None:
    log.error("alarm", kind=kind.value, subject=subject, message=message[:_LONGEST_MESSAGE])

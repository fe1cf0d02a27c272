"""Notices a store that is damaged, emptied, gone or older than it was."""

import asyncio
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

import structlog

from gateway.common.threads import in_background
from gateway.common.times import duration
from gateway.config.model import GatewaySection
from gateway.config.state_folder import has_token
from gateway.monitoring.alarms import Alarms, Kind, raise_alarm
from gateway.monitoring.workers import Worker, Workers
from gateway.operations.maintenance.mark import Mark, Position, read_mark, write_mark
from gateway.store import (
    Database,
    StoreDamaged,
    StoreError,
    Topic,
    Transaction,
    outbox,
    recovery,
    schema,
)
from gateway.store.copying import require_tables

log = structlog.get_logger()

_LOOK_SECONDS = 1
_MARK_SECONDS = 60
_EXAMINE_SECONDS = 5
_REST_PER_SECOND_EXAMINED = 200
_FIRST_EXAMINATION_SECONDS = 1  # The start waits no longer for it.
_LONG_GAP_SECONDS = 15 * 60
_SUBMIT_AGAIN = "If an event is under way, submit its latest bulletins"


class StoreReplaced(StoreDamaged):
    """The store is whole, but it lacks what this node has seen in it."""


class _Doubt(NamedTuple):
    kind: Kind
    subject: str
    message: str


class StoreGuard:
    """StoreGuard compares the store with this node's mark, and looks for damage in it.

    At a start it prefers an alarm to a refusal, because a gateway that has forgotten the past can
    still send the next warning.
    """

    def __init__(self, settings: GatewaySection, database: Database) -> None:
        self._state_dir = settings.state_dir
        self._database = database
        self._shared = database.node is not None
        self._position = Position(None, 0)
        self._marked: tuple[Position | None, float] = (None, -math.inf)
        self._examined = asyncio.Event()
        self._next_examination = 0.0

    async def open(self) -> None:
        """Bring the store up to date, and make it safe to send from. Call this before any send."""
        mark = read_mark(self._state_dir)
        self._position, doubt = await self._database.write(self._admit, mark)
        if doubt:
            log.error("alarm", kind=doubt.kind.value, subject=doubt.subject, message=doubt.message)
        self._database.pin(self._verify)
        await self._write_mark()

    @asynccontextmanager
    async def watching(self, alarms: Alarms, workers: Workers) -> AsyncIterator[None]:
        looker = workers.start("store mark", lambda: self._look(alarms))
        _wake_once_a_new_product_is_out(looker, self._database)
        examiner = workers.start("store examination", lambda: self._examine(alarms))
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(_FIRST_EXAMINATION_SECONDS):
                    await self._examined.wait()
            yield
        finally:
            await asyncio.gather(looker.stop(), examiner.stop())
            with suppress(StoreError, TimeoutError):
                async with asyncio.timeout(_LOOK_SECONDS):
                    await self._keep_mark()

    def _admit(self, tx: Transaction, mark: Mark | None) -> tuple[Position, _Doubt | None]:
        format_ = schema.version(tx)
        require_tables(tx, format_)
        schema.migrate(tx)
        schema.secret(tx, schema.LINKS_SECRET)
        position = Position.of(tx)
        doubt = None
        if not format_:
            doubt = self._doubt_empty(mark)
        elif mark:
            doubt = self._doubt_age(tx, position, mark) or self._doubt_gap(tx, mark)
        if doubt:
            raise_alarm(tx, *doubt)
        return position, doubt

    def _doubt_empty(self, mark: Mark | None) -> _Doubt | None:
        # Earlier releases left no mark, but every daemon that has run has left its token.
        if not mark and not has_token(self._state_dir):
            return None
        message = (
            f"the store is missing or empty, though a daemon has run in {self._state_dir} before."
            " A new one was made, so that warnings still go out. It knows of no earlier alert,"
            f" queued delivery or subscriber. {_SUBMIT_AGAIN}. To get the rest back:"
            f" {StoreDamaged.REMEDY}"
        )
        return _Doubt(Kind.STORE, "empty", message)

    def _doubt_age(self, tx: Transaction, position: Position, mark: Mark) -> _Doubt | None:
        """Give up the queue of an old copy, where a warning may wait that has been cancelled."""
        reason = position.lacks(mark.position)
        if not reason and mark.put_back and not self._shared:
            reason = "the whole state folder is a copy that was put back"
        if not reason:
            return None
        # Another node may have started first, and accepted bulletins that must still go out.
        before = mark.written if self._shared else math.inf
        given_up = recovery.abandon_unsent(tx, time.time(), accepted_before=before)
        message = (
            f"the store was replaced: {reason}. {given_up:,} deliveries that were queued in it are"
            f" not sent, since they may have been cancelled. {_SUBMIT_AGAIN}, or `resend`"
        )
        return _Doubt(Kind.RESTORED, "store", message)

    def _doubt_gap(self, tx: Transaction, mark: Mark) -> _Doubt | None:
        """A power cut looks the same as a machine set back to a snapshot, so the queue is sent."""
        gap = time.time() - mark.written
        if self._shared or gap < _LONG_GAP_SECONDS or not outbox.queue_lengths(tx):
            return None
        message = (
            f"the store was last in use {duration(gap)} ago, and what was queued then is being sent"
            f" unless it has expired. It may have been cancelled meanwhile. {_SUBMIT_AGAIN}"
        )
        return _Doubt(Kind.STORE, "gap", message)

    def _verify(self, tx: Transaction) -> Position:
        known = self._position  # Taken first, or it could be newer than what the query sees.
        require_tables(tx, len(schema.MIGRATIONS))
        position = Position.of(tx)
        if position.store is None:
            raise StoreDamaged("its tables have been emptied")
        if reason := position.lacks(known):
            raise StoreReplaced(reason)
        return position

    async def _look(self, alarms: Alarms) -> float:
        with suppress(StoreDamaged):
            await self._keep_mark()
        if damage := self._database.damage:
            alarms.hold(Kind.STORE, "damage", f"the store is not safe to use: {damage}")
            if self._shared and isinstance(damage, StoreReplaced):
                # A failover may happen with nobody at hand, and a restart is all that it needs.
                self._database.on_fault(damage)
        return _LOOK_SECONDS

    async def _keep_mark(self) -> None:
        self._position = await self._database.read(self._verify)
        marked, when = self._marked
        if marked != self._position or time.monotonic() - when > _MARK_SECONDS:
            await self._write_mark()

    async def _write_mark(self) -> None:
        self._marked = (self._position, time.monotonic())
        try:
            await asyncio.to_thread(write_mark, self._state_dir, self._position)
        except OSError as error:  # The disk has an alarm of its own.
            log.warning("store mark not written", reason=str(error))

    async def _examine(self, alarms: Alarms) -> float:
        """Read the whole store when that is due, which is sooner while it is damaged."""
        database, began = self._database, time.monotonic()
        if not database.damage and began < self._next_examination:
            return _LOOK_SECONDS
        is_first = not self._examined.is_set()
        try:
            with suppress(StoreDamaged):  # `database.damage` has it.
                await in_background(database.examine, self._find_damage)
        finally:
            self._examined.set()
        took = time.monotonic() - began
        self._next_examination = began + max(_EXAMINE_SECONDS, took * _REST_PER_SECOND_EXAMINED)
        if not database.damage and (is_first or (Kind.STORE, "damage") in alarms.held):
            alarms.clear(Kind.STORE, "damage")
        return max(_LOOK_SECONDS, took)

    def _find_damage(self, tx: Transaction) -> list[str]:
        if not self._shared:
            return recovery.file_damage(tx)
        if self._database.damage:  # PostgreSQL checks each page itself, as it is read.
            recovery.read_every_table(tx)
        return []


def _wake_once_a_new_product_is_out(looker: Worker, database: Database) -> None:
    """An old copy does harm by sending a warning after its end, so mark each end that has gone."""
    is_new = False

    def on_accepted(_news: object) -> None:
        nonlocal is_new
        is_new = True

    def on_results(_news: object) -> None:
        nonlocal is_new
        if is_new:
            is_new = False
            looker.wake()

    database.listen(Topic.ACCEPTED, on_accepted)
    database.listen(Topic.RESULTS, on_results)

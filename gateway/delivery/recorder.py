"""Writes the results of attempts to the store in groups."""

import asyncio
import time
from collections.abc import Callable

from gateway.contract import State
from gateway.delivery.lanes import Job
from gateway.monitoring.workers import Workers
from gateway.store import Database, states
from gateway.store.states import Change

_GATHER_SECONDS = 0.02  # Results are stored in groups, since each commit costs a sync of the disk.
_HANDED_OVER = (State.SENT, State.DELIVERED, State.SIMULATED)


class Recorder:
    """Recorder gathers results, so that one commit stores many. It keeps them if that fails."""

    def __init__(self, database: Database, workers: Workers) -> None:
        self._database = database
        self._unwritten: list[Change] = []
        self._waiting: list[Callable[[], None]] = []
        self._writing = asyncio.Lock()
        self._worker = workers.start("recorder", self._gather_and_flush)

    def record(self, job: Job, state: State, reference: str | None = None) -> None:
        """`QUEUED` records an attempt that will be repeated."""
        now, product = time.time(), job.product
        channel, address, contact, audience, *_ = job.target
        self._unwritten.append(
            Change(
                id=job.id,
                before=State.QUEUED.value,
                state=state.value,
                attempts=job.attempts,
                committed=job.committed,
                first_attempt=job.first_attempt,
                handed_over=now if state in _HANDED_OVER else None,
                confirmed=now if state is State.DELIVERED else None,
                acknowledged=None,
                detail=job.detail,
                reference=reference,
                product=product.id,
                channel=channel,
                address=address,
                contact=contact,
                audience=audience,
                received=job.received,
                event_id=product.event_id,
                notice=product.notice,
            )
        )
        self._worker.wake()

    def then(self, callback: Callable[[], None]) -> None:
        """Call back once what was recorded is on disk, or could not be put there.

        A full disk must not hold back what has already been accepted.
        """
        self._waiting.append(callback)

    async def flush(self) -> None:
        async with self._writing:
            changes, self._unwritten = self._unwritten, []
            waiting, self._waiting = self._waiting, []
            try:
                if changes:
                    await self._database.write(states.change, changes)
            except BaseException:
                latest = {each.id: each for each in (*changes, *self._unwritten)}
                self._unwritten = list(latest.values())
                raise
            finally:
                for callback in waiting:
                    callback()

    async def _gather_and_flush(self) -> None:
        await asyncio.sleep(_GATHER_SECONDS)
        await self.flush()

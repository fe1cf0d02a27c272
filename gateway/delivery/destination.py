"""Judges one far end by what gets through to it, whatever its replies say.

A delivery that fails is only a suspect. If another address gets through after it, the fault is its
own: a refusal is then final, and a passing failure waits alone. Several failures with no success
between them put the far end itself in doubt. One untried address then settles the matter. If that
fails too, nobody is blamed: every suspect goes back to its place, and the far end rests. It is
probed with one address at a time, and after a success it is sped up again step by step.
"""

import asyncio
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple, Protocol

from gateway.contract import Declined, DeliveryError, Refused, Retry, Unanswered, Unreachable
from gateway.delivery.lanes import Lane, Lanes
from gateway.delivery.pace import Pace
from gateway.delivery.redials import Redials
from gateway.monitoring.workers import backoff

_FAILURES_IN_A_RUN = 3
_PROBE_SECONDS = 1  # A probe that hangs is not waited for longer than this.
_EVIDENCE_SECONDS = 5  # Nor does a refusal wait longer for the results of other addresses.
_DOWN_SECONDS = 1.5
_LONGEST_CYCLE_SECONDS = 5  # A far end that stops again this soon is throttling.
_LONGEST_INTERVAL_SECONDS = 1
_SPEEDING_UP = 0.9
_BREATH_SECONDS = 0.05
_LONGEST_REST_SECONDS = 4
_MOST_THROTTLED_ATTEMPTS = 6  # One address that fails more often than this fails alone.
_PRODUCTS_KEPT = 32


class Owner(Protocol):
    """What a destination asks of the sender that it belongs to."""

    def offer(self, destination: "Destination") -> None:
        """The destination may have a lane to serve."""

    def fail(self, lane: Lane) -> None:
        """The refusal of this lane's first delivery is final."""

    def fall_back(self, reason: str) -> bool:
        """Switch to a standby, if there is one."""

    def knows_of_trouble(self, destination: "Destination") -> bool:
        """Whether the adapter's own checks have found the far end down."""

    def note_health(self, destination: "Destination") -> None:
        """The destination's `down` has changed."""


class _Phase(Enum):
    WELL = auto()
    DOUBTED = auto()
    """The next attempt goes to an untried address, to see whose fault it is."""
    WAITING = auto()
    """For the result of a probe, or of attempts that are still under way."""
    RESTING = auto()
    RESTED = auto()
    """The next attempt is a probe with the most urgent address that has waited longest."""


class Attempt(NamedTuple):
    """What a destination must remember of an attempt until it ends."""

    started: float
    product_id: str
    was_failing: bool
    is_a_retry: bool


@dataclass(slots=True)
class _Suspect:
    failure: DeliveryError
    started: float
    timer: asyncio.TimerHandle


class Destination:
    """Destination holds the lanes for one far end, and decides when and how fast to serve them."""

    def __init__(
        self, name: str, lanes: Lanes, concurrency: int, owner: Owner, *, reserved: int
    ) -> None:
        self.name = name
        self.lanes = lanes
        self.down: str | None = None
        """Why nothing is getting through, once that has lasted."""
        self._owner = owner
        self._loop = asyncio.get_running_loop()
        self._most = self._window = concurrency
        self._reserved = reserved  # slots that only alerts and their ends may take
        self._pace = Pace()
        self._phase = _Phase.WELL
        self._timer: asyncio.TimerHandle | None = None
        self._is_stopped = False
        self._busy = self._retrying = 0
        self._suspects: dict[Lane, _Suspect] = {}
        self._redials = Redials(self._give_back)
        self._served: dict[str, int] = {}  # by product, how many addresses have taken it
        self._succeeded_at = -math.inf
        self._relented_at = -math.inf  # when it last took what it had turned away before
        # What follows is about the failures since the last success.
        self._run = 0
        self._addresses: set[str] = set()  # one or two of theirs
        self._failure: DeliveryError = Retry("")
        self._failing_since = self._rested_at = -math.inf
        self._rests = 0
        self._has_tried_another = False
        self._recovered_at, self._since_recovery = -math.inf, 0

    def peek(self) -> Lane | None:
        """The lane to serve next, if one may be served now."""
        if self._phase is _Phase.DOUBTED:
            return self.lanes.untried() if self._busy < self._most else None
        if self._phase is _Phase.RESTED:
            return self.lanes.longest_waiting() if self._busy < self._most else None
        if self._phase is not _Phase.WELL or self._busy >= self._window:
            return None
        if self._pace.interval and (wait := self._pace.wait(time.monotonic())):
            self._timer = self._timer or self._loop.call_later(wait, self._time_is_up)
            return None
        # Addresses that have failed share half the slots, so that they cannot crowd out the rest.
        lane = self.lanes.peek(failing_too=self._retrying < max(1, self._most // 2))
        if lane and self._busy >= self._most - self._reserved and not lane.holds_an_alert:
            return None
        return lane

    @property
    def is_probing(self) -> bool:
        """Whether the next attempt is for one address alone."""
        return self._phase is not _Phase.WELL

    def new_work(self) -> None:
        """Something new is worth trying at once, unless the far end asked for a pause."""
        if time.monotonic() - self._rested_at > _LONGEST_CYCLE_SECONDS:
            self._pace.interval = 0  # It may have stopped throttling long ago.
        if self._phase is _Phase.RESTING and not _asked_wait(self._failure):
            self._enter(_Phase.RESTED)
        self._redials.hurry()

    def begin(self, lanes: Sequence[Lane]) -> Attempt:
        now, first = time.monotonic(), lanes[0]
        self._busy += 1
        self._retrying += first.failing
        if self._phase is _Phase.WELL:
            self._pace.take(now, len(lanes))
        else:
            self._has_tried_another = self._phase is _Phase.DOUBTED
            self._enter(_Phase.WAITING, _PROBE_SECONDS)
        return Attempt(now, first.jobs[0].product.id, first.failing, bool(first.failed_at))

    def end(
        self, attempt: Attempt, sent: int, failed: Sequence[tuple[Lane, DeliveryError]]
    ) -> None:
        """Judge an attempt in which `sent` deliveries got through, and these lanes did not."""
        self._busy -= 1
        self._retrying -= attempt.was_failing
        unanswered = {lane: how for lane, how in failed if isinstance(how, Unanswered)}
        for lane, how in unanswered.items():
            self._redials.add(lane, how.after or _LONGEST_REST_SECONDS)
        sent += len(unanswered)  # The far end did its part.
        failed = [each for each in failed if each[0] not in unanswered]
        for lane, failure in failed:
            if isinstance(failure, Declined) and len(failed) > 1 and not sent:
                failure = Retry(str(failure))  # Any other address of the batch may be the cause.
            self._suspect(lane, failure, attempt.started)
        if sent:
            self._succeeded(attempt, sent)
        elif attempt.started < self._rested_at:  # It was under way when the far end was judged.
            self._acquit()
        elif failed:
            self._failed(attempt.started, failed)

    def stop(self) -> None:
        self._is_stopped = True
        self._redials.stop()
        timers = [suspect.timer for suspect in self._suspects.values()]
        for timer in filter(None, (self._timer, *timers)):
            timer.cancel()

    def _give_back(self, lane: Lane) -> None:
        self.lanes.give_back(lane)
        self._owner.offer(self)

    def _succeeded(self, attempt: Attempt, count: int) -> None:
        started, served = attempt.started, self._served
        served[attempt.product_id] = served.get(attempt.product_id, 0) + count
        if len(served) > _PRODUCTS_KEPT:
            del served[next(iter(served))]
        if attempt.is_a_retry:
            self._relented_at = started
        self._since_recovery += count
        if self._phase is not _Phase.WELL and started < self._failing_since:
            self._rest_if_all_have_ended()  # It began before the failures, so it settles nothing.
            return
        self._succeeded_at = time.monotonic()
        self._window = min(self._most, self._window + 1)
        self._pace.interval *= _SPEEDING_UP if self._pace.interval > 0.001 else 0
        if self._rests:  # It may have been fixed just now, so this proves nothing against others.
            self._acquit()
            self._match_its_rate()
        elif self._suspects:
            for lane in [lane for lane, its in self._suspects.items() if its.started <= started]:
                self._blame(lane)
        self._run = self._rests = 0
        if self._phase is not _Phase.WELL:
            self._enter(_Phase.WELL)
        self._set_down(None)

    def _match_its_rate(self) -> None:
        """A far end that keeps stopping and starting takes about as much as it took last time."""
        now = time.monotonic()
        cycle = now - self._recovered_at
        is_cycling = self._is_throttling and cycle < _LONGEST_CYCLE_SECONDS
        interval = cycle / self._since_recovery if is_cycling else 0
        self._pace.interval = min(interval, _LONGEST_INTERVAL_SECONDS)
        self._recovered_at, self._since_recovery = now, 0

    def _failed(self, started: float, failed: Sequence[tuple[Lane, DeliveryError]]) -> None:
        is_throttled = self._is_throttling and any(map(_may_be_throttled, failed))
        # An address that is known to fail alone says nothing about the far end.
        addresses = [lane.address for lane, _ in failed if is_throttled or not lane.failing]
        if self._phase is _Phase.WELL and not addresses:
            return
        if not self._run:
            self._failing_since = started
            self._addresses.clear()
        self._run += len(addresses)
        self._addresses.update(addresses[:2] if len(self._addresses) < 2 else ())
        self._failure = failure = failed[-1][1]
        if isinstance(failure, Unreachable) and (failure.after or not failed[-1][0].address):
            self._rest()
        elif self._phase is _Phase.WELL and is_throttled:
            self._rest(_BREATH_SECONDS)  # Or whoever is next would take this one's turn.
        elif self._phase is _Phase.WELL:
            if isinstance(failure, Unreachable) or self._run >= _FAILURES_IN_A_RUN:
                self._doubt()
        elif self._phase is _Phase.WAITING and not self._has_tried_another:
            self._doubt()
        else:
            self._rest_if_all_have_ended()

    def _rest_if_all_have_ended(self) -> None:
        if self._phase is _Phase.WAITING and not self._busy:
            self._rest()

    def _doubt(self) -> None:
        self._has_tried_another = not self.lanes.untried()
        if not self._has_tried_another:
            self._enter(_Phase.DOUBTED, _EVIDENCE_SECONDS)
        elif self._busy:
            self._enter(_Phase.WAITING, _PROBE_SECONDS)
        else:
            self._rest()

    def _rest(self, seconds: float | None = None) -> None:
        failure, has_untried = self._failure, bool(self.lanes.untried())
        if not has_untried and self._are_the_dead_few():
            for lane in list(self._suspects):
                self._blame(lane)
            self._run = self._rests = 0
            self._enter(_Phase.WELL)
            self._set_down(None)
            return
        self._acquit()
        self._rests += 1
        self._window, self._rested_at = 1, time.monotonic()
        is_unreachable = isinstance(failure, Unreachable)
        wait = min(backoff(self._rests), _LONGEST_REST_SECONDS)
        if has_untried and not is_unreachable:  # A run of bad addresses must not hold up the rest.
            wait = min(_BREATH_SECONDS * self._rests, backoff(1))
        is_stuck = self._rested_at - self._succeeded_at > _PROBE_SECONDS
        if is_stuck and self._owner.fall_back(str(failure)) and self._rests == 1:
            wait = 0
        wait = seconds or wait
        self._enter(_Phase.RESTING, max(wait, _asked_wait(failure) if is_unreachable else 0))
        is_not_one_address = is_unreachable or len(self._addresses) > 1 or "" in self._addresses
        if is_not_one_address and self._rested_at - self._failing_since >= _DOWN_SECONDS:
            self._set_down(self.down or str(failure))

    def _are_the_dead_few(self) -> bool:
        """Whether most addresses got through, and only some that clearly never will are left."""
        return bool(self._suspects) and all(
            _is_certain(suspect.failure) and self._others_served(lane) >= self.lanes.size
            for lane, suspect in self._suspects.items()
        )

    def _others_served(self, lane: Lane) -> int:
        """How many other addresses have taken the product that this lane is to send."""
        return self._served.get(lane.jobs[0].product.id, 0) if lane.jobs else 0

    def _suspect(self, lane: Lane, failure: DeliveryError, started: float) -> None:
        lane.failed_at = started
        wait = max(backoff(lane.faults + 1), _asked_wait(failure))
        timer = self._loop.call_later(wait, self._has_waited, lane)
        self._suspects[lane] = _Suspect(failure, started, timer)

    def _blame(self, lane: Lane) -> None:
        """Another address got through after this one failed."""
        suspect = self._suspects.pop(lane)
        if _is_certain(suspect.failure):
            suspect.timer.cancel()
            self._owner.fail(lane)
        elif isinstance(suspect.failure, Declined):
            suspect.timer.cancel()
            self._loop.call_later(backoff(lane.faults + 1), self._judge_refusal, lane)
        else:
            lane.faults += 1  # Its timer gives it back.

    def _judge_refusal(self, lane: Lane) -> None:
        """A far end that throttles may refuse for good one moment what it takes the next.

        Nor is a first refusal ever final, since the far end may have recovered just after it.
        """
        if self._is_stopped:
            return
        has_rested = time.monotonic() - self._rested_at < _LONGEST_CYCLE_SECONDS
        is_unsteady = has_rested or self._is_throttling or self._phase is not _Phase.WELL
        if is_unsteady or not lane.faults:
            lane.faults += 1
            self._give_back(lane)
        else:
            self._owner.fail(lane)

    @property
    def _is_throttling(self) -> bool:
        """Whether it has lately taken what it had turned away before."""
        return time.monotonic() - self._relented_at < _LONGEST_CYCLE_SECONDS

    def _acquit(self) -> None:
        """Put every suspect back in its place, unless the far end asked for it to wait."""
        for lane, suspect in self._suspects.items():
            lane.was_in_a_run = True
            if isinstance(suspect.failure, Unreachable) or not _asked_wait(suspect.failure):
                suspect.timer.cancel()
                self.lanes.give_back(lane)
        self._suspects.clear()

    def _has_waited(self, lane: Lane) -> None:
        """No later success has shown whose fault it was, so judge by what there is."""
        suspect = self._suspects.get(lane)
        is_refusal = suspect and isinstance(suspect.failure, Refused)
        more_to_come = self._busy or self._phase is not _Phase.WELL or self.lanes.untried()
        if suspect and is_refusal:
            if more_to_come and time.monotonic() - suspect.started < _EVIDENCE_SECONDS:
                suspect.timer = self._loop.call_later(backoff(1), self._has_waited, lane)
                return
            is_alone = self._others_served(lane) and not lane.was_in_a_run
            is_well = self._phase is _Phase.WELL and not self._owner.knows_of_trouble(self)
            all_fail = self._run and len(self._addresses) > 1 and not self._others_served(lane)
            if is_well and (is_alone or (_is_certain(suspect.failure) and not all_fail)):
                self._blame(lane)
                self._owner.offer(self)
                return
        elif suspect and (lane.failing or (self._others_served(lane) and not more_to_come)):
            lane.faults += 1
        self._suspects.pop(lane, None)
        self._give_back(lane)

    def _enter(self, phase: _Phase, seconds: float | None = None) -> None:
        if self._timer:
            self._timer.cancel()
        self._phase = phase
        self._timer = None if seconds is None else self._loop.call_later(seconds, self._time_is_up)

    def _time_is_up(self) -> None:
        self._timer = None
        if self._phase is _Phase.RESTING:
            self._enter(_Phase.RESTED)
        elif self._phase is _Phase.DOUBTED and self.lanes.untried():
            self._enter(_Phase.DOUBTED, _EVIDENCE_SECONDS)  # The channel is paused, or is slow.
        elif self._phase is not _Phase.WELL:
            self._rest()
        self._owner.offer(self)

    def _set_down(self, reason: str | None) -> None:
        if reason != self.down:
            self.down = reason
            self._owner.note_health(self)


def _is_certain(failure: DeliveryError) -> bool:
    """Whether the far end has clearly said that this address will never take the product."""
    return isinstance(failure, Refused) and not isinstance(failure, Declined)


def _asked_wait(failure: DeliveryError) -> float:
    return (failure.after or 0) if isinstance(failure, Retry) else 0


def _may_be_throttled(failed: tuple[Lane, DeliveryError]) -> bool:
    lane, failure = failed
    attempts = lane.jobs[0].attempts if lane.jobs else 0
    return not _is_certain(failure) and attempts <= _MOST_THROTTLED_ATTEMPTS

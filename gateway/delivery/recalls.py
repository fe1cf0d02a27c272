"""Takes back the short messages that are no longer worth sending, and hangs up their calls."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence

from gateway.contract import AnyAdapter, Product, Receipt, State, Summary
from gateway.delivery.attempt import Result, attempt
from gateway.delivery.lanes import Job, Lane, Lanes, gave_way_to, gives_way, is_a_drill, overtakes
from gateway.delivery.services import Services

Unwanted = Callable[[Job], bool]


class Recalls:
    """Recalls takes back deliveries of one channel, in favour of what has come after them."""

    def __init__(
        self,
        adapter: AnyAdapter,
        services: Services,
        remove: Callable[[Lane, Unwanted], list[Job]],
        pass_over: Callable[[Iterable[Job], str], None],
    ) -> None:
        """`remove` takes deliveries out of the sender's queue, and `pass_over` records why."""
        self._adapter = adapter
        self._services = services
        self._remove = remove
        self._pass_over = pass_over
        self._calls: dict[Lane, asyncio.Timeout] = {}  # A call is hung up by ending its time.

    async def ring(self, lane: Lane, jobs: list[Job]) -> Sequence[Result]:
        """Make an attempt that can be hung up, unless others share it."""
        try:
            async with asyncio.timeout(None) as call:
                if len(jobs) == 1:
                    self._calls[lane] = call
                return await attempt(self._adapter, jobs, self._services)
        except TimeoutError:
            return [Receipt(State.SUPERSEDED, f"the call was hung up, and {jobs[0].unwanted}")]
        finally:
            self._calls.pop(lane, None)

    def supersede(self, lane: Lane, newer: Job) -> None:
        """Take back what gives way to a newer delivery in its lane."""
        reason = gave_way_to(newer.product.id)
        self._pass_over(self._remove(lane, lambda job: gives_way(job, newer)), reason)
        if self._adapter.rings:
            self._take_back(lane, lambda job: overtakes(job, newer), reason)

    def drop_drills(self, lanes: Lanes, address: str, product: Product, summary: Summary) -> None:
        """For an actual alert or order, take back the drills that are queued for its address."""
        found = lanes.with_drills.get(address)
        if found and product.urgency == 0 and (summary.level or product.is_order):
            for lane in list(found):
                self._take_back(lane, is_a_drill, f"gave way to the actual alert {product.id}")

    def hang_up_on(self, reasons: Mapping[str, str]) -> None:
        """End the calls about these products. `reasons` says why, by the id of each."""
        for lane in list(self._calls):
            if reason := reasons.get(lane.jobs[0].product.id):
                self._hang_up(lane, f"the product was {reason}")

    def _take_back(self, lane: Lane, unwanted: Unwanted, reason: str) -> None:
        """One that is being sent is not tried again, and is hung up if it is a call."""
        self._pass_over(self._remove(lane, unwanted), reason)
        if lane.sending and unwanted(lane.jobs[0]):
            self._hang_up(lane, reason)

    def _hang_up(self, lane: Lane, reason: str) -> None:
        lane.jobs[0].unwanted = reason
        if call := self._calls.pop(lane, None):
            call.reschedule(asyncio.get_running_loop().time())

"""One attempt with an adapter, which always ends in time and with a result for each delivery."""

import asyncio
import time
from collections.abc import Sequence

import structlog

from gateway.contract import AnyAdapter, DeliveryError, Receipt, Retry, Unreachable
from gateway.delivery.fence import fenced
from gateway.delivery.lanes import Job
from gateway.delivery.services import Services
from gateway.monitoring.alarms import Kind
from gateway.store import StoreError

log = structlog.get_logger()

Result = Receipt | DeliveryError


async def attempt(adapter: AnyAdapter, jobs: list[Job], services: Services) -> Sequence[Result]:
    """Whatever the adapter does wrong becomes a failure that is retried."""
    is_urgent, is_owner = not (jobs[0].rank or jobs[0].attempts), services.ownership.is_sure

    def hurry() -> bool:
        """Claims the right of way at each step, so a far end that keeps silent does not hold it."""
        services.right_of_way.claim()
        return is_owner()

    for job in jobs:
        job.attempts += 1
        job.first_attempt = job.first_attempt or time.time()
    seconds = adapter.settings.timeout_seconds
    try:
        async with asyncio.timeout(seconds):
            results = await fenced(_send(adapter, jobs, services), hurry if is_urgent else is_owner)
        if len(results) == len(jobs) and all(isinstance(result, Result) for result in results):
            return results
        raise TypeError("an adapter must return a Receipt for each delivery")
    except DeliveryError as error:
        failure = error
    except StoreError as error:
        failure = Unreachable(f"the store is unavailable: {error}")
    except TimeoutError:
        kind = Retry if adapter.address_column else Unreachable
        failure = kind(f"no answer in {seconds:g} s")
    except (Exception, asyncio.CancelledError) as error:
        task = asyncio.current_task()
        if isinstance(error, asyncio.CancelledError) and task and task.cancelling():
            raise
        failure = Retry(f"the adapter failed: {type(error).__name__}")
        if jobs[0].attempts == 1:
            channel = adapter.context.channel
            log.exception("adapter failed", channel=channel)
            services.alarms.raise_alarm(Kind.CHANNEL, channel, f"{failure}; see the log")
    return [failure] * len(jobs)


async def _send(adapter: AnyAdapter, jobs: list[Job], services: Services) -> Sequence[Result]:
    if adapter.batch_size == 1:
        return [await adapter.send(services.prepare(jobs[0]))]
    return await adapter.send_batch([services.prepare(job) for job in jobs])

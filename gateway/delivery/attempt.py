"""One attempt with an adapter, which always ends in time and with a result for each delivery."""

import asyncio
import time
from collections.abc import Sequence

import structlog

from gateway.common.errors import Unavailable
from gateway.contract import (
    AnyAdapter,
    Delivery,
    DeliveryError,
    LineKind,
    Receipt,
    Retry,
    Unreachable,
)
from gateway.delivery.envelopes import envelope_id
from gateway.delivery.fence import fenced
from gateway.delivery.lanes import Job
from gateway.delivery.links import Links
from gateway.delivery.services import Services
from gateway.monitoring.alarms import Kind
from gateway.store import StoreError
from gateway.store.outbox import Audience

log = structlog.get_logger()

Result = Receipt | DeliveryError


async def attempt(adapter: AnyAdapter, jobs: list[Job], services: Services) -> Sequence[Result]:
    """Whatever the adapter does wrong becomes a failure that is retried."""
    for job in jobs:
        job.attempts += 1
        job.first_attempt = job.first_attempt or time.time()
    seconds = adapter.settings.timeout_seconds
    try:
        async with asyncio.timeout(seconds):
            results = await fenced(_send(adapter, jobs, services.links), services.ownership.is_sure)
        if len(results) == len(jobs) and all(isinstance(result, Result) for result in results):
            return results
        raise TypeError("an adapter must return a Receipt for each delivery")
    except DeliveryError as error:
        failure = error
    except StoreError as error:
        failure = Unreachable(f"the store is unavailable: {error}")
    except Unavailable as error:
        failure = Unreachable(str(error))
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


async def _send(adapter: AnyAdapter, jobs: list[Job], links: Links) -> Sequence[Result]:
    if adapter.batch_size == 1:
        return [await adapter.send(_as_delivery(jobs[0], adapter, links))]
    return await adapter.send_batch([_as_delivery(job, adapter, links) for job in jobs])


def _is_asked(job: Job, adapter: AnyAdapter) -> bool:
    """A short message that tells of an end does not ask, even if the alert goes on elsewhere."""
    product, target = job.product, job.target
    if not (target.audience is Audience.PRIMARY and target.address and product.wants_confirming):
        return False
    is_an_end = job.summary.own[0].kind is LineKind.ENDED and not product.label
    return not (adapter.short_messages and is_an_end)


def _as_delivery(job: Job, adapter: AnyAdapter, links: Links) -> Delivery:
    product, target = job.product, job.target
    asked = _is_asked(job, adapter)
    may_leave = target.audience is Audience.SUBSCRIBER
    key = links.key(job.id, product.id)
    return Delivery(
        product=product,
        key=key,
        envelope_id=envelope_id(key, job.id),
        summary=job.summary,
        address=target.address,
        contact=target.contact,
        attachments=product.attachments if target.attachments else (),
        acknowledge_url=links.url("ack", f"{job.id} {product.id[-6:]}") if asked else None,
        unsubscribe_url=links.url("subscription", target.address) if may_leave else None,
    )

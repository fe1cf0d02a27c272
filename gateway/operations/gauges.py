"""Turns the gateway's health into metrics."""

import asyncio
from collections import Counter

from prometheus_client import generate_latest

from gateway.contract import State
from gateway.monitoring.alarms import Kind
from gateway.monitoring.metrics import Metrics
from gateway.operations.health import HealthCheck
from gateway.operations.maintenance.disk import free_bytes
from gateway.store import commtests


async def scrape(metrics: Metrics, health: HealthCheck) -> bytes:
    """Bring the gauges up to date, and return all the metrics in the format of Prometheus."""
    failure = await health.store_failure()
    metrics.store_up.set(failure is None)
    state_dir = health.live.setup.config.gateway.state_dir
    metrics.disk_free.set(await asyncio.to_thread(free_bytes, state_dir))
    if failure is None:
        test = await health.database.read(commtests.latest)
        metrics.last_commtest.set(test.started if test else 0)
        now = await health.report()
        metrics.queued.clear()
        metrics.channel_up.clear()
        for channel in now.channels:
            metrics.queued.labels(channel.name).set(channel.queued)
            metrics.channel_up.labels(channel.name).set(channel.state == "ok")
            # Shown from zero, since Prometheus sees no increase in a series' first value.
            metrics.latency.labels(channel.name)
            for lost in (State.FAILED, State.EXPIRED):
                metrics.deliveries.labels(channel.name, lost.value)
        open_alarms = Counter(alarm.kind for alarm in now.alarms)
        for kind in Kind:
            metrics.alarms.labels(kind.value).set(open_alarms[kind])
    return generate_latest(metrics.registry)

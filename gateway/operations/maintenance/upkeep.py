"""The daemon's own housekeeping: it watches the disk, and prunes the store."""

import asyncio
import socket
import time

from gateway.monitoring.alarms import Kind
from gateway.monitoring.workers import Workers
from gateway.operations.maintenance.disk import MB, free_bytes, written_folders
from gateway.operations.maintenance.retention import ROUND_SECONDS, prune
from gateway.runtime.gateway import Gateway
from gateway.store import Topic, alarms

_DISK_SECONDS = 60
_BACKLOG_SECONDS = 60  # after a start, what was left queued has the store to itself
_RECOVERED = 1.1  # times the limit, so that a disk that hovers there alarms once


def start_upkeep(gateway: Gateway, workers: Workers) -> None:
    async def retention() -> float:
        await asyncio.sleep(_BACKLOG_SECONDS)
        await prune(gateway, time.time())
        return ROUND_SECONDS

    workers.start("retention", retention, Topic.RECONFIGURED)
    workers.start("disk", lambda: _watch_disk(gateway), Topic.RECONFIGURED)


async def _watch_disk(gateway: Gateway) -> float:
    config = gateway.setup.config
    least = config.gateway.min_free_mb
    # Each node has disks of its own.
    places = {f"{socket.gethostname()}:{folder}": folder for folder in written_folders(config)}
    for place in gateway.alarms.held_subjects(Kind.DISK) - places.keys():
        gateway.alarms.clear(Kind.DISK, place)
    for place, folder in places.items():
        free = await asyncio.to_thread(free_bytes, folder) // MB
        alarmed = await gateway.database.read(alarms.is_open, Kind.DISK.value, place)
        if free < least and (Kind.DISK, place) not in gateway.alarms.held:
            message = f"{place} has {free:,} MB free; intake stops when the disk is full"
            gateway.alarms.hold(Kind.DISK, place, message)
        elif alarmed and free >= least * _RECOVERED:
            gateway.alarms.clear(Kind.DISK, place)
        elif free >= least:
            gateway.alarms.release(Kind.DISK, place)
    return _DISK_SECONDS

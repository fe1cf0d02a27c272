"""The daemon's own housekeeping: it watches the disk, and prunes the store."""

import asyncio
import socket
import time

from gateway.config.model import Config
from gateway.config.setup import LiveConfig
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import Workers
from gateway.operations.maintenance.disk import MB, free_bytes, written_folders
from gateway.operations.maintenance.retention import ROUND_SECONDS, prune
from gateway.store import Database, Topic, alarms

_DISK_SECONDS = 60
FIRST_ROUND_SECONDS = 60  # A daemon that keeps restarting must not spend its time on pruning.
_RECOVERED = 1.1  # times the limit, so that a disk that hovers there alarms once


def start_upkeep(workers: Workers, database: Database, live: LiveConfig, raised: Alarms) -> None:
    async def retention() -> float:
        await asyncio.sleep(FIRST_ROUND_SECONDS)
        await prune(database, live.setup.config.gateway.retention_days, time.time())
        return ROUND_SECONDS

    async def disk() -> float:
        return await _watch_disk(database, live.setup.config, raised)

    workers.start("retention", retention, Topic.RECONFIGURED)
    workers.start("disk", disk, Topic.RECONFIGURED)


async def _watch_disk(database: Database, config: Config, raised: Alarms) -> float:
    least = config.gateway.min_free_mb
    # Each node has disks of its own.
    places = {f"{socket.gethostname()}:{folder}": folder for folder in written_folders(config)}
    for place in raised.held_subjects(Kind.DISK) - places.keys():
        raised.clear(Kind.DISK, place)
    for place, folder in places.items():
        free = await asyncio.to_thread(free_bytes, folder) // MB
        alarmed = await database.read(alarms.is_open, Kind.DISK.value, place)
        if free < least and (Kind.DISK, place) not in raised.held:
            message = f"{place} has {free:,} MB free; intake stops when the disk is full"
            raised.hold(Kind.DISK, place, message)
        elif alarmed and free >= least * _RECOVERED:
            raised.clear(Kind.DISK, place)
        elif free >= least:
            raised.release(Kind.DISK, place)
    return _DISK_SECONDS

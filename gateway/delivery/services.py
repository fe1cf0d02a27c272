"""What every running channel shares."""

from collections.abc import Callable
from dataclasses import dataclass

from gateway.contract import Context, Delivery
from gateway.delivery.lanes import Job
from gateway.delivery.ownership import Ownership
from gateway.delivery.recorder import Recorder
from gateway.monitoring.alarms import Alarms
from gateway.monitoring.workers import Workers
from gateway.right_of_way import RightOfWay
from gateway.routing.pending import PendingFanouts
from gateway.store import Database
from gateway.store.cache import ProductCache


@dataclass(frozen=True, kw_only=True)
class Services:
    database: Database
    product_cache: ProductCache
    workers: Workers
    alarms: Alarms
    recorder: Recorder
    ownership: Ownership
    pending: PendingFanouts
    right_of_way: RightOfWay
    on_fault: Callable[[BaseException], None]
    context_for: Callable[[str], Context]
    prepare: Callable[[Job], Delivery]

"""What every running channel shares."""

from collections.abc import Callable
from dataclasses import dataclass, field

from gateway.contract import Context
from gateway.delivery.links import Links
from gateway.delivery.ownership import Ownership
from gateway.delivery.recorder import Recorder
from gateway.monitoring.alarms import Alarms
from gateway.monitoring.workers import Workers
from gateway.routing.pending import PendingFanouts
from gateway.store import Database
from gateway.store.cache import ProductCache


@dataclass(frozen=True, kw_only=True)
class Services:
    """Services holds the parts that a channel uses to send and to record what it sent."""

    database: Database
    product_cache: ProductCache
    workers: Workers
    alarms: Alarms
    links: Links
    recorder: Recorder
    ownership: Ownership
    pending: PendingFanouts
    on_fault: Callable[[BaseException], None]
    context_for: Callable[[str], Context]
    withdrawn: dict[int, str] = field(default_factory=dict)
    """By id, why each delivery of an escalation was taken back in the store. None may be tried."""
    retracted: dict[str, str] = field(default_factory=dict)
    """By retracted product, what the log says of its deliveries. None may be tried."""
    suspended: list[str] = field(default_factory=list)
    """The ids of the products whose retraction is being committed. Their deliveries wait for it."""

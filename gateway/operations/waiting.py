"""What waits for approval, for the console and the command line."""

from dataclasses import dataclass

from gateway.alerts import History
from gateway.common.rights import count_people
from gateway.config.setup import Setup
from gateway.intake.obstacles import as_waiting, hold_on_all, holds, obstacle
from gateway.intake.waiting import (
    END_HAS_GONE,
    approvals_of,
    end_has_gone,
    gated_routes,
    release_time,
)
from gateway.products.product import Product
from gateway.routing.filters import load_area_levels
from gateway.routing.wording import Wording
from gateway.store import Transaction, waits
from gateway.store.cache import ProductCache
from gateway.store.waits import Approval, Wait


@dataclass(frozen=True, slots=True)
class WaitingRoute:
    """WaitingRoute is one route at which a product waits."""

    name: str
    needed: int
    since: float
    """If the product took the place of one that waited, this is when that one's wait began."""
    release: float | None
    """When it goes without its approvals, if the route is set to do that."""
    channels: tuple[str, ...]
    lists: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Waiting:
    """Waiting is one product that waits, with what has been decided so far."""

    id: str
    subject: str
    """It leads with the home coast. That of a test or an exercise begins with its label."""
    status: str
    level: str
    received: float
    routes: list[WaitingRoute]
    approvals: list[Approval]
    """Those of its twins count too."""
    people: int
    """For how many different people the approvals count."""
    obstacle: str
    """Why it can only be declined. It is empty if nothing has put an end to it."""
    hold: str
    """Why it cannot be approved until another product is decided on. It is usually empty."""
    remark: str
    """What of it has gone out without waiting. It is usually empty."""


def waiting(
    tx: Transaction, setup: Setup, product_cache: ProductCache, history: History, now: float
) -> list[Waiting]:
    """The most urgent first, and then the oldest."""
    by_product: dict[str, list[Wait]] = {}
    for wait in waits.waiting(tx):
        by_product.setdefault(wait.product, []).append(wait)
    found = filter(None, (product_cache.load(tx, product_id) for product_id in by_product))
    return [
        _waiting(tx, setup, history, product, by_product[product.id], now)
        for product in sorted(found, key=lambda product: product.urgency)
    ]


def _waiting(
    tx: Transaction, setup: Setup, history: History, product: Product, own: list[Wait], now: float
) -> Waiting:
    update, held = as_waiting(tx, history, product), holds(tx, history, product)
    live = gated_routes(setup.router, product, load_area_levels(own[0].area_levels))
    approvals, reason = approvals_of(tx, update), obstacle(update, history, setup, now)
    routes = []
    for wait in own:
        route = live.get(wait.route)
        may_go = not reason and wait.route not in held
        release = release_time(product, wait, route) if route and may_go else None
        reach = (route.settings.channels, route.settings.lists) if route else ((), ())
        routes.append(WaitingRoute(wait.route, wait.needed, wait.since, release, *reach))
    has_gone = end_has_gone(tx, product, own)
    return Waiting(
        id=product.id,
        subject=Wording(product, update, setup.home).home_subject,
        status=product.bulletin.status.value,
        level=product.bulletin.level.value,
        received=product.received,
        routes=routes,
        approvals=approvals,
        people=count_people(each.person for each in approvals),
        obstacle=reason,
        hold="" if reason else hold_on_all(held, own),
        remark=f"{END_HAS_GONE}. Only the news for other coasts waits" if has_gone else "",
    )

"""Gives a product to the routes that are open to it, when it comes and after each approval."""

from gateway.config.setup import Setup
from gateway.intake.fanout import Fanouts
from gateway.intake.queueing import queue, queue_plainly
from gateway.products.product import Product
from gateway.routing.filters import EVERYONE, AreaLevels
from gateway.routing.followers import with_followers
from gateway.routing.gate import Gate
from gateway.routing.wording import Wording
from gateway.store import Transaction, outbox, told
from gateway.store.outbox import Audience


def serve(
    tx: Transaction,
    setup: Setup,
    fanouts: Fanouts,
    wording: Wording,
    number: int,
    area_levels: AreaLevels,
    gate: Gate,
) -> tuple[set[str], bool]:
    """Queue the primary deliveries. Return the channels used, and whether more is to follow."""
    router, product, update = setup.router, wording.product, wording.update
    routes = gate.open(router.matching(product.bulletin, area_levels))
    targets = router.primary_targets(routes, product.bulletin, area_levels)
    if update.event_ids:
        rows = told.of_events(tx, update.event_ids, [Audience.PRIMARY])
        followers = gate.passing(tx, rows, update, router, router.primary_lists)
        targets = with_followers(targets, followers, update, router, router.primary_lists)
    if wording.released:
        targets = outbox.without_known(tx, product.id, targets)
    fanouts.queue_earlier(tx, product, targets)
    queue(tx, wording, targets, setup)
    channels = {target.channel for target in targets if target.channel in setup.channels}
    to_follow = [route for route in routes if router.public_lists([route])]
    channels.update(name for route in to_follow for name in route.settings.channels)
    if deferred := bool(to_follow) or fanouts.may_have_followers(tx, wording):
        fanouts.defer(tx, product, number, area_levels)
    return channels, deferred


def serve_plainly(
    tx: Transaction,
    setup: Setup,
    fanouts: Fanouts,
    product: Product,
    number: int,
    gate: Gate,
    released: float | None = None,
) -> set[str]:
    """After a fault of ours: use every open route that takes such products, for every area."""
    router = setup.router
    routes = gate.open(router.matching(product.bulletin, None))
    targets = router.primary_targets(routes, product.bulletin, None)
    queue_plainly(tx, product, outbox.without_known(tx, product.id, targets), released)
    if router.public_lists(routes):
        fanouts.defer(tx, product, number, EVERYONE)
    return {channel for route in routes for channel in route.settings.channels}

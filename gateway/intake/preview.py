"""Routes a series of bulletins without a store, to show what would be sent."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from gateway.alerts import History, Home
from gateway.bulletin import Bulletin, Level
from gateway.config.plugins import ChannelConfig
from gateway.contract import Delivery
from gateway.escalation.preview import PreviewedSteps, preview_steps
from gateway.products.product import make_product
from gateway.routing.filters import AreaLevels, own_area_levels
from gateway.routing.followers import with_followers
from gateway.routing.router import Route, Router
from gateway.routing.wording import Wording
from gateway.store.outbox import Target
from gateway.store.told import Told

_FOLLOWER = "told of the alert before"


@dataclass(frozen=True, slots=True)
class PreviewedMessage:
    """What one address would get."""

    target: Target
    routes: list[str]
    words: str


@dataclass(frozen=True, slots=True)
class Preview:
    """What would become of one bulletin."""

    objections: dict[str, str | None]
    """By route, why it does not take the bulletin. None means that it does."""
    messages: list[PreviewedMessage]
    left_out: int
    """How many contacts on the lists of the routes that take it would get nothing."""
    steps: list[PreviewedSteps]
    approvals: dict[str, int]
    """By route, for how many people it would wait."""


class DryRun:
    """DryRun takes bulletins as intake would, and keeps in memory what the store would."""

    def __init__(
        self,
        router: Router,
        channels: Mapping[str, ChannelConfig],
        home: Home,
        levels_to_acknowledge: Collection[Level] = (),
    ) -> None:
        self._levels = levels_to_acknowledge
        self._router = router
        self._channels = channels
        self._lists = {**router.lists, **router.primary_lists}
        self._home = home
        self._history = History(router.geography)
        self._told: dict[tuple[str, ...], Told] = {}
        self._given: dict[str, set[tuple[str, ...]]] = {}
        self._clock = 0.0

    def take(self, bulletin: Bulletin) -> Preview:
        """Each bulletin comes at its issue time, or just after a newer one that came before it."""
        router = self._router
        self._clock = max(self._clock, bulletin.issued.timestamp())
        product = make_product(bulletin, self._clock, router.geography)
        self._history, update = self._history.add(product)
        wording = Wording(update.marked(product, router.geography), update, self._home)
        area_levels = own_area_levels(update)
        routes = router.matching(bulletin, area_levels)
        told = [row for row in self._told.values() if row.event_id in update.event_ids]
        targets = self._targets(routes, bulletin, area_levels)
        targets = with_followers(targets, told, update, router, self._lists)
        had_twin = {key for twin in wording.twins for key in self._given[twin]}
        self._given[product.id] = {target[:2] for target in targets}
        self._told |= {row[:5]: row for row in wording.told(targets)}
        reached = {
            r.name: {t[:2] for t in self._targets([r], bulletin, area_levels)} for r in routes
        }
        messages = [
            PreviewedMessage(
                target,
                [name for name, keys in reached.items() if target[:2] in keys] or [_FOLLOWER],
                self._words(target, wording, had_twin),
            )
            for target in targets
        ]
        members = {
            c.name for r in routes for n in r.settings.lists for c in self._lists[n].contacts
        }
        return Preview(
            {route.name: router.objection(route, bulletin, area_levels) for route in router.routes},
            messages,
            len(members - {target.contact for target in targets}),
            list(preview_steps(router, update, area_levels, self._levels)),
            {route.name: route.settings.approvals for route in routes if route.settings.approvals},
        )

    def _targets(
        self, routes: list[Route], bulletin: Bulletin, area_levels: AreaLevels
    ) -> list[Target]:
        addressed = self._router.targets(routes, self._lists, bulletin, area_levels)
        return [*addressed, *self._router.unaddressed(routes)]

    def _words(self, target: Target, wording: Wording, had_twin: set[tuple[str, ...]]) -> str:
        channel = self._channels[target.channel]
        if channel.is_short and (reason := wording.reason_to_pass_over(target, had_twin)):
            return f"(nothing: {reason})"
        summary = wording.summary(target.reader)
        delivery = Delivery(
            product=wording.product, key="", address=target.address, summary=summary
        )
        return channel.adapter.preview(channel.settings, delivery) or "(the bulletin as it is)"

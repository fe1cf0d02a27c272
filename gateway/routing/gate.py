"""Keeps a product from the routes that have not approved it, and from those who follow by them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

from gateway.alerts import ActiveAlerts, Coast, Reader, Update
from gateway.routing.router import ContactList, Route, Router
from gateway.store import Transaction, outbox
from gateway.store.outbox import Audience
from gateway.store.told import Told


@dataclass(frozen=True)
class Gate:
    """Gate holds the routes that take one product, but may not carry it without approvals."""

    closed: Sequence[Route] = ()
    known: ActiveAlerts | None = None
    """The alerts as those behind the gate know them: without any bulletin that was kept back."""
    doubtful: Collection[str] = ()
    """After a retraction in the event: the ids of what was retracted or kept back."""
    true_alerts: Sequence[str] = ()
    """The ids of the event's other bulletins that gave an alert, and were not retracted."""

    def open(self, routes: Sequence[Route]) -> list[Route]:
        return [route for route in routes if route not in self.closed]

    def passing(
        self,
        tx: Transaction,
        told: Sequence[Told],
        update: Update,
        router: Router,
        lists: Mapping[str, ContactList],
    ) -> Sequence[Told]:
        """Those of the followers who may hear of the product now.

        A change waits for them as it does for their route. The end of their alert never does,
        unless that alert was retracted and they have had no other.
        """
        if not self.closed:
            return told
        bulletin, known = update.digest.bulletin, self.known or ActiveAlerts()

        def reached(routes: Sequence[Route]) -> set[tuple[str, ...]]:
            everyone = (*router.targets(routes, lists, bulletin, None), *router.unaddressed(routes))
            return {target[:2] for target in everyone}

        @cache
        def is_end(reader: str) -> bool:
            return update.only_ends(Coast(Reader.of(reader).places, router.geography), known)

        gated = {channel for route in self.closed for channel in route.settings.channels}
        behind = reached(self.closed)
        free = reached(self.open(router.matching(bulletin, None))) - behind

        def is_free(row: Told) -> bool:
            """An official who is away, or has left their list, waits for no other route."""
            path, is_official = (row.channel, row.address), row.audience == Audience.PRIMARY
            return path not in behind if is_official and row.address else path in free

        unsure = [row.target for row in told if row.product in self.doubtful]
        misled = {target[:2] for target in unsure} - outbox.given(tx, self.true_alerts, unsure)

        def ends_their_alert(row: Told) -> bool:
            """A feed or a circuit was told of every coast."""
            ends = is_end(row.reader) or (not row.address and is_end(""))
            return ends and (row.channel, row.address) not in misled

        return [
            row
            for row in told
            if (row.channel in router.address_columns and row.channel not in gated)
            or is_free(row)
            or ends_their_alert(row)
        ]


OPEN = Gate()
"""The gate of a product that needs no approval."""

"""Finds those of the public whom a product concerns, a page at a time however many they are."""

import asyncio
from collections.abc import AsyncIterator, Iterator
from dataclasses import dataclass
from functools import lru_cache

from gateway.alerts import Update
from gateway.bulletin import Level
from gateway.config.setup import Setup
from gateway.products.product import Product
from gateway.routing.contacts import Contact
from gateway.routing.filters import AreaLevels, Filter
from gateway.routing.followers import may_be_followed, with_followers
from gateway.routing.gate import OPEN, Gate
from gateway.routing.router import ContactList, Router
from gateway.store import Database, Transaction, subscribers, told
from gateway.store.outbox import Audience, Target
from gateway.store.transaction import chunks

PAGE = 500
"""A page is queued in one commit, so a new bulletin waits only milliseconds behind it."""

_PUBLIC = (Audience.PUBLIC, Audience.SUBSCRIBER)
_FILTERS_KEPT = 4096


@dataclass(frozen=True)
class PublicAudience:
    """PublicAudience finds who of the public should get one product.

    `pages` gives their addresses. `targets` then looks a page up in every list at once, so an
    address that is on several is told of all its coasts in one message.
    """

    setup: Setup
    product: Product
    area_levels: AreaLevels | None
    """None leaves the filters out of account."""
    update: Update | None
    """With it, those who were told of the event before are included."""
    gate: Gate = OPEN

    async def pages(self, database: Database) -> AsyncIterator[set[str]]:
        """An address may come more than once."""
        router, matches = self.setup.router, lru_cache(_FILTERS_KEPT)(self._matches)
        routes = self.gate.open(router.matching(self.product.bulletin, self.area_levels))
        for name, members in router.public_lists(routes).items():
            if members.audience is Audience.SUBSCRIBER:
                after = ""
                while rows := await database.read(subscribers.active_after, after, PAGE):
                    after = rows[-1][0]
                    yield {row[0] for row in rows if matches(_filter_of(row[1], row[2]))}
            else:
                listed = chunks(self.setup.lists[name].contacts.wanting(matches), PAGE)
                while (page := await asyncio.to_thread(_next_addresses, listed)) is not None:
                    yield page
        for group in await database.read(self._groups):
            found = [""]
            while found := await database.read(
                told.not_given, group, self.product.id, found[-1], PAGE
            ):
                yield set(found)

    def targets(self, tx: Transaction, addresses: set[str]) -> list[Target]:
        router, bulletin = self.setup.router, self.product.bulletin
        subscribed = [_as_contact(*row) for row in subscribers.active(tx, sorted(addresses))]
        lists = {
            name: ContactList(
                members.audience,
                subscribed
                if members.audience is Audience.SUBSCRIBER
                else self.setup.lists[name].contacts.having(addresses),
            )
            for name, members in router.public_lists(router.matching(bulletin, None)).items()
        }
        routes = self.gate.open(router.matching(bulletin, self.area_levels))
        targets = router.targets(routes, lists, bulletin, self.area_levels)
        if self.update and (followers := self._followers(tx, addresses, subscribed)):
            passing = self.gate.passing(tx, followers, self.update, router, lists)
            targets = with_followers(targets, passing, self.update, router, lists)
        # A contact's other addresses may be on further lists, or be owed something earlier.
        return [target for target in targets if target.address in addresses]

    def _matches(self, wanted: Filter) -> bool:
        return self.area_levels is None or wanted.matches(self.area_levels, self.setup.geography)

    def _groups(self, tx: Transaction) -> list[told.Group]:
        return follower_groups(tx, self.update, self.setup.router) if self.update else []

    def _followers(
        self, tx: Transaction, addresses: set[str], subscribed: list[Contact]
    ) -> list[told.Told]:
        """Those who were told of the event, without subscribers who have since left."""
        active = {contact.addresses[0][1] for contact in subscribed}
        return [
            row
            for group in self._groups(tx)
            for row in told.among(
                tx, group, active if group.audience == Audience.SUBSCRIBER else addresses
            )
        ]


def follower_groups(tx: Transaction, update: Update, router: Router) -> list[told.Group]:
    """The groups of the public who were told of the event, and whom this update may concern."""
    groups = told.groups(tx, update.event_ids, _PUBLIC)
    return [group for group in groups if may_be_followed(group.wmo_id, update.digest, router)]


def _next_addresses(pages: Iterator[list[Contact]]) -> set[str] | None:
    page = next(pages, None)
    return None if page is None else {address for each in page for _, address in each.addresses}


def _as_contact(address: str, areas: str, levels: str, language: str) -> Contact:
    return Contact("", (("email", address),), _filter_of(areas, levels), language)


@lru_cache(_FILTERS_KEPT)
def _filter_of(areas: str, levels: str) -> Filter:
    return Filter(frozenset(areas.split()), frozenset(map(Level, levels.split())))

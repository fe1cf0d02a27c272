"""Matches a bulletin against the routes, and turns the matches into targets."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import product

from gateway.alerts import Reader
from gateway.bulletin import Bulletin, Catalogue
from gateway.geo import Geography
from gateway.products.announcement import MESSAGE_ID
from gateway.routing.contacts import Contact
from gateway.routing.cover import Away, Cover
from gateway.routing.filters import EVERYONE, EVERYTHING, AreaLevels, Filter
from gateway.routing.settings import RouteSection
from gateway.routing.steps import Directory
from gateway.store.outbox import Audience, Target


@dataclass(frozen=True, slots=True)
class Route:
    """Route says which products go over which channels to which lists."""

    name: str
    settings: RouteSection
    filter: Filter
    areas_are_unknown: bool = False
    """Its `areas` have a mistake. Its recipients may live anywhere, so `home` is not assumed."""


class ContactList:
    """ContactList is the recipients of one list, or of a part of it."""

    def __init__(self, audience: Audience, contacts: Sequence[Contact]) -> None:
        self.audience = audience
        # Primary recipients are gone through in each bulletin's commit, so they are kept unpacked.
        self.contacts = tuple(contacts) if audience is Audience.PRIMARY else contacts

    @cached_property
    def filters(self) -> set[tuple[Filter, str | None]]:
        """Far fewer than the contacts, so a bulletin is matched against these."""
        return {(contact.filter, contact.language) for contact in self.contacts}

    @cached_property
    def with_an_absence(self) -> list[Contact]:
        return [contact for contact in self.contacts if contact.absence]


def matches_id(patterns: Iterable[str], *ids: str | None) -> bool:
    return any(fnmatchcase(id_, pattern) for pattern in patterns for id_ in ids if id_)


@dataclass(frozen=True)
class Router:
    """Router decides who gets a bulletin, from the routes and lists in force."""

    routes: Sequence[Route]
    lists: Mapping[str, ContactList]
    """As their files give them. `primary_lists` has those who are served today."""
    address_columns: Mapping[str, str | None]
    """By channel."""
    geography: Geography
    catalogue: Catalogue
    home: frozenset[str] = frozenset()
    """The places of recipients for whom neither their list nor their route gives any."""
    away: Mapping[str, Away] = field(default_factory=dict)
    """The primary recipients who are away today, by name."""

    @cached_property
    def phone_numbers(self) -> dict[str, str]:
        """Of the primary recipients, by name."""
        return dict([*self._primary_addresses("sms"), *self._primary_addresses("phone")])

    @cached_property
    def stations(self) -> dict[str, str]:
        """The names of the primary recipients, by the centre that sends their GTS receipts."""
        return {station: name for name, station in self._primary_addresses("gts")}

    @cached_property
    def routes_with_steps(self) -> list[Route]:
        return [route for route in self.routes if route.settings.steps]

    @cached_property
    def gated_routes(self) -> list[Route]:
        """Those that need approvals."""
        return [route for route in self.routes if route.settings.approvals]

    @cached_property
    def directory(self) -> Directory:
        return Directory(self.listed_primary_contacts(), self.address_columns, self.away)

    @cached_property
    def cover(self) -> Cover:
        return Cover(self.away, self.directory)

    def listed_primary_contacts(self) -> Iterator[Contact]:
        """Whether or not they are away."""
        for members in self.lists.values():
            yield from members.contacts if members.audience is Audience.PRIMARY else ()

    def served(self, name: str, channels: Iterable[str] = ()) -> ContactList:
        """A list with deputies in the place of those who are away, for these or its channels."""
        members = self.lists[name]
        if not self.away or members.audience is not Audience.PRIMARY:
            return members
        columns = self.columns_to(name, channels)
        return ContactList(members.audience, list(self.cover.served(members.contacts, columns)))

    def columns_to(self, name: str, channels: Iterable[str] = ()) -> set[str]:
        """The address columns of these channels, or else of those that routes use for the list."""
        routed = [c for r in self.routes if name in r.settings.lists for c in r.settings.channels]
        used = [*channels] or routed or self.address_columns
        return {column for channel in used if (column := self.address_columns[channel])}

    @cached_property
    def step_findings(self) -> tuple[list[str], list[str]]:
        """The mistakes that keep a step from someone, and the doubts that may."""
        mistakes: dict[str, str] = {}
        doubts: dict[str, str] = {}
        for route in self.routes_with_steps:
            names = [contact.name for contact in self.primary_contacts(route.settings.lists)]
            for (number, step), name in product(enumerate(route.settings.steps, 1), names):
                found = self.directory.check(name, step)
                for known, finding in zip((mistakes, doubts), found, strict=True):
                    if finding:
                        known.setdefault(finding, f"{route.name}, step {number}: {finding}")
        return list(mistakes.values()), list(doubts.values())

    def _primary_addresses(self, wanted: str) -> list[tuple[str, str]]:
        return [
            (contact.name, address)
            for contact in self.listed_primary_contacts()
            for column, address in contact.addresses
            if column == wanted
        ]

    def addresses(self, channel: str) -> Iterator[str]:
        """Those on the lists that are routed over a channel, with primary recipients first."""
        routes = [route.settings for route in self.routes if channel in route.settings.channels]
        lists = dict.fromkeys(self.lists[name] for route in routes for name in route.lists)
        if any(channel in s.channels for r in self.routes_with_steps for s in r.settings.steps):
            lists |= dict.fromkeys(self.primary_lists.values())
        wanted = self.address_columns.get(channel)
        for members in sorted(lists, key=lambda each: each.audience is not Audience.PRIMARY):
            for contact in members.contacts:
                yield from (address for column, address in contact.addresses if column == wanted)

    def channels_without_addresses(self, route: Route) -> list[str]:
        """Those of its channels that need an address, which nobody on its lists has."""
        lists = [self.lists[name] for name in route.settings.lists]
        columns = {column for each in lists for c in each.contacts for column, _ in c.addresses}
        columns.update("email" for each in lists if each.audience is Audience.SUBSCRIBER)
        return [
            c for c in route.settings.channels if self.address_columns[c] not in {None, *columns}
        ]

    def objection(
        self, route: Route, bulletin: Bulletin, area_levels: AreaLevels | None
    ) -> str | None:
        """Why the route does not take the bulletin; None if it does.

        Here and below, `area_levels` of None leave the filters on areas and levels out of account.
        """
        wanted = route.settings
        if _is_own(bulletin):
            return self._objection_to_message(route, bulletin, area_levels)
        if wanted.products and not matches_id(wanted.products, bulletin.wmo_id, bulletin.awips_id):
            return _not_among("product", bulletin.wmo_id, wanted.products)
        if wanted.offices and not matches_id(wanted.offices, bulletin.office):
            return _not_among("office", bulletin.office, wanted.offices)
        if bulletin.status not in wanted.statuses:
            return _not_among("status", bulletin.status, wanted.statuses)
        if wanted.languages and bulletin.language not in wanted.languages:
            return _not_among("language", bulletin.language, wanted.languages)
        if area_levels is None or route.filter.matches(area_levels, self.geography):
            return None
        if not Filter(levels=route.filter.levels).matches(area_levels, self.geography):
            return _not_among("level", bulletin.level, wanted.levels)
        at_level = f" at {' or '.join(wanted.levels)}" if wanted.levels else ""
        return f"it puts none of {', '.join(wanted.areas)}{at_level or ' under any level'}"

    def _objection_to_message(
        self, route: Route, bulletin: Bulletin, area_levels: AreaLevels | None
    ) -> str | None:
        """The office's word is for everyone on its coast, whichever bulletins they are sent."""
        wanted = route.settings
        if not wanted.messages:
            return "it has messages = false"
        if bulletin.status not in wanted.statuses:
            return _not_among("status", bulletin.status, wanted.statuses)
        if area_levels is not None and not route.filter.matches(area_levels, self.geography):
            return f"it is for none of {', '.join(wanted.areas)}"
        # A route that lets a few kinds of bulletin skip the approval must not let an order do so.
        is_narrow = not wanted.approvals and (wanted.products or wanted.offices or wanted.levels)
        for gated in self.gated_routes if is_narrow else ():
            has_all = {*wanted.channels} <= {*gated.settings.channels}
            has_all &= {*wanted.lists} <= {*gated.settings.lists}
            if has_all and not self._objection_to_message(gated, bulletin, area_levels):
                return f"{gated.name} takes it to the same recipients, after approval"
        return None

    def matching(self, bulletin: Bulletin, area_levels: AreaLevels | None) -> list[Route]:
        return [route for route in self.routes if not self.objection(route, bulletin, area_levels)]

    def primary_targets(
        self, routes: Sequence[Route], bulletin: Bulletin, area_levels: AreaLevels | None
    ) -> list[Target]:
        """The contacts of primary lists, and the channels that take no addresses."""
        addressed = self.targets(routes, self.primary_lists, bulletin, area_levels)
        return [*addressed, *self.unaddressed(routes, bulletin)]

    def unaddressed(
        self, routes: Sequence[Route], bulletin: Bulletin | None = None
    ) -> list[Target]:
        """One target for each of their channels that takes no addresses."""
        readers: dict[str, Reader] = {}
        for route in routes:
            reader = self._reader(route, EVERYTHING, _usual(route, bulletin) if bulletin else None)
            for channel in route.settings.channels:
                if self.address_columns[channel] is None:
                    readers[channel] = readers.get(channel, reader).joined(reader)
        return [Target(channel, reader=reader.key) for channel, reader in readers.items()]

    @cached_property
    def primary_lists(self) -> dict[str, ContactList]:
        return {k: self.served(k) for k, v in self.lists.items() if v.audience is Audience.PRIMARY}

    def primary_contacts(self, lists: Iterable[str]) -> list[Contact]:
        """Everyone on those of the lists that are primary, with or without an address."""
        primary = filter(None, map(self.primary_lists.get, lists))
        return [contact for members in primary for contact in members.contacts]

    def public_lists(self, routes: Sequence[Route]) -> dict[str, ContactList]:
        return {
            name: self.lists[name]
            for route in routes
            for name in route.settings.lists
            if self.lists[name].audience is not Audience.PRIMARY
        }

    def targets(
        self,
        routes: Sequence[Route],
        lists: Mapping[str, ContactList],
        bulletin: Bulletin,
        area_levels: AreaLevels | None,
    ) -> list[Target]:
        """One target per channel and address, however many routes and lists lead to it.

        An address that stands for several coasts is told of them all.
        """
        found: dict[tuple[str, str], Target] = {}
        for route in sorted(routes, key=lambda route: not route.settings.attachments):
            for members in filter(None, map(lists.get, route.settings.lists)):
                for target in self._targets(route, members, bulletin, area_levels):
                    first = found.setdefault(target[:2], target)
                    if first.reader != target.reader:
                        both = Reader.of(first.reader).joined(Reader.of(target.reader))
                        found[target[:2]] = first._replace(reader=both.key)
        return list(found.values())

    def _targets(
        self, route: Route, members: ContactList, bulletin: Bulletin, area_levels: AreaLevels | None
    ) -> Iterator[Target]:
        readers = self._readers(route, members, bulletin, area_levels)
        channels = [(name, self.address_columns[name]) for name in route.settings.channels]
        audience, files = members.audience, route.settings.attachments
        for contact in members.contacts if readers else ():
            if (reader := readers.get((contact.filter, contact.language))) is not None:
                if contact.stands_in_for:
                    reader = Reader.of(reader).as_deputy_for(contact.stands_in_for).key
                for column, address in contact.addresses:
                    for channel, wanted in channels:
                        if wanted == column:
                            yield Target(channel, address, contact.name, audience, files, reader)

    def recipients(
        self, route: Route, bulletin: Bulletin, area_levels: AreaLevels
    ) -> Iterator[tuple[Contact, Reader]]:
        """The primary recipients whom a route serves with a bulletin, whatever their addresses."""
        for members in filter(None, map(self.primary_lists.get, route.settings.lists)):
            readers = self._readers(route, members, bulletin, area_levels)
            for contact in members.contacts:
                if (reader := readers.get((contact.filter, contact.language))) is not None:
                    yield contact, Reader.of(reader)

    def _readers(
        self, route: Route, members: ContactList, bulletin: Bulletin, area_levels: AreaLevels | None
    ) -> dict[tuple[Filter, str | None], str]:
        """The reader's key for each filter and language on the list that wants the bulletin."""
        return {
            (filter_, language): self._reader(
                route, filter_, language or _usual(route, bulletin)
            ).key
            for filter_, language in members.filters
            if area_levels == EVERYONE or self._reads(language, route, bulletin)
            if area_levels is None or filter_.matches(area_levels, self.geography)
        }

    def _reader(self, route: Route, filter_: Filter, language: str | None) -> Reader:
        """A recipient's places are their own areas, or else the route's, or else `home`."""
        home = frozenset() if route.areas_are_unknown else self.home
        return Reader(filter_.areas or route.filter.areas or home, language)

    def _reads(self, language: str | None, route: Route, bulletin: Bulletin) -> bool:
        """English goes to everyone, unless the route names its twin in their own language."""
        if language in (None, bulletin.language) or _is_own(bulletin):
            return True
        if bulletin.language != "en":
            return False
        if route.settings.languages and language not in route.settings.languages:
            return True
        original = (bulletin.product_type and bulletin.product_type.twin_of) or bulletin.wmo_id
        named = (self.catalogue.get(each, bulletin.office) for each in route.settings.products)
        return not any(t and t.language == language and t.twin_of == original for t in named)


def _is_own(bulletin: Bulletin) -> bool:
    """The office's message has no twins. In another language it is still better than nothing."""
    return bulletin.wmo_id == MESSAGE_ID


def _usual(route: Route, bulletin: Bulletin) -> str | None:
    """The language in which a route for one language gives the office's message."""
    languages = route.settings.languages
    return languages[0] if len(languages) == 1 and _is_own(bulletin) else None


def _not_among(what: str, value: str, wanted: Iterable[str]) -> str:
    return f"{what} {value} is not among {', '.join(wanted)}"

"""Finds routes and contacts whose filters no product can ever match."""

from collections.abc import Iterator

from gateway.alerts import Coast
from gateway.bulletin import Level, ProductType
from gateway.routing.filters import Filter
from gateway.routing.router import Route, Router, matches_id

_US_LEVELS = frozenset({Level.WARNING, Level.ADVISORY, Level.WATCH})
_NAMES_SHOWN = 5


def unmatchable(router: Router) -> Iterator[str]:
    """A sentence for each such filter. A centre may issue more than the catalogue knows."""
    for route in router.routes:
        yield from _unknown_products(router, route)
        kinds = [kind for kind in router.catalogue.entries() if _takes(route, kind)]
        if why := _why_not(route.filter, kinds, router):
            yield f"{route.name} can match no alert: {why}"
            continue
        for name in route.settings.lists:
            members = router.lists[name]
            for filter_ in {filter_ for filter_, _ in members.filters}:
                own = Filter(filter_.areas or route.filter.areas, filter_.levels)
                if filter_.levels and (why := _why_not(own, kinds, router)):
                    names = [each.name for each in members.contacts if each.filter == filter_]
                    who = f'{_listed(names)} on list "{name}"'
                    yield f"{who} can match no alert of {route.name}: {why}"


def alert_levels(router: Router, route: Route, areas: frozenset[str]) -> set[Level]:
    """The levels of alert that a route's products can give to these areas, or to any."""
    kinds = [kind for kind in router.catalogue.entries() if _takes(route, kind)]
    domestic, international = _issuers(areas, kinds, router) if kinds else (True, True)
    return {*(_US_LEVELS if domestic else ()), *([Level.THREAT] if international else ())}


def _issuers(areas: frozenset[str], kinds: list[ProductType], router: Router) -> tuple[bool, bool]:
    """Whether US products are among those for these areas, and whether international ones are."""
    coast = Coast(areas, router.geography)
    domestic = any(coast.overlaps(area) for kind in kinds for area in kind.areas)
    return domestic, any(not kind.areas for kind in kinds)


def _unknown_products(router: Router, route: Route) -> Iterator[str]:
    kinds = router.catalogue.entries()
    for pattern in route.settings.products:
        if not any(matches_id([pattern], kind.wmo_id, kind.awips_id) for kind in kinds):
            yield (
                f'{route.name} names the product "{pattern}", which matches none in the catalogue.'
                " Check its spelling, or add it with gateway.catalogue"
            )


def _takes(route: Route, kind: ProductType) -> bool:
    patterns, offices = route.settings.products, route.settings.offices
    if offices and kind.office and not matches_id(offices, kind.office):
        return False
    return not patterns or matches_id(patterns, kind.wmo_id, kind.awips_id)


def _why_not(filter_: Filter, kinds: list[ProductType], router: Router) -> str | None:
    """Only the US products give warnings, advisories and watches, and only the others threats."""
    wanted = filter_.levels
    domestic, international = _issuers(filter_.areas, kinds, router)
    if kinds and not (domestic or international):
        return "none of its products is about those areas"
    if wanted & _US_LEVELS and Level.THREAT not in wanted and international and not domestic:
        return 'messages for that coast have the level "threat"; add it to levels'
    if Level.THREAT in wanted and not wanted & _US_LEVELS and domestic and not international:
        return 'its products have the levels "warning", "advisory" and "watch", never "threat"'
    return None


def _listed(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")

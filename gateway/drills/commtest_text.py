"""Writes the bulletins of a communication test."""

import re
import secrets
from datetime import datetime, timedelta
from functools import cache
from importlib.resources import files
from string import Template
from textwrap import fill

from gateway.alerts import zone_name
from gateway.bulletin import Bulletin, ProductType, Status, read
from gateway.common.errors import GatewayError
from gateway.config.file import read_text
from gateway.config.plugins import ChannelConfig
from gateway.config.setup import Setup
from gateway.drills.layout import WIDTH, date_line
from gateway.geo import Sea
from gateway.routing.filters import EVERYONE

_USUAL_PRODUCTS = {Sea.PACIFIC: "WEPA40", Sea.CARIBBEAN: "WECA41", Sea.INDIAN: "WEIO21"}
_SPAN = timedelta(hours=1)
_REPLYING = {
    "en": "YOU CAN ALSO CONFIRM BY REPLYING TO THE EMAIL.",
    "es": "TAMBIEN PUEDE CONFIRMAR RESPONDIENDO AL CORREO.",
}
_WAYS = {
    "email": {"en": "USE THE LINK IN THE EMAIL", "es": "USE EL ENLACE DEL CORREO"},
    "sms": {"en": "ANSWER OK BY SMS", "es": "RESPONDA OK POR SMS"},
    "gts": {"en": "SEND A QSL OVER THE GTS", "es": "ENVIE UN QSL POR EL GTS"},
}
"""How to confirm, by the adapter that makes it possible."""
_CALLING = {"en": ("OR", "CALL THE CENTRE."), "es": ("O", "LLAME AL CENTRO.")}


def commtest_bulletins(setup: Setup, now: datetime, serial: int) -> list[Bulletin]:
    """One per configured product; by default, as few as reach every route that takes tests.

    Raises `GatewayError` if no route would take any. May read the operator's templates.
    """
    settings, router, catalogue = setup.config.commtest, setup.router, setup.catalogue
    low, high = settings.event_numbers
    event_number = low + (serial - 1) % (high - low + 1)
    bulletins: list[Bulletin] = []
    unserved = [route for route in router.routes if Status.TEST in route.settings.statuses]
    reached = False
    for wmo_id in settings.products or _candidates(setup):
        kind = catalogue.get(wmo_id) or catalogue.get(wmo_id, setup.config.gateway.office)
        bulletin = _bulletin(setup, kind or ProductType(wmo_id, "", ""), now, event_number)
        takers = [route for route in unserved if not router.objection(route, bulletin, EVERYONE)]
        if takers or settings.products:
            bulletins.append(bulletin)
            reached |= bool(takers)
            unserved = [route for route in unserved if route not in takers]
        if not (unserved or settings.products):
            break
    if not reached:
        raise GatewayError(
            'no route takes the test: add "test" to the statuses of a route, and see that its '
            "products and offices admit commtest.products and gateway.office"
        )
    return bulletins


def _candidates(setup: Setup) -> list[str]:
    """The international product of the sea that `home` is on comes first."""
    home, on_sea = setup.home.coast.places, setup.geography.on_sea
    seas = sorted(_USUAL_PRODUCTS, key=lambda sea: not any(on_sea(place, sea) for place in home))
    named = (name for route in setup.config.routes for name in route.products)
    literal = [name for name in named if re.fullmatch(r"[A-Z]{4}\d\d", name)]
    return list(
        dict.fromkeys([_USUAL_PRODUCTS[seas[0]], *(k.wmo_id for k in setup.catalogue), *literal])
    )


def _bulletin(setup: Setup, kind: ProductType, now: datetime, event_number: int) -> Bulletin:
    settings, office = setup.config.commtest, setup.config.gateway.office
    language = "es" if kind.language == "es" else "en"
    name = f"commtest.{language}.txt"
    own = settings.templates / name if settings.templates else None
    template = read_text(own) if own and own.exists() else _built_in(name)
    deadline = now + timedelta(minutes=settings.deadline_minutes)
    try:
        text = Template(template).substitute(
            heading=f"{kind.wmo_id} {office} {now:%d%H%M}\n{kind.awips_id or ''}".strip(),
            centre=setup.config.gateway.name.upper(),
            date=date_line(now),
            deadline=_in_both_times(deadline, setup),
            codes=_codes(kind, settings.zones, office, now, event_number) if kind.has_vtec else "",
            ways=_ways_to_confirm(setup, language),
            replying=_REPLYING[language] if _are_replies_read(setup) else "",
            reference=secrets.token_hex(4).upper(),
        )
        bulletin = read(re.sub(r"\n{3,}", "\n\n", text), now=now, catalogue=setup.catalogue)
    except (KeyError, ValueError) as error:
        raise GatewayError(
            f"the test for {kind.wmo_id} cannot be made from {own or name}: {error}"
        ) from None
    if bulletin.status is not Status.TEST:
        raise GatewayError(f"{own}: would not be read as a test; put TEST in its title")
    return bulletin


def _test_channels(setup: Setup) -> list[ChannelConfig]:
    routes = (route for route in setup.config.routes if Status.TEST in route.statuses)
    names = {name for route in routes for name in route.channels}
    return [channel for name, channel in setup.channels.items() if name in names]


def _ways_to_confirm(setup: Setup, language: str) -> str:
    """Only those of the channels that carry tests, and over which an answer can come."""
    adapters = {c.adapter_name for c in _test_channels(setup) if not c.settings.why_unanswerable}
    ways = ", ".join(words[language] for name, words in _WAYS.items() if name in adapters)
    conjunction, call = _CALLING[language]
    return fill(f"{ways} {conjunction} {call}" if ways else call, WIDTH)


def _are_replies_read(setup: Setup) -> bool:
    """All get the same text, so a source must read the replies to every mail that carries it."""
    addresses = set(filter(None, (each.settings.reply_address for each in _test_channels(setup))))
    sources = [source.settings for source in setup.sources.values()]
    return bool(addresses) and all(any(s.reads_mail_to(a) for s in sources) for a in addresses)


def _in_both_times(time: datetime, setup: Setup) -> str:
    """The time in UTC, and then in the office's own zone if that is another."""
    local = time.astimezone(setup.home.zone_of(setup.home.coast))
    own = f"\n({local:%H%M} {zone_name(local)} {local:%Y-%m-%d})" if local.utcoffset() else ""
    return f"{time:%H%M UTC %Y-%m-%d}{own}"


def _codes(
    kind: ProductType, zones: tuple[str, ...], office: str, now: datetime, event_number: int
) -> str:
    zones = zones or tuple(f"{area[-2:]}ZALL" for area in kind.areas)
    ugc = fill("- ".join([*zones, f"{now + _SPAN:%d%H%M}-"]), WIDTH).replace(" ", "")
    span = f"{now:%y%m%dT%H%MZ}-{now + _SPAN:%y%m%dT%H%MZ}"
    return f"{ugc}\n/T.NEW.{office}.TS.W.{event_number:04}.{span}/"


@cache
def _built_in(name: str) -> str:
    return (files("gateway.drills") / "templates" / name).read_text(encoding="utf-8")

"""Words a retraction, and puts right what the retracted product had displaced."""

from collections.abc import Sequence
from dataclasses import replace

from gateway.alerts import Coast, Digest, History, Reader, zone_name
from gateway.alerts.claims import HOUR
from gateway.config.setup import Setup
from gateway.geo import UNRESOLVED
from gateway.intake.waiting import alarm_overtaken, record, restore_waits
from gateway.products.announcement import Announcement, Kind
from gateway.products.announcing import make_announced
from gateway.products.product import Product, event_name
from gateway.store import Transaction, told, waits
from gateway.store.cache import ProductCache
from gateway.store.waits import Stage

_SHOWN_SECONDS = 12 * HOUR
_ABOUT = {"en": "{what} of {time}", "es": "{what} de las {time}"}


def make_retraction(
    setup: Setup, retracted: Sequence[Product], reason: str, who: str, number: int, now: float
) -> Product:
    """One retraction for a product and its twins, of which the first was asked for."""
    first, settings = retracted[0], setup.config.gateway
    versions = (
        setup.prepared.version(Kind.RETRACTION, language, _about(first, language, setup), reason)
        for language in setup.prepared.languages
    )
    announcement = Announcement(
        kind=Kind.RETRACTION,
        sender=settings.name,
        who=who,
        areas=_areas(retracted, setup),
        versions=tuple(versions),
        expires=now + _SHOWN_SECONDS,
        retracts=tuple(product.id for product in retracted),
        family=first.family,
        thread=first.thread,
    )
    made = make_announced(announcement, first.bulletin.status, settings.office, number, now)
    return replace(made, event_id=first.event_id, exercise=first.exercise)


def undo_waits(
    tx: Transaction, cache: ProductCache, history: History, retracted: Sequence[Product], now: float
) -> list[str]:
    """End their waits, bring back each wait whose place one of them took, and say which."""
    for product in retracted:
        found = (wait for wait in waits.of_products(tx, [product.id]) if wait.is_waiting)
        record(tx, product, [wait.end(Stage.RETRACTED, now) for wait in found])
    said = restore_waits(tx, cache, history, now)
    alarm_overtaken(tx, cache, history, now)
    return said


def correct_told(tx: Transaction, history: History, retracted: Product, now: float) -> None:
    """Those whom it gave a level now have the level of the alert that stands, if one does."""
    alerts = history.alerts(retracted.bulletin.status, retracted.exercise)
    for reader in told.readers_of(tx, retracted.id):
        answer = alerts.answer(Coast(Reader.of(reader).places, history.geography), now)
        own = (a for a in answer.alerts if retracted.event_id in alerts.thread_of(a).event_ids)
        if alert := next(own, None):
            told.correct(tx, retracted.id, reader, alert.level.value, alert.source.product.id)
        else:
            told.correct(tx, retracted.id, reader, "", retracted.id)


def _about(product: Product, language: str, setup: Setup) -> str:
    """Its name and its time, which tell it from other bulletins of the same level."""
    issued = product.bulletin.issued.astimezone(setup.home.zone_of(setup.home.coast))
    if announcement := product.announcement:
        what = f'"{announcement.version(language).title}"'
    else:
        what = event_name(product.bulletin.level, language)
    return _ABOUT[language].format(what=what, time=f"{issued:%H:%M} {zone_name(issued, language)}")


def _areas(retracted: Sequence[Product], setup: Setup) -> tuple[str, ...]:
    """With a place that could not be read, it is for every coast."""
    if announcement := retracted[0].announcement:
        return announcement.areas
    digests = [Digest.of(product, 0, setup.geography) for product in retracted]
    places = {place for digest in digests for place in digest.places}
    is_unsure = any(d.unplaced for d in digests) or any(p.startswith(UNRESOLVED) for p in places)
    return () if is_unsure else tuple(sorted(places))

"""How a product appears in a list of bulletins."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import datetime

from gateway.alerts import Alert
from gateway.bulletin import Level, Status
from gateway.common.times import moment
from gateway.geo import Geography
from gateway.products.announcement import Announcement
from gateway.products.product import event_name, outdated_label, retracted_label, status_label
from gateway.store.routings import Listing
from gateway.web.languages import translate
from gateway.web.presenting import Presenter
from gateway.web.presenting.cards import tone_of


@dataclass(frozen=True, slots=True)
class Row:
    """Row is one product in a list."""

    id: str
    tone: str
    label: str
    """The word that marks a test or an exercise."""
    name: str
    where: str
    heading: str
    issued: datetime


def rows_of(
    listings: Iterable[Listing], presenter: Presenter, in_force: Iterable[Alert] = ()
) -> list[Row]:
    """Newest first. A row wears its level's colour only while it keeps that level in force."""
    current = {(form.product.id, a.level) for a in in_force for form in a.edition.forms}
    ordered = sorted(listings, key=lambda each: (each.issued, not each.outdated, each.sequence))
    return [_row(listing, current, presenter) for listing in reversed(ordered)]


def _row(listing: Listing, current: Collection[tuple[str, Level]], presenter: Presenter) -> Row:
    status, level, lang = Status(listing.status), Level(listing.level), presenter.lang
    heading = f"{listing.wmo_id} {listing.office}"
    name = event_name(level, lang)
    if level is Level.NONE and status is Status.TEST:
        name = translate("Communication Test", lang)
    where = listing.subject.partition(": ")[2].partition("; ")[0]
    places = [] if where.startswith(heading) else where.split(", ")
    where = ", ".join(_in_language(place, presenter.geography, lang) for place in places)
    if listing.announcement:
        own = Announcement.from_json(listing.announcement)
        name, where, heading = own.version(lang).title, own.version(lang).about, own.sender
    if listing.retraction or listing.outdated:
        name = f"{retracted_label(lang) if listing.retraction else outdated_label(lang)} - {name}"
    return Row(
        listing.id,
        tone_of(status, level.value if (listing.id, level) in current else "past"),
        status_label(status, lang),
        name,
        where,
        heading,
        moment(listing.issued),
    )


def _in_language(name: str, geography: Geography, lang: str) -> str:
    places = filter(None, map(geography.place, geography.named(name)))
    return next((place.name_in(lang) for place in places if place.name == name), name)

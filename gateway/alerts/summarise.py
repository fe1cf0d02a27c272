"""Decides what each reader is told of a product."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, Self
from urllib.parse import quote, unquote

from gateway.alerts.announcements import announced, with_order
from gateway.alerts.coast import Coast
from gateway.alerts.home import Home
from gateway.alerts.lines import Fact, LineWriter, facts, standing_facts
from gateway.alerts.locations import locations
from gateway.alerts.subjects import subject_of, with_remarks
from gateway.alerts.summary import Line, LineKind, Summary
from gateway.alerts.threads import Alert
from gateway.alerts.update import Update
from gateway.alerts.withheld import with_caution
from gateway.bulletin import Level, Status
from gateway.products.product import Product, status_label


class Reader(NamedTuple):
    """The places and language of a recipient. Recipients who share them share a summary."""

    places: frozenset[str] = frozenset()
    """With no places, the reader is told of the whole bulletin."""
    language: str | None = None
    deputy_for: frozenset[str] = frozenset()
    """The names of those who are away, and in whose place the reader is told."""

    @property
    def key(self) -> str:
        """The form in which it is stored, such as `es:CAZ101 CAZ103`. Names follow after tabs."""
        own = f"{self.language or ''}:{' '.join(sorted(self.places))}"
        return "\t".join([own, *map(quote, sorted(self.deputy_for))]) if any(self) else ""

    @classmethod
    def of(cls, key: str) -> Self:
        """What follows a `#` tells several wordings for one reader apart."""
        own, *names = key.partition("#")[0].split("\t")
        language, _, places = own.partition(":")
        return cls(frozenset(places.split()), language or None, frozenset(map(unquote, names)))

    def as_deputy_for(self, name: str) -> Self:
        return self._replace(deputy_for=frozenset({name}))

    def joined(self, other: "Reader") -> "Reader":
        """The reader who must hear all that either of the two must."""
        places = self.places | other.places if self.places and other.places else frozenset()
        return Reader(places, self.language or other.language, self.deputy_for | other.deputy_for)


def summarise(product: Product, update: Update, reader: Reader, home: Home) -> Summary:
    """What this reader is told of the product."""
    coast = Coast(reader.places, home.coast.geography)
    language = reader.language or product.bulletin.language
    if product.announcement:
        language = product.announcement.version(language).language
    zone = home.zone_of(coast)
    if product.is_retraction and zone.key == "UTC":
        # It names the false alert by the office's time, and one message keeps to one clock.
        zone = home.zone_of(home.coast)
    writer = LineWriter(update, coast, language, zone)
    summary = replace(
        Summary.of(_translated(product, writer)),
        language=language,
        label=status_label(product.bulletin.status, language),
        outdated=update.is_outdated_for(coast),
        late=update.is_late and product.bulletin.level.is_alert,
        locations=locations(update, coast),
        expires=update.digest.expires,
    )
    if product.bulletin.status is not Status.ACTUAL:
        actual = (f for part in coast.parts() for f in standing_facts(update.actual, part, update))
        summary = replace(summary, actual=writer.own(actual))
    if product.announcement:
        summary = announced(summary, product.announcement, writer)
        summary = with_caution(summary, update, coast)
    else:
        summary = _for_own_coast(summary, writer) if coast.places else _for_all(summary, writer)
        summary = with_order(with_caution(summary, update, coast), writer)
    return replace(summary, subject=with_remarks(summary, product))


def _translated(product: Product, writer: LineWriter) -> Product:
    """The product with its subject and its places in the reader's language."""
    bulletin, language = product.bulletin, writer.language
    is_in_english = language == bulletin.language == "en"
    if is_in_english or language not in ("en", "es") or product.notice or product.announcement:
        return product
    return replace(
        product,
        bulletin=replace(bulletin, language=language),
        places=writer.translated(product.places),
        lower_alerts=tuple((level, writer.translated(of)) for level, of in product.lower_alerts),
    )


def _for_own_coast(summary: Summary, writer: LineWriter) -> Summary:
    update, coast = writer.update, writer.coast
    found = [f for part in coast.parts() for f in facts(part, update, outdated=summary.outdated)]
    lines, (whole, *_) = writer.own(found), summary.own
    if not update.bears_on_alerts:
        is_ours = whole.level is Level.NONE or coast.is_served_by(update.digest.bulletin)
        message = replace(whole, places=writer.names()) if is_ours else whole
        evaluating = any(line.kind is LineKind.EVALUATING for line in lines)
        lines = lines if evaluating else (*lines, message)
    elif all(line.earlier for line in lines) and not (
        summary.outdated or _speaks_of(update, coast)
    ):
        lines = (*lines, Line(kind=LineKind.NOT_NAMED, level=Level.NONE, places=writer.names()))
    elsewhere = () if summary.outdated else writer.elsewhere(lines[0].level)
    summary = replace(summary, own=lines or summary.own, elsewhere=elsewhere)
    return replace(summary, subject=subject_of(summary, update.product))


def _speaks_of(update: Update, coast: Coast) -> bool:
    """Whether the bulletin names the coast, or may do so in a text that cannot be read at all."""
    digest = update.digest
    if digest.is_unreadable:
        return coast.is_served_by(digest.bulletin)
    forms = update.edition.governing()
    return any(coast.is_under(place, form.places) for form in forms for place in form.places)


def _for_all(summary: Summary, writer: LineWriter) -> Summary:
    """A reader with no places hears of the whole bulletin, each level with its places."""
    update, digest = writer.update, writer.update.digest
    if summary.outdated or not update.bears_on_alerts:
        return summary
    if digest.is_damaged:
        places = writer.translated(update.product.places)
        doubt = Line(kind=LineKind.UNCERTAIN, level=Level.NONE, places=places)
        if digest.bulletin.level.is_alert:
            return summary
        summary = replace(summary, own=(doubt,))
        return replace(summary, subject=subject_of(summary, update.product))
    spoken = list(update.spoken(as_of_now=True))
    others = list(_left_by_others(update, spoken, writer.coast))
    # A bulletin that only cancels or adds some zones leaves the rest of its event's alerts.
    left = [a for thread in update.threads for a in thread.open_alerts if a not in spoken]
    groups: dict[tuple[LineKind, Level, bool, str | None], list[Alert]] = {}
    for earlier, alert in [*((True, a) for a in (*others, *left)), *((False, a) for a in spoken)]:
        height = None if alert.ended_by else alert.claim.wave_height
        groups.setdefault((*_state(alert), earlier, height), []).append(alert)
    found = [
        Fact(kind, level, writer.coast, tuple(alerts), earlier)
        for (kind, level, earlier, _), alerts in groups.items()
    ]
    if not spoken and digest.is_end:
        found.append(Fact(LineKind.ENDED, Level.CANCELLATION, writer.coast))
    elif not any(fact.kind is LineKind.ALERT for fact in found) and not digest.is_end:
        found = facts(writer.coast, update, outdated=False)
    lines = writer.own(found)
    summary = replace(summary, own=lines or summary.own)
    # The product's own subject serves, unless only the history can say what the product means.
    is_plain = summary.own[0].kind in (LineKind.ALERT, LineKind.ENDED) and (
        digest.claims or not spoken
    )
    is_plain = is_plain and not any(a.place in dict(update.product.also_ends) for a in spoken)
    if others or not is_plain or spoken != list(update.spoken()):
        return replace(summary, subject=subject_of(summary, update.product))
    return summary


def _left_by_others(update: Update, spoken: list[Alert], coast: Coast) -> Iterator[Alert]:
    """The alerts that an end must not seem to cover.

    They are those of its region for other events, and those of another centre on the same coasts.
    """
    digest = update.digest
    if not (digest.is_end or digest.withdraws):
        return
    ended = Coast((alert.place for alert in spoken if alert.is_placed), coast.geography)
    for thread in update.after.threads.values():
        leader, standing = thread.latest.leader, thread.in_force(update.product.received)
        if leader.region == digest.region:
            yield from () if thread.key in update.keys else standing
        elif leader.bulletin.foreign or digest.bulletin.foreign:
            yield from (alert for alert in standing if ended.places and ended.overlaps(alert.place))


def _state(alert: Alert) -> tuple[LineKind, Level]:
    if alert.ended_by:
        return LineKind.ENDED, Level.CANCELLATION
    return LineKind.UNCERTAIN if alert.doubt else LineKind.ALERT, alert.level

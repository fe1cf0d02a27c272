"""A product: a bulletin that the gateway accepted."""

from dataclasses import dataclass
from functools import cached_property

from gateway.bulletin import Bulletin, Level, Status
from gateway.common.text import squeeze
from gateway.geo import Geography, place_names, region_in
from gateway.products.announcement import Announcement, Kind

MAX_ATTACHMENTS = 20
MAX_ATTACHMENT_BYTES = 20 * 1024 * 1024
"""For all of a product's attachments together."""

_LABELS = {
    "en": {Status.TEST: "TEST", Status.EXERCISE: "EXERCISE"},
    "es": {Status.TEST: "TEST/PRUEBA", Status.EXERCISE: "EXERCISE/EJERCICIO"},
}
_EVENTS = {
    "en": {
        Level.WARNING: "Tsunami Warning",
        Level.ADVISORY: "Tsunami Advisory",
        Level.WATCH: "Tsunami Watch",
        Level.THREAT: "Tsunami Threat",
        Level.INFORMATION: "Tsunami Information",
        Level.CANCELLATION: "Tsunami Cancellation",
        Level.NONE: "Message",
    },
    "es": {
        Level.WARNING: "Aviso de Tsunami",
        Level.ADVISORY: "Advertencia de Tsunami",
        Level.WATCH: "Vigilancia de Tsunami",
        Level.THREAT: "Amenaza de Tsunami",
        Level.INFORMATION: "Información de Tsunami",
        Level.CANCELLATION: "Cancelación de Tsunami",
        Level.NONE: "Mensaje",
    },
}

_REMAINING = {"en": "(other alerts may remain)", "es": "(otras alertas pueden seguir vigentes)"}


def says_partial(subject: str) -> bool:
    """Whether a stored subject is that of a `partial` product."""
    return subject.endswith(tuple(_REMAINING.values()))


def status_label(status: Status, language: str) -> str:
    """The word that marks a test or exercise; empty for an actual product."""
    return _LABELS.get(language, _LABELS["en"]).get(status, "")


def outdated_label(language: str) -> str:
    """The word that marks a bulletin which a newer one has already replaced."""
    return "OUTDATED/OBSOLETO" if language == "es" else "OUTDATED"


def retracted_label(language: str) -> str:
    """The words that mark a product which was sent in error."""
    return (
        "RETRACTED/RETIRADO, ENVIADO POR ERROR" if language == "es" else "RETRACTED, SENT IN ERROR"
    )


def event_name(level: Level, language: str) -> str:
    return _EVENTS.get(language, _EVENTS["en"])[level]


@dataclass(frozen=True, slots=True)
class Attachment:
    name: str
    media_type: str
    content: bytes


@dataclass(frozen=True, kw_only=True)
class Product:
    """Product is a bulletin that was accepted, with its id, its event and its time of receipt."""

    id: str
    bulletin: Bulletin
    received: float
    """Seconds since the epoch."""
    event_id: str = ""
    """The id of the first product about the same earthquake."""
    places: tuple[str, ...] = ()
    """Short names of the states, countries or coasts under the bulletin's level."""
    lower_alerts: tuple[tuple[Level, tuple[str, ...]], ...] = ()
    """Each lower alert level that the bulletin gives, with its places."""
    partial: bool = False
    """A cancellation that leaves an alert of its WMO id in force, or may."""
    also_ends: tuple[tuple[str, str], ...] = ()
    """For a cancellation: each place whose alert an earlier bulletin ended, with that one's id.

    Approvals kept that bulletin back, so this one ends those alerts for all who did not get it.
    """
    outdated: bool = False
    """A newer bulletin had replaced all that it says by the time it came."""
    attachments: tuple[Attachment, ...] = ()
    exercise: str | None = None
    """The name of the exercise that played it."""
    notice: str | None = None
    """The subject, where the gateway itself speaks: an alarm, a reminder, a report."""
    announcement: Announcement | None = None
    """Set where the office speaks in its own name. The bulletin's level is then `NONE`."""

    @property
    def is_order(self) -> bool:
        """Whether it is the office's real order to evacuate, or to stay out of the water."""
        is_actual = self.bulletin.status is Status.ACTUAL
        return bool(is_actual and self.announcement and self.announcement.kind.is_order)

    @property
    def is_retraction(self) -> bool:
        return bool(self.announcement and self.announcement.kind is Kind.RETRACTION)

    @property
    def text(self) -> str:
        """What a person reads: the bulletin untouched, or a notice without its heading."""
        return self.bulletin.text.partition("\n")[2] if self.notice else self.bulletin.text

    @property
    def centre(self) -> str:
        """Its office, if its WMO id alone does not say whose product it is. Otherwise empty.

        It is empty for the US centres, which stand in for each other under the same ids.
        """
        kind = self.bulletin.product_type
        return self.bulletin.office if self.bulletin.foreign or (kind and kind.office) else ""

    @property
    def series(self) -> str:
        """Its WMO id with its `centre`, such as `WEPA41` or `WEPA40 RJTD`."""
        return f"{self.bulletin.wmo_id} {self.centre}".rstrip()

    @property
    def family(self) -> str:
        """The `series` of the segmented product if this is its twin, and otherwise its own."""
        if self.announcement and self.announcement.family:
            return self.announcement.family
        kind = self.bulletin.product_type
        return f"{kind.twin_of} {self.centre}".rstrip() if kind and kind.twin_of else self.series

    @property
    def thread(self) -> str:
        """Its centre and its region. Products of one event that share these continue each other."""
        if self.announcement and self.announcement.thread:
            return self.announcement.thread
        kind = self.bulletin.product_type
        return f"{self.centre} {kind.region if kind else self.family}"

    @property
    def urgency(self) -> int:
        """0 for actual alerts, ends and announcements, 1 for information, 2 for drills."""
        bulletin = self.bulletin
        if bulletin.status is not Status.ACTUAL:
            return 2
        if self.announcement:
            return 0
        return int(bulletin.level in (Level.INFORMATION, Level.NONE) and not bulletin.damaged)

    @property
    def label(self) -> str:
        """What every channel must show first. Empty for an actual product."""
        return status_label(self.bulletin.status, self.bulletin.language)

    @property
    def event(self) -> str:
        bulletin = self.bulletin
        if self.announcement:
            return self.announcement.versions[0].title
        if bulletin.level is Level.NONE and bulletin.status is Status.TEST:
            return "Prueba de comunicaciones" if bulletin.language == "es" else "Communication Test"
        return event_name(bulletin.level, bulletin.language)

    @property
    def wants_confirming(self) -> bool:
        """Whether primary recipients are asked to acknowledge it."""
        if self.notice:
            return self.event_id != self.id  # a reminder
        if self.is_order or self.is_retraction:
            return True
        bulletin = self.bulletin
        unread = bulletin.level is Level.NONE and bool(bulletin.problems)  # It may be a warning.
        return bulletin.status is not Status.ACTUAL or bulletin.level.is_alert or unread

    @cached_property
    def subject(self) -> str:
        """One line: the label if any, then each level and its area."""
        language = self.bulletin.language
        line = self.notice or f"{self.event}: {self._where()}"
        for level, places in self.lower_alerts:
            if places:
                line += f"; {event_name(level, language)}: {listed(places, 3)}"
        if self.partial:
            line += f" {_REMAINING.get(language, _REMAINING['en'])}"
        mark = outdated_label(language) if self.outdated else ""
        return squeeze(" - ".join(filter(None, (self.label, mark, line))))

    @property
    def alert_name(self) -> str:
        """What an English sentence to the operator calls the alert that it gives, or may give."""
        bulletin = self.bulletin
        if not bulletin.level.is_alert:
            return f"an alert from {bulletin.heading}"
        if bulletin.language == "en":
            return self.subject
        return f"the {event_name(bulletin.level, 'en')} of {bulletin.heading}"

    def _where(self) -> str:
        if self.announcement:
            return f"{self.announcement.versions[0].about} ({self.announcement.sender})"
        if not self.places:
            return self.bulletin.heading
        kind, language = self.bulletin.product_type, self.bulletin.language
        if self.bulletin.level is Level.CANCELLATION and kind:
            region = region_in(kind.region, language)
            if self.places in ((kind.region,), (region,)):  # Other products' alerts may stand.
                only = f"solo {kind.wmo_id}" if language == "es" else f"{kind.wmo_id} only"
                return f"{region} ({only})"
        return listed(self.places, 4)


def listed(places: tuple[str, ...], most: int) -> str:
    more = len(places) - most
    return ", ".join(places[:most]) + (f" +{more}" if more > 0 else "")


def product_id(bulletin: Bulletin) -> str:
    """Copies of one bulletin get one id, which is how duplicates are found."""
    return f"{bulletin.issued:%Y%m%dT%H%MZ}-{bulletin.wmo_id}-{bulletin.fingerprint[:12]}"


def make_product(bulletin: Bulletin, received: float, geography: Geography) -> Product:
    names = place_names(bulletin, geography)
    return Product(
        id=product_id(bulletin),
        bulletin=bulletin,
        received=received,
        places=names.pop(bulletin.level),
        lower_alerts=tuple(names.items()),
    )

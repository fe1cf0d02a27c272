"""What one product means for one reader's coast. Every short message is worded from this."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum
from typing import Any, Self

import orjson

from gateway.bulletin import Bulletin, Level
from gateway.products.product import Product


class LineKind(StrEnum):
    """What a line of a summary says of its places."""

    ALERT = "alert"
    """An alert is in force at the line's level."""
    UNCERTAIN = "uncertain"
    """An alert may be in force. The line's level is the last one known, or `NONE`."""
    EVALUATING = "evaluating"
    """The centre is still evaluating the danger."""
    FORECAST = "forecast"
    """The waves are forecast to be too small for an alert."""
    ENDED = "ended"
    """The alert has ended, which is not an all-clear."""
    NOT_NAMED = "not-named"
    """The bulletin is about other coasts."""
    MESSAGE = "message"
    """The product starts and ends nothing. It is a statement, a test or a notice."""


class Withheld(StrEnum):
    """Why a reader has not been told of an alert that stands on their coast."""

    WAITING = "waiting"
    """Its bulletin waits for approval."""
    UNSENT = "unsent"
    """Its bulletin was declined, or nobody approved it in time."""

    def caution(self, language: str) -> str:
        """What may be said of it. That is true, and gives nothing of the bulletin away."""
        return _CAUTIONS.get(language, _CAUTIONS["en"])[self]


_CAUTIONS = {
    "en": {
        Withheld.WAITING: "Another tsunami bulletin is being assessed. This is not an all-clear.",
        Withheld.UNSENT: "Follow official tsunami instructions. This is not an all-clear.",
    },
    "es": {
        Withheld.WAITING: "Se está evaluando otro boletín de tsunami. El peligro puede seguir.",
        Withheld.UNSENT: "Siga las instrucciones oficiales por tsunami. El peligro puede seguir.",
    },
}


@dataclass(frozen=True, slots=True, kw_only=True)
class Line:
    """One thing that holds for some places."""

    kind: LineKind
    level: Level
    places: tuple[str, ...]
    """Their names, in the summary's language."""
    stretch: str | None = None
    """The bulletin's own words for the stretch of coast, if it is only part of the places."""
    zones: tuple[str, ...] = ()
    """Without a `stretch`, the places again, with each zone in place of "in part". It is for a
    message that has the room, and is empty if it would say no more than `places`."""
    wave_height: str | None = None
    """Such as "1 to 3 m"."""
    arrival: datetime | None = None
    """When the first wave is expected, with the offset of local time."""
    arrival_text: str | None = None
    """That time for people, such as "14:32 AST". It has a weekday if it is half a day away."""
    arrival_place: str | None = None
    arrival_passed: bool = False
    """That time has passed, so waves may be arriving now."""
    earlier: bool = False
    """An earlier bulletin raised this alert, and it still stands."""
    international: bool = False
    """It is advice to governments, so it orders nobody to evacuate."""
    other_event: bool = False
    """This alert has ended, but another event's or product's goes on in the same places."""
    earthquake: str | None = None
    """With `other_event`, where the earthquake was whose alert has ended."""
    former_level: Level | None = None
    """With `other_event`, the level that has ended, if both alerts are for one earthquake."""
    region: str | None = None
    """On an uncertain line, a region where the alert is certainly in force. Only the bulletin
    itself says whether that includes these places."""
    confirmed: bool = False
    """With `region`, the centre calls the threat confirmed."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Location:
    """One place under a warning or a watch, as a SAME header names it."""

    place: str
    """The code of its zone, county, state or country."""
    level: Level
    codes: tuple[str, ...]
    """Its SAME location codes, such as 006023. Most places outside the US have none."""
    earlier: bool = False
    """An earlier bulletin gave this alert, and the one at hand does not give it again."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Announced:
    """The office's own words for one reader. Every channel says them before anything else."""

    kind: str
    """`evacuate`, `stay-out`, `no-threat`, `all-clear`, `text` or `retraction`."""
    sender: str
    title: str
    about: str
    """The places of a message, or the product that a retraction takes back."""
    advice: str
    short: str
    """The advice, for an SMS."""
    text: str
    """What the operator typed, which may hold any printable character."""
    remark: str = ""
    """In a retraction after which nothing stands there, a sentence that says so."""
    codes: tuple[str, ...] = ()
    """The SAME location codes of the places that are to be evacuated."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """A product as one reader should be told of it.

    It is worked out once, when the product is routed, so a retry says the same.
    """

    subject: str
    """All of it in one line, with the label first."""
    language: str
    """The reader's language, or else the bulletin's."""
    label: str
    """The word that marks a test or an exercise. It is empty for an actual product."""
    own: tuple[Line, ...]
    """What holds for the reader's coast, in the order to say it. There is at least one line."""
    elsewhere: tuple[Line, ...] = ()
    """The bulletin's alerts for other coasts."""
    actual: tuple[Line, ...] = ()
    """In a test or an exercise, the actual alerts that stand on the reader's coast."""
    outdated: bool = False
    """A newer bulletin has already spoken of this coast, and `own` says what holds now."""
    late: bool = False
    """The bulletin's alerts had expired when it came, so `own` may no longer hold."""
    locations: tuple[Location, ...] = ()
    """Where on the reader's coast this event's actual warnings and watches stand."""
    expires: float | None = None
    """When the bulletin's alerts become uncertain unless renewed, in seconds since the epoch."""
    deputy_for: str = ""
    """If the reader gets this as a deputy, the names of those whose coast `own` is about."""
    unanswered: bool = False
    """With `deputy_for`: they have not acknowledged, so the deputy is asked to."""
    deputy_note: str = ""
    """Those two facts in whole sentences, in the reader's language, to show or to speak."""
    announced: Announced | None = None
    """Set for the office's own words. `own` then has the alerts that stand, from line two."""
    order: str = ""
    """The title and places of an earlier order of the office that stands on the reader's coast."""
    note: str = ""
    """Whole sentences to show above the product's text: the `caution`, and with `announced` all
    of the summary."""
    withheld: Withheld | None = None
    """Set if approvals have kept from the reader an alert that stands on their coast."""

    @property
    def caution(self) -> str:
        """The sentences that every channel says first. An alert in `own` leads in their place."""
        return self.withheld.caution(self.language) if self.withheld and not self.level else ""

    @property
    def preface(self) -> str:
        """What a channel that carries the whole text puts above it for this reader."""
        return "\n\n".join(filter(None, (self.note, self.deputy_note)))

    @property
    def level(self) -> Level | None:
        """The gravest alert that `own` says is in force, or may be."""
        alerts = (line for line in self.own if line.kind in (LineKind.ALERT, LineKind.UNCERTAIN))
        return min((line.level for line in alerts), key=lambda level: level.rank, default=None)

    def is_graver_than(self, other: "Summary") -> bool:
        """Whether it tells of an alert, and the other of a lower one or of none."""
        ours, theirs = self.level, other.level
        return ours is not None and (theirs is None or ours.rank < theirs.rank)

    @classmethod
    def of(cls, product: Product) -> Self:
        """The summary of the whole bulletin, from nothing but the product."""
        bulletin = product.bulletin
        ends = LineKind.ENDED if bulletin.level is Level.CANCELLATION else LineKind.MESSAGE
        lines = (
            Line(
                kind=LineKind.ALERT if level.is_alert else ends,
                level=level,
                places=places,
                international=is_international(bulletin),
            )
            for level, places in ((bulletin.level, product.places), *product.lower_alerts)
        )
        return cls(
            subject=product.subject,
            language=bulletin.language,
            label=product.label,
            own=tuple(lines),
            outdated=product.outdated,
        )

    def to_json(self) -> str:
        return orjson.dumps(self).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        values = orjson.loads(text)
        lines = {key: tuple(map(_line, values[key])) for key in ("own", "elsewhere", "actual")}
        locations = tuple(map(_location, values.get("locations", ())))
        if said := values.get("announced"):
            values["announced"] = Announced(**said | {"codes": tuple(said["codes"])})
        if why := values.get("withheld"):
            values["withheld"] = Withheld(why)
        return cls(**values | lines | {"locations": locations})


def is_international(bulletin: Bulletin) -> bool:
    """Whether it is addressed to other countries' governments, and not to the public."""
    return not (bulletin.segments or (bulletin.product_type and bulletin.product_type.areas))


def _location(stored: dict[str, Any]) -> Location:
    typed: dict[str, Any] = {"level": Level(stored["level"]), "codes": tuple(stored["codes"])}
    return Location(**stored | typed)


def _line(stored: dict[str, Any]) -> Line:
    typed: dict[str, Any] = {
        "kind": LineKind(stored["kind"]),
        "level": Level(stored["level"]),
        "former_level": stored["former_level"] and Level(stored["former_level"]),
        "places": tuple(stored["places"]),
        "zones": tuple(stored.get("zones", ())),
        "arrival": stored["arrival"] and datetime.fromisoformat(stored["arrival"]),
    }
    return Line(**stored | typed)

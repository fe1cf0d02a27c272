"""A bulletin: a text and what was read from it."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Status(StrEnum):
    ACTUAL = "actual"
    TEST = "test"
    EXERCISE = "exercise"


class Level(StrEnum):
    """What is in force once a bulletin is out, highest first."""

    WARNING = "warning"
    ADVISORY = "advisory"
    WATCH = "watch"
    THREAT = "threat"
    INFORMATION = "information"
    CANCELLATION = "cancellation"
    NONE = "none"

    def __init__(self, value: str) -> None:
        self.is_alert = value in ("warning", "advisory", "watch", "threat")
        """Whether it stays in force until a later bulletin ends it."""
        self.rank = len(type(self))
        """0 for the highest."""


@dataclass(frozen=True, slots=True)
class Problem:
    """Something that could not be read, or that contradicts the rest."""

    line: int
    message: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}"


@dataclass(frozen=True, slots=True)
class ProductType:
    """One entry of the product catalogue."""

    wmo_id: str
    name: str
    region: str
    language: str = "en"
    areas: tuple[str, ...] = ()
    """ISO 3166 codes (`US-CA`, `GU`) of all that a domestic product serves; else empty."""
    twin_of: str | None = None
    """The WMO id of the segmented product that this public or Spanish one repeats."""
    awips_id: str | None = None
    has_vtec: bool = False
    office: str | None = None
    """The one office that this entry is for. Without it, the entry is for every other office."""
    advises: tuple[str, ...] = ()
    """ISO 3166 codes of all that an international product serves, if not its whole sea."""
    words: tuple[tuple[str, Level], ...] = ()
    """The product's own words in plain capitals, each with the level that it means."""

    @property
    def served(self) -> tuple[str, ...]:
        """All that it can speak of. It is empty for a product that serves a whole sea."""
        return self.areas or self.advises


@dataclass(frozen=True, slots=True)
class Vtec:
    text: str
    product_class: str
    action: str
    office: str
    phenomenon: str
    significance: str
    event_number: int
    begins: datetime | None
    ends: datetime | None


@dataclass(frozen=True, slots=True)
class Segment:
    """The part of a bulletin under one UGC line."""

    zones: tuple[str, ...]
    ugc: str
    expires: datetime | None
    vtec: tuple[Vtec, ...]
    text: str
    description: str = ""
    """The coast in words, where the segment names it."""
    headlines: tuple[str, ...] = ()
    actions: tuple[str, ...] = ()
    damaged: bool = False
    """Its UGC or VTEC could not be read whole, so what it says of zones is in doubt."""


@dataclass(frozen=True, slots=True)
class Area:
    """A place that the wording, not the VTEC, puts under a level."""

    name: str
    """As written: one country or island, or one stretch of coast in a sentence."""
    level: Level
    """`CANCELLATION` where the bulletin ends the alert for this place."""
    wave_height: str | None = None


@dataclass(frozen=True, slots=True)
class Earthquake:
    magnitude: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    depth_km: float | None = None
    origin_time: datetime | None = None
    location: str | None = None


@dataclass(frozen=True, slots=True)
class Arrival:
    """When the first wave is forecast to reach a place."""

    place: str
    time: datetime
    region: str | None = None
    latitude: float | None = None
    longitude: float | None = None
    wave_height: str | None = None
    """The height forecast for this place, as written, where its table gives one."""


@dataclass(frozen=True, slots=True)
class Observation:
    """A wave measured at a gauge."""

    place: str
    height_m: float
    time: datetime | None = None
    latitude: float | None = None
    longitude: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Bulletin:
    """Bulletin is the text of one message, with all that could be read from it."""

    text: str
    """From the heading to the last line as written, without framing; lines end in LF."""
    fingerprint: str
    """A hex digest that copies differing only in framing, white space or a relay's label share."""
    heading: str
    wmo_id: str
    office: str
    issued: datetime
    status: Status
    level: Level
    bbb: str | None = None
    awips_id: str | None = None
    product_type: ProductType | None = None
    language: str = "en"
    number: int | None = None
    title: str | None = None
    headlines: tuple[str, ...] = ()
    evaluation: tuple[str, ...] = ()
    """The paragraphs that say what happened and what is expected."""
    actions: tuple[str, ...] = ()
    earthquake: Earthquake | None = None
    segments: tuple[Segment, ...] = ()
    areas: tuple[Area, ...] = ()
    arrivals: tuple[Arrival, ...] = ()
    observations: tuple[Observation, ...] = ()
    next_message: datetime | None = None
    """By when the bulletin promises another."""
    truncated: bool = False
    """The text was cut off, so a place it does not name may still be under an alert."""
    incomplete: bool = False
    """Something that may hold an alert could not be read. A problem names its line."""
    level_in_doubt: bool = False
    """The levels given to the areas may be swapped or wrong."""
    evaluating: bool = False
    """The threat is still being evaluated: for the product's own region in a statement, and for
    the coasts that it does not list in an alert."""
    problems: tuple[Problem, ...] = ()
    foreign: bool = False
    """It is not in a layout of the US warning centres."""
    part: int | None = None
    """Which part this is, of a bulletin that was sent in several."""
    finds_no_threat: bool = False
    """A statement that takes the place of its centre's earlier threat for the same earthquake."""
    region_only: bool = False
    """Its threat is for its product's region, and its centre's lists of coasts are not read."""
    confirmed: bool = False
    """With `region_only`, the headline calls the threat confirmed."""

    @property
    def damaged(self) -> bool:
        """Whether it may speak of more places than could be read."""
        return (
            self.truncated or self.incomplete or any(segment.damaged for segment in self.segments)
        )

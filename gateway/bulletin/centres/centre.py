"""What the module of a centre gives to the reader."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from gateway.bulletin.heading import Masthead
from gateway.bulletin.model import Area, Arrival, Earthquake, Level, Observation, ProductType
from gateway.bulletin.page import Page


@dataclass(frozen=True, slots=True, kw_only=True)
class Reading:
    """Reading is what a centre's module found. All but `only_for` are fields of `Bulletin`."""

    level: Level = Level.NONE
    level_in_doubt: bool = False
    areas: tuple[Area, ...] = ()
    number: int | None = None
    part: int | None = None
    headlines: tuple[str, ...] = ()
    evaluation: tuple[str, ...] = ()
    actions: tuple[str, ...] = ()
    earthquake: Earthquake | None = None
    arrivals: tuple[Arrival, ...] = ()
    observations: tuple[Observation, ...] = ()
    evaluating: bool = False
    finds_no_threat: bool = False
    region_only: bool = False
    confirmed: bool = False
    truncated: bool = False
    only_for: tuple[str, str] | None = None
    """The name and ISO 3166 code of a country, if this bulletin is of a series for it alone."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Centre:
    """Centre holds all that is special to one issuer."""

    products: tuple[ProductType, ...]
    """Its entries in the catalogue. The first also stands for any other heading that it uses."""
    wrote: Callable[[Masthead, ProductType | None], bool]
    """Whether a bulletin with this top and this entry in the catalogue is in its layout."""
    read: Callable[[Page, Masthead, datetime], Reading]
    """Reads a bulletin with this issue time, and reports to the page what it does not follow."""

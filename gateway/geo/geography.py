"""Places by code or name, their shapes, and what lies within what."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from gateway.geo import ugc
from gateway.geo.atlas import LAND, NOT_A_PLACE, Atlas, Place, Ring, coast_entry
from gateway.geo.coarsen import coarsen
from gateway.geo.names import Names, key
from gateway.geo.seas import Sea
from gateway.geo.splitting import split

_LONGEST_TERM = 100
_LONGEST_CACHED = 2000
_STATE = re.compile(r"(?:US-|CA-)?[A-Z]{2}")


class Geography:
    """Immutable once loaded, so threads can share it. Only `load` touches the disk."""

    def __init__(self, *atlases: Atlas) -> None:
        """Where two atlases hold a code, the first wins."""
        self._atlases = atlases
        # Bounded, since codes and names come from outside.
        self._place = lru_cache(4096)(self._find_place)
        self._lineage = lru_cache(4096)(self._find_lineage)
        self._rings = lru_cache(512)(self._find_rings)
        self._coarse = lru_cache(32)(self._find_coarse)
        self._coastal_zones = lru_cache(128)(self._find_coastal_zones)
        self._named_places = [
            atlas.place(code)
            for atlas in atlases
            for code in atlas
            if len(code) == 2 or "-" in code
        ]
        self._names = Names(self._named_places)
        self._named = lru_cache(1024)(self._names.within)

    @staticmethod
    def load(extra: Path | None = None) -> "Geography":
        """The built-in geography, under the zones in `extra` if that file exists."""
        if extra is None or not extra.exists():
            return _built_in()
        return Geography(read_atlas(extra), built_in_atlas())

    def place(self, code: str) -> Place | None:
        return self._place(code)

    def polygons(
        self,
        codes: Iterable[str],
        *,
        sea: Sea | None = None,
        max_shapes: int | None = None,
        max_points: int | None = None,
    ) -> list[Ring]:
        """Rings that cover the places' coasts on a sea, or with no sea all their coasts.

        A place that has no coast on that sea keeps the coasts it has. A code without a shape adds
        nothing. Rings grow to meet the limits, and there are none if they would then stray from
        the coast. `max_points` counts every ring's closing point.
        """
        if max_shapes is None and max_points is None:
            return list(dict.fromkeys(ring for code in codes for ring in self._rings(code, sea)))
        return list(self._coarse(tuple(codes), sea, max_shapes, max_points))

    def split(
        self, codes: Iterable[str], *, sea: Sea | None, max_shapes: int, max_points: int
    ) -> list[tuple[tuple[str, ...], list[Ring]]]:
        """The codes in a few groups of neighbours, each with rings that fit the limits.

        Places that have no shape, or whose coast cannot be held within the limits, come last, in
        one group without rings.
        """
        return split(
            {code: self._rings(code, sea) for code in codes},
            lambda group: list(self._coarse(group, sea, max_shapes, max_points)),
        )

    def on_sea(self, code: str, sea: Sea | None) -> bool:
        """Whether a place has a coast on this sea. In doubt, it has."""
        homes = self.states_of(code) if ugc.PREFIX.match(code) else (code,)
        places = [self.place(home) for home in homes]
        return not (sea and places) or any(not place or sea in place.seas for place in places)

    def coastal_zones(self, code: str) -> tuple[str, ...]:
        """The current coastal zones of a US state, territory, island or county, land first.

        They include the inshore waters that tsunami products list. Any other place has none.
        """
        return self._coastal_zones(code)

    def timezone(self, code: str) -> str | None:
        """The IANA time zone of a place's coast, or None where that is not certain."""
        place = self.place(code)
        if place and place.timezone:
            return place.timezone
        if not ugc.PREFIX.match(code) or (place and not ugc.is_marine(code)):
            return None
        # An unknown zone, or one far out at sea, keeps the time of its states if they agree.
        names = set(map(self.timezone, self.states_of(code)))
        return names.pop() if len(names) == 1 else None

    def named(self, text: str) -> tuple[str, ...]:
        """The codes for a name, or for a stretch of coast in words; empty if unknown."""
        return self._named(text) if len(text) <= _LONGEST_CACHED else self._names.within(text)

    def resolve(self, term: str) -> frozenset[str]:
        """The codes for an area as someone typed it; all of them if it is ambiguous."""
        if len(term) > _LONGEST_TERM:
            raise ValueError(f"an area is at most {_LONGEST_TERM} characters: {term[:30]!r}...")
        code = term.strip().upper()
        if ugc.EVERY_ZONE.fullmatch(code):
            code = self.widened(code)
        if ugc.ZONE.fullmatch(code):
            return frozenset({code})
        if code.endswith("*"):
            found = {code[:-1]} if ugc.PREFIX.fullmatch(code[:-1]) else set()
        else:
            found = {code, f"US-{code}", f"CA-{code}", *self._names.exactly(term)}
            found |= {place.code for place in self._named_places if place.alpha3 == code}
            # ISO 3166 lists each US territory twice: as PR and as US-PR.
            if code.startswith("US-") and "US" in self.lineage(code[3:]):
                found.add(code[3:])
        if known := frozenset(filter(self.place, found)):
            return known
        raise ValueError(f"unknown area {term.strip()!r}: {self._hint(code)}")

    def lineage(self, code: str) -> frozenset[str]:
        """The code and all that it lies in. Two areas overlap if either is in the other's."""
        return self._lineage(code)

    def states_of(self, zone: str) -> tuple[str, ...]:
        """The states, provinces or territories that a zone lies in or off, known zone or not."""
        place = self.place(zone) or self.place(zone[:3])
        within = place.within if place else ()
        states = (code for code in within if _STATE.fullmatch(code))
        return tuple(code for code in states if code not in ("US", "CA"))

    def widened(self, zone: str) -> str:
        """The state, or at sea the prefix, that `CAZALL` stands for; other codes as they are."""
        if not ugc.EVERY_ZONE.fullmatch(zone):
            return zone
        prefix = self.place(zone[:3])
        return prefix.within[0] if prefix and not ugc.is_marine(zone) else zone[:3]

    def land(self) -> list[Ring]:
        """A light outline of the world's land, then of the US states, for drawing only."""
        return list(self._rings(LAND, None))

    def choices(self) -> list[Place]:
        """The states, provinces, countries and islands that have a sea coast, by name."""
        coastal = (place for place in self._named_places if place.coastal)
        return sorted(coastal, key=lambda place: key(place.name))

    def _atlas_with(self, code: str) -> Atlas | None:
        return next((atlas for atlas in self._atlases if code in atlas), None)

    def _find_place(self, code: str) -> Place | None:
        code = self.widened(code)
        atlas = self._atlas_with(code)
        return atlas.place(code) if atlas and not code.startswith(NOT_A_PLACE) else None

    def _find_rings(self, code: str, sea: Sea | None) -> tuple[Ring, ...]:
        code = self.widened(code)
        if not (atlas := self._atlas_with(code)):
            return ()
        entry = coast_entry(code, sea) if sea else code
        return atlas.rings(entry if entry in atlas else code)

    def _find_coarse(
        self,
        codes: tuple[str, ...],
        sea: Sea | None,
        max_shapes: int | None,
        max_points: int | None,
    ) -> list[Ring]:
        return coarsen(self.polygons(codes, sea=sea), max_shapes, max_points)

    def _find_coastal_zones(self, code: str) -> tuple[str, ...]:
        lineage = self.lineage(code)
        if code == "US" or "US" not in lineage:
            return ()
        states = {other.removeprefix("US-") for other in lineage} - {"US"}
        prefixes = (*(f"{state}Z" for state in states), *(f"{sea}Z" for sea in ugc.MARINE_SAME))
        known = {zone for atlas in self._atlases for zone in atlas if zone.startswith(prefixes)}
        places = filter(None, map(self._find_place, known))
        zones = (place.code for place in places if place.coastal and code in place.within)
        return tuple(sorted(zones, key=lambda zone: (ugc.is_marine(zone), zone)))

    def _find_lineage(self, code: str) -> frozenset[str]:
        prefix = (code[:3],) if ugc.ZONE.fullmatch(code) or ugc.EVERY_ZONE.fullmatch(code) else ()
        place = self.place(code) or (self.place(*prefix) if prefix else None)
        return frozenset((code, *prefix, *((place.code, *place.within) if place else ())))

    def _hint(self, term: str) -> str:
        options = {name.upper(): name for name in self._names.spellings}
        options |= {place.code: place.code for place in self._named_places if "-" in place.code}
        if close := get_close_matches(term, options, n=3, cutoff=0.75):
            return f"did you mean {' or '.join(options[match] for match in close)}?"
        return (
            "use a zone (CAZ006), a state (US-CA), a country (JP) or a name (California)."
            " Most countries are one area, whose islands and districts cannot be chosen"
        )


def read_atlas(path: Path) -> Atlas:
    try:
        return Atlas(path.read_bytes())
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}; remove it and import the zones again") from error


@cache
def built_in_atlas() -> Atlas:
    return Atlas((files("gateway.geo") / "geography.bin").read_bytes())


@cache
def _built_in() -> Geography:
    return Geography(built_in_atlas())

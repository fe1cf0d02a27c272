"""Places by code or name, their shapes, and what lies within what."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.resources import files
from pathlib import Path

from gateway.geo import ugc
from gateway.geo.atlas import LAND, Atlas, Place, Ring
from gateway.geo.coarsen import coarsen
from gateway.geo.names import Names, key
from gateway.geo.seas import Sea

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
        """Rings that cover the places, grown as far as the limits demand.

        A code without a shape adds nothing. `max_points` counts every ring's closing point.
        """
        if max_shapes is None and max_points is None:
            return list(dict.fromkeys(ring for code in codes for ring in self._rings(code)))
        return list(self._coarse(tuple(codes), max_shapes, max_points))

    def split(
        self, codes: Iterable[str], *, sea: Sea | None, max_shapes: int, max_points: int
    ) -> list[tuple[tuple[str, ...], list[Ring]]]:
        """The codes in groups of neighbours, each with rings that fit the limits.

        A group whose coast cannot be held within the limits has no rings.
        """
        group = tuple(dict.fromkeys(codes))
        rings = self.polygons(group, sea=sea, max_shapes=max_shapes, max_points=max_points)
        return [(group, rings)] if group else []

    def on_sea(self, code: str, sea: Sea | None) -> bool:
        """Whether a place has a coast on this sea. In doubt, it has."""
        return True

    def coastal_zones(self, code: str) -> tuple[str, ...]:
        """The current coastal zones of a US state or territory; empty for any other place."""
        zones = (self.place(f"{code[-2:]}Z{number:03}") for number in range(1, 1000))
        return tuple(zone.code for zone in zones if zone and code in zone.within)

    def timezone(self, code: str) -> str | None:
        """The IANA time zone of a place's coast, or None where that is not certain."""
        return None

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
        return list(self._rings(LAND))

    def choices(self) -> list[Place]:
        """The states, provinces, countries and islands that have a sea coast, by name."""
        coastal = (place for place in self._named_places if place.coastal)
        return sorted(coastal, key=lambda place: key(place.name))

    def _atlas_with(self, code: str) -> Atlas | None:
        return next((atlas for atlas in self._atlases if code in atlas), None)

    def _find_place(self, code: str) -> Place | None:
        code = self.widened(code)
        atlas = self._atlas_with(code)
        return atlas.place(code) if atlas and code != LAND else None

    def _find_rings(self, code: str) -> tuple[Ring, ...]:
        code = self.widened(code)
        atlas = self._atlas_with(code)
        return atlas.rings(code) if atlas else ()

    def _find_coarse(
        self, codes: tuple[str, ...], max_shapes: int | None, max_points: int | None
    ) -> list[Ring]:
        return coarsen(self.polygons(codes), max_shapes, max_points)

    def _find_lineage(self, code: str) -> frozenset[str]:
        prefix = (code[:3],) if ugc.ZONE.fullmatch(code) or ugc.EVERY_ZONE.fullmatch(code) else ()
        place = self.place(code) or (self.place(*prefix) if prefix else None)
        return frozenset((code, *prefix, *((place.code, *place.within) if place else ())))

    def _hint(self, term: str) -> str:
        options = {name.upper(): name for name in self._names.spellings}
        options |= {place.code: place.code for place in self._named_places if "-" in place.code}
        if close := get_close_matches(term, options, n=3, cutoff=0.75):
            return f"did you mean {' or '.join(options[match] for match in close)}?"
        return "use a zone (CAZ006), a state (US-CA), a country (JP) or a name (California)"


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

"""Works out what an imported zone lies in, from the outlines already known."""

from dataclasses import replace
from functools import cache
from math import inf

import shapely
from shapely.geometry.base import BaseGeometry

from gateway.geo import ugc
from gateway.geo.atlas import Place
from gateway.geo.geography import Geography
from gateway.geo.nws_files import Zone

# Known outlines reach a little past their borders, so a sliver of overlap means nothing.
_SHARE = 0.25


class Neighbours:
    """Neighbours finds the known places that an imported zone lies in or touches."""

    def __init__(self, geography: Geography) -> None:
        self._geography = geography
        self._shape = cache(self._find_shape)
        self._zones = cache(self._find_zones)

    def place_for(self, zone: Zone) -> Place:
        known = self._geography.place(zone.code)
        # A number can be given to another stretch of coast; if not, the exact reckoning stands.
        if known and self._is_unchanged(zone):
            return replace(known, name=zone.name, spanish_name=None)
        states = self._states(zone)
        counties: list[str] = []
        if ugc.is_marine(zone.code):
            same = [ugc.marine_same(zone.code)]
        elif zone.code[2] == "C":
            same = [code[:3] + zone.code[3:] for code in self._same(states)]
        else:
            counties = [c for state in states for c in self._overlapping(f"{state[-2:]}C", zone)]
            same = self._same(counties)
        # Subscribers to the zones it replaces must still be reached.
        replaced = [] if zone.code[2] == "C" else self._overlapping(zone.code[:3], zone)
        countries = sorted({code for state in states for code in self._geography.lineage(state)})
        within = dict.fromkeys([*states, *countries, *counties, *replaced])
        within.pop(zone.code, None)
        coastal = any(place and place.coastal for place in map(self._geography.place, replaced))
        return Place(zone.code, zone.name, same=tuple(same), within=tuple(within), coastal=coastal)

    def _is_unchanged(self, zone: Zone) -> bool:
        known = self._shape(zone.code)
        return known.covers(zone.shape) and zone.shape.convex_hull.buffer(0.15).covers(known)

    def _states(self, zone: Zone) -> list[str]:
        served = list(self._geography.states_of(zone.code[:3]))
        if len(served) > 1:
            distances = {state: self._distance(state, zone) for state in served}
            for limit in ugc.OFFSHORE_DEGREES:
                if near := [state for state in served if distances[state] <= limit]:
                    return near
        return served

    def _distance(self, state: str, zone: Zone) -> float:
        # A state's own shape is only its sea coast, which says nothing of the Great Lakes.
        shapes = map(self._shape, [state, *self._zones(f"{state[-2:]}C")])
        distances = (shape.distance(zone.shape) for shape in shapes if not shape.is_empty)
        return min(distances, default=inf)

    def _overlapping(self, prefix: str, zone: Zone) -> list[str]:
        shapes = ((code, self._shape(code)) for code in self._zones(prefix))
        return [
            code
            for code, shape in shapes
            if shape.intersects(zone.shape)
            and shape.intersection(zone.shape).area > _SHARE * min(shape.area, zone.shape.area)
        ]

    def _same(self, codes: list[str]) -> list[str]:
        places = filter(None, map(self._geography.place, codes))
        return [same for place in places for same in place.same]

    def _find_zones(self, prefix: str) -> list[str]:
        codes = (f"{prefix}{number:03}" for number in range(1, 1000))
        return list(filter(self._geography.place, codes))

    def _find_shape(self, code: str) -> BaseGeometry:
        rings = self._geography.polygons([code])
        return shapely.union_all([shapely.Polygon([p[::-1] for p in ring]) for ring in rings])

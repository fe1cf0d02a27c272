"""Derives gateway/geo/geography.bin. See CONTRIBUTING.md for how to run it."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import pycountry
import shapely
from geography.coastal import is_listed, on_the_coast
from geography.naming import Namer
from geography.regions import NWS_SERVED, describe, region_shapes
from geography.rings import region_rings, zone_rings
from geography.shapes import joined
from geography.shore import Shore, by_sea, strip
from geography.sources import nws_shapes, topology
from geography.timezones import Timezones
from geography.zones import prefix_places, zone_places

from gateway.geo.atlas import LAND, Place, coast_entry, pack
from gateway.geo.outline import polygons_of, ring_of
from gateway.geo.seas import Sea


def build(modules):
    """Every entry of the file, as a place and its rings."""
    census = json.loads((modules / "us-atlas/counties-10m.json").read_text())["objects"]
    counties = nws_shapes("ugcs_county")
    shapes = region_shapes(modules, counties)
    shore = Shore(joined([s for _, s in topology(modules / "world-atlas/land-10m.json", "land")]))
    timezones = Timezones()

    fips = state_numbers(census)
    regions = {code: describe(code, fips) for code in shapes}
    for code, region in regions.items():
        yield from region_entries(region, shapes[code], shore, timezones)

    current = nws_shapes("ugcs_zone")
    zones = list(
        zone_places(regions, shapes, counties, current, nws_shapes("ugcs_zone_discontinued"))
    )
    on_coast = on_the_coast(zones, current)
    names = dict(zone_names(zones, regions, census, current, on_coast))
    for zone, shape in zones:
        touches = zone.code in on_coast
        english, spanish = names[zone.code]
        place = replace(
            zone,
            name=english,
            spanish_name=spanish if touches and spanish != english else None,
            coastal=touches and is_listed(zone.code) and zone.code in current,
            timezone=timezones.of(countries_of(zone), shape) if touches else None,
        )
        yield place, zone_rings(zone.code, shape, shore, touches)
    yield from ((place, []) for place in prefix_places(regions, [zone for zone, _ in zones]))
    yield Place(LAND, "Land"), land(modules)


def state_numbers(census):
    numbers = {s["properties"]["name"]: s["id"] for s in census["states"]["geometries"]}
    us_states = pycountry.subdivisions.get(country_code="US")
    return {s.code: numbers[s.name] for s in us_states if s.name in numbers} | NWS_SERVED


def countries_of(place):
    """The country or territory whose time zones a place may keep."""
    countries = [code for code in (place.code, *place.within) if len(code) == 2]
    return [code for code in countries if code != "US"] or countries


def region_entries(region, shape, shore, timezones):
    """A region with all its coasts, then its coast on each sea where that is different."""
    lines = shore.of(shape)
    shores = by_sea(lines)
    rings = region_rings(region.code, shape, shores)
    if shores:
        region = replace(
            region,
            coastal=True,
            seas=tuple(sea.value for sea in Sea if sea in shores),
            timezone=timezones.of(countries_of(region), strip(shape, lines, km=15)),
        )
    yield region, rings.pop(None)
    for sea, coast in rings.items():
        yield Place(coast_entry(region.code, sea), ""), coast


def zone_names(zones, regions, census, current, on_coast):
    """The English and Spanish name of every zone and county."""
    listed = {c["id"]: c["properties"]["name"] for c in census["counties"]["geometries"]}
    counties = {
        place.code: (listed[place.same[0][1:]], shape)
        for place, shape in zones
        if place.code[2] == "C" and place.same[0][1:] in listed
    }
    namer = Namer(counties)
    for place, shape in zones:
        code = place.code
        homes = [regions[home] for home in place.within if home in regions]
        state = next((home for home in homes if home.code.startswith("FM-")), None)
        state = state or next(iter(homes), None)
        if code in counties:
            yield code, (f"{counties[code][0]}, {homes[0].name}",) * 2
        else:
            yield (
                code,
                namer.name(place, shape, state, coastal=code in on_coast, current=code in current),
            )


def land(modules):
    coasts = [shape for _, shape in topology(modules / "world-atlas/land-50m.json", "land")]
    states = nws_shapes("us_states", "state_abbr")
    shapes = coasts + [shape for code, shape in states.items() if code not in ("AK", "HI")]
    parts = (part.simplify(0.12) for shape in shapes for part in polygons_of(shape))
    snapped = (shapely.set_precision(part, 0.01) for part in parts if part.area > 0.02)
    return [ring_of(part) for shape in snapped for part in polygons_of(shape)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("node_modules", type=Path, help="where npm put the three map packages")
    target = Path(__file__).parents[1] / "gateway" / "geo" / "geography.bin"
    entries = list(build(parser.parse_args().node_modules))
    print(f"{len(entries)} entries, {target.write_bytes(pack(entries))} bytes")

"""NWS zones and counties, and what each lies in."""

from collections import defaultdict

from shapely import box

from gateway.geo import ugc
from gateway.geo.atlas import Place
from geography.regions import PARTS, state_of
from geography.shapes import Index

STATES_OF_WATERS = {
    "PZ": "CA OR WA", "PK": "AK", "PH": "HI", "PS": "AS", "PM": "GU MP PW FM MH UM",
    "GM": "TX LA MS AL FL", "AM": "FL GA SC NC PR VI",
    "AN": "NC VA DC MD DE PA NJ NY CT RI MA NH ME",
}  # fmt: skip


def states_facing(zone, shape, states):
    """Waters that start some miles out touch no state, yet belong to the ones they face."""
    served = (
        [state_of(state) for state in STATES_OF_WATERS[zone[:2]].split()]
        if zone[:2] in STATES_OF_WATERS
        else None
    )
    for distance in ugc.OFFSHORE_DEGREES:
        if near := [s for s in states.near(shape, distance) if served is None or s in served]:
            return near
    return []


def zone_places(regions, region_shape, counties, current, retired):
    """Every zone and county, with what it lies in. Names are given later."""
    states = {state_of(county) for county in counties}
    state_index = Index({code: region_shape[code] for code in sorted(states | {"UM"})})
    island_index = Index({code: box(*PARTS[code]) for code in PARTS})
    county_index = Index(counties)
    successors = {
        marine: Index({z: s for z, s in current.items() if ugc.is_marine(z) == marine})
        for marine in (True, False)
    }
    for code, shape in (retired | current | counties).items():
        islands = island_index.near(shape.representative_point(), 0)
        if ugc.is_marine(code):
            homes = states_facing(code, shape, state_index)
            own_counties, same = [], [ugc.marine_same(code)]
        else:
            homes = [state_of(code)]
            if code[:2] == "GU":  # once the prefix of all Micronesia
                homes = state_index.near(shape, 0.05) or ["FM" if shape.bounds[0] < 160 else "MH"]
            found = [code] if code in counties else county_index.overlapping(shape, 0.01)
            own_counties = [county for county in found if state_of(county) in homes]
            same = [regions[state_of(county)].same[0][:3] + county[3:] for county in own_counties]
        within = [*homes, *(i for i in islands if i[:2] in homes), *own_counties]
        within += [country for home in homes for country in regions[home].within]
        if code not in current and code not in counties:
            within += successors[ugc.is_marine(code)].overlapping(shape, 0.1)
        within = tuple(other for other in dict.fromkeys(within) if other != code)
        yield Place(code, code, same=tuple(same), within=within), shape


def prefix_places(regions, zones):
    """What an unknown zone is taken to lie in: all that its prefix serves."""
    served = defaultdict(dict)
    for code in regions:
        if code.startswith("CA-"):
            served[f"{code[3:]}Z"] = dict.fromkeys([code, "CA"])
    for zone in zones:
        if zone.code[:2] != "GU":
            served[zone.code[:3]] |= {c: None for c in zone.within if c in regions}
    served["GUZ"], served["GUC"] = ["GU", "MP", "US"], ["GU", "US"]
    for prefix, within in served.items():
        yield Place(prefix, f"All {prefix} zones", within=tuple(within))

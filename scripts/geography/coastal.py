"""Which zones are on the coast."""

from gateway.geo import ugc
from gateway.geo.breakpoints import BREAKPOINTS, INNER_WATERS
from geography.regions import NWS_SERVED
from geography.shapes import Index

FRESH_WATERS = ("LS", "LM", "LH", "LC", "LE", "LO", "SL", "AMZ610")
"""The Great Lakes, the upper St. Lawrence and Lake Okeechobee."""
NAMED = {
    code for codes in (*(p.onward for p in BREAKPOINTS), *INNER_WATERS.values()) for code in codes
}
"""Every zone in the table of breakpoints."""
TOUCHING = 0.005
"""In degrees. NWS draws its land and its waters to the same shoreline."""


def on_the_coast(zones, current):
    """The zones and counties that touch salt water, and the salt waters that touch land."""
    salt = {
        z.code: s for z, s in zones if ugc.is_marine(z.code) and not z.code.startswith(FRESH_WATERS)
    }
    dry = {zone.code: shape for zone, shape in zones if not ugc.is_marine(zone.code)}
    waters = Index({code: shape for code, shape in salt.items() if code in current})
    lands = Index({code: shape for code, shape in dry.items() if code in current})
    # The small islands of the Pacific are all coast, though not all have a marine zone.
    islands = {code for code in dry if code[:2] in NWS_SERVED and code[:2] != "PR"}
    return (
        NAMED
        | islands
        | {code for code, shape in dry.items() if waters.near(shape, TOUCHING)}
        | {code for code, shape in salt.items() if lands.near(shape, TOUCHING)}
    )


def is_listed(code):
    """Whether a tsunami product would list this zone on the coast."""
    # The table is complete for the West Coast, where mountain zones too come down to the sea.
    # Of the waters, it lacks only those of Puerto Rico and the Virgin Islands.
    if code[:2] in ("CA", "OR", "WA") or ugc.is_marine(code):
        return code in NAMED or code.startswith("AMZ7")
    return True

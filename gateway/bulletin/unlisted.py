"""Finds the countries that a threat message's arrival table has, and its lists do not."""

import re
from difflib import get_close_matches

from gateway.bulletin.flow import Flow
from gateway.bulletin.model import Area, Arrival, Level
from gateway.bulletin.page import Page, fold

_INTRODUCTION = re.compile(r"TIMES\sOF\sARRIVAL\s[^.#]{0,80}?FOR\sPLACES\s([^#]{0,200}?)\.\s")
_THREATENED = re.compile(r"THREAT|FORECAST\sTSUNAMI\sAMPLITUDES")
_OTHERS_TOO = re.compile(r"AS\sWELL\sAS|OTHER\sPLACES")
_COLUMN_WIDTH = 15
"""The table cuts off a longer name."""

# The table and the lists abbreviate differently.
_SPELLINGS = {
    "IS": "", "ISLAND": "", "ISLANDS": "", "ATOLL": "", "THE": "", "US": "", "BR": "",
    "BRITISH": "", "N": "AND", "ST": "SAINT", "SINT": "SAINT", "REP": "REPUBLIC",
    "NW": "NORTHWEST", "NORTHWESTERN": "NORTHWEST", "HAWAIIAN": "HAWAII", "GUYANE": "GUIANA",
}  # fmt: skip
# Islands that have a region of their own in the table, and may be listed under their country.
_PART_OF = {
    "MINAMITORISHIMA": "JAPAN", "MARCUS": "JAPAN", "KERMADEC": "NEW ZEALAND",
    "CHATHAM": "NEW ZEALAND", "EASTER": "CHILE", "GALAPAGOS": "ECUADOR", "SAN ANDRES": "COLOMBIA",
    "NORTHWEST HAWAII": "HAWAII", "SAIPAN": "NORTHERN MARIANAS",
}  # fmt: skip


def unlisted_areas(
    page: Page, flow: Flow, areas: tuple[Area, ...], arrivals: tuple[Arrival, ...]
) -> tuple[Area, ...]:
    """Reports and returns them, if the table says that all its places are under threat."""
    found = _INTRODUCTION.search(flow.key)
    if not found or not _THREATENED.search(found[1]) or _OTHERS_TOO.search(found[1]):
        return ()
    listed = {form for area in areas for form in _forms(area.name)}
    regions = dict.fromkeys(arrival.region for arrival in arrivals if arrival.region)
    missing = [region for region in regions if not _is_listed(region, listed)]
    if missing:
        names = ", ".join(missing)
        message = f"the table of threatened places has {names:.200}, but no list does"
        page.doubt(flow.row_at(found.start()), message)
    return tuple(Area(region, Level.THREAT) for region in missing)


def _forms(name: str) -> list[str]:
    """A name in its plainest spelling, and then each of the islands that it joins with "and"."""
    words = [_SPELLINGS.get(word, word) for word in fold(name).replace(".", "").split()]
    parts = " ".join(filter(None, words)).split(" AND ")
    return [" ".join(parts), *parts]


def _is_listed(region: str, listed: set[str]) -> bool:
    name = _forms(region)[0]
    if name in listed or _PART_OF.get(name) in listed:
        return True
    if len(region) >= _COLUMN_WIDTH and any(other.startswith(name) for other in listed):
        return True
    return bool(get_close_matches(name, listed, n=1, cutoff=0.93))  # a slip of one letter

"""Loads newer NWS zone and county files over the built-in ones."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from gateway.geo import ugc
from gateway.geo.atlas import Place, Ring, pack
from gateway.geo.geography import Geography, read_atlas

if TYPE_CHECKING:
    from gateway.geo.nws_files import CountyTable, Zone


def import_zones(sources: Sequence[Path], target: Path) -> int:
    """Adds the zones in shapefiles (.zip, .shp) and zone-county tables (.dbx) to `target`.

    Returns how many zones they gave. On a ValueError, `target` is as it was.
    """
    try:
        from gateway.geo.nws_files import read_county_table, read_shapefiles
        from gateway.geo.outline import zone_outline
        from gateway.geo.relating import Neighbours
    except ImportError as error:
        raise ValueError(
            f"importing zones needs {error.name}: pip install 'tsunami-gateway[zones]'"
        ) from error

    zones: dict[str, Zone] = {}
    table: CountyTable = {}
    for source in sources:
        if source.suffix.lower() == ".dbx":
            table |= read_county_table(source)
        else:
            zones |= read_shapefiles(source)
    if not zones and not table:
        raise ValueError("no zones to import: give NWS shapefiles (.zip, .shp) or a table (.dbx)")

    entries = _imported_before(target)
    geography = Geography.load(target)
    neighbours = Neighbours(geography)
    for code, zone in zones.items():
        entries[code] = neighbours.place_for(zone), zone_outline(zone.shape)
    for code, row in table.items():
        known = geography.place(code) or Place(code, code), geography.polygons([code])
        place, rings = entries.get(code, known)
        entries[code] = _with_counties(place, row.name, row.counties, geography), rings
    _write(target, pack(entries.values()))
    return len(zones.keys() | table.keys())


def _imported_before(target: Path) -> dict[str, tuple[Place, Sequence[Ring]]]:
    if not target.exists():
        return {}
    atlas = read_atlas(target)
    return {code: (atlas.place(code), atlas.rings(code)) for code in atlas}


def _with_counties(place: Place, name: str, fips: Iterable[str], geography: Geography) -> Place:
    """The table is NWS's own word on a zone's counties, so it replaces what overlap suggested."""
    same = tuple(f"0{number}" for number in sorted(fips))
    within = place.within or tuple(sorted(geography.lineage(place.code[:3]) - {place.code[:3]}))
    others = (code for code in within if not (ugc.ZONE.fullmatch(code) and code[2] == "C"))
    # The state is told by the county's number: Saipan's was once in a zone of Guam's.
    prefixes = {
        state.same[0][:3]: f"{state.code[-2:]}C"
        for state in map(geography.place, within)
        if state and state.same and not ugc.ZONE.fullmatch(state.code)
    }
    counties = (prefixes[code[:3]] + code[3:] for code in same if code[:3] in prefixes)
    if name:
        place = replace(place, name=name, spanish_name=None)
    return replace(place, same=same, within=(*others, *counties))


def _write(target: Path, data: bytes) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder) / target.name
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        raise ValueError(f"{target}: cannot be written: {error.strerror}") from error

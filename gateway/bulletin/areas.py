"""The countries and stretches of coast that the wording puts under each level."""

import re
from dataclasses import dataclass, field, replace
from operator import attrgetter

from gateway.bulletin import places
from gateway.bulletin.flow import Flow
from gateway.bulletin.lists import PlaceList, read_list
from gateway.bulletin.model import Area, Level
from gateway.bulletin.page import fold
from gateway.bulletin.statements import Statement

_CANCELLED_LIST = re.compile(r"ALERT[A-Z ]{1,30}(?:FOLLOWING|SIGUIENTES) AREAS [A-Z ]{1,12} CANCEL")


@dataclass(slots=True)
class AreaLists:
    """AreaLists is the result of reading every list, with what is needed to check it."""

    areas: tuple[Area, ...] = ()
    unfinished: list[Statement] = field(default_factory=list)
    """The statements of an alert whose places are missing, cut short or not understood."""
    read: set[int] = field(default_factory=set)
    """The indexes of the paragraphs that were read as a lead-in or as part of a list."""


def read_areas(flow: Flow, statements: list[Statement]) -> AreaLists:
    """Reads the places of each statement, in the order of the text."""
    result = AreaLists()
    areas: dict[tuple[str, Level, str | None], Area] = {}
    for statement in sorted([*statements, *_cancelled_lists(flow)], key=attrgetter("index")):
        level, height = statement.level, statement.wave_height
        found = _places_of(statement, flow)
        result.read.update(range(statement.index, flow.index_at(found.end - 1) + 1))
        is_missing = statement.opens_list and not found.names
        if level.is_alert and (is_missing or not found.is_whole):
            result.unfinished.append(statement)
        for name in found.names:
            areas.setdefault((fold(name), level, height), Area(name, level, height))
    # A downgrade cancels one alert and gives the same place another.
    alerted = {key for key, level, _ in areas if level.is_alert}
    result.areas = _with_heights_merged(
        [area for (key, level, _), area in areas.items() if level.is_alert or key not in alerted]
    )
    return result


def with_height(areas: tuple[Area, ...], height: str | None) -> tuple[Area, ...]:
    """Gives a region's forecast to its areas, unless they are under different alerts."""
    alerted = [area for area in areas if area.level.is_alert]
    if len({area.level for area in alerted}) > 1 or any(area.wave_height for area in alerted):
        return areas
    return tuple(replace(a, wave_height=height) if a.level.is_alert else a for a in areas)


def _cancelled_lists(flow: Flow) -> list[Statement]:
    if "CANCEL" not in flow.key:
        return []
    return [
        Statement(Level.CANCELLATION, index, opens_list=True, list_at=flow.end_of(index))
        for index, paragraph in enumerate(flow.paragraphs)
        if _CANCELLED_LIST.match(paragraph.key)
    ]


def _places_of(statement: Statement, flow: Flow) -> PlaceList:
    if statement.list_at is not None:
        return read_list(flow, statement.list_at)
    names = places.in_sentence(statement.places)
    return PlaceList(names, flow.end_of(statement.index), not any(map(places.breaks_off, names)))


def _with_heights_merged(areas: list[Area]) -> tuple[Area, ...]:
    """A place under a warning that is also in a wave-height list is one area, with that height."""
    heights = {fold(a.name): a.wave_height for a in areas if a.level is Level.THREAT}
    graded = {fold(a.name) for a in areas if a.level.is_alert and a.level is not Level.THREAT}
    if not (heights and graded):
        return tuple(areas)
    return tuple(
        replace(area, wave_height=heights.get(key)) if key in graded else area
        for area in areas
        if (key := fold(area.name)) not in graded or area.level is not Level.THREAT
    )

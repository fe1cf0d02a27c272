"""Puts each line of a summary into sentences."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from adapters.advice import is_ended_in_part
from gateway.contract import Delivery, Line, LineKind

_WORDS: dict[str, dict[str, str]] = {
    path.stem: tomllib.loads(path.read_text("utf-8"))
    for path in Path(__file__).parent.glob("*.toml")
}
_OTHER_PLACES_READ_OUT = 5


class Sentences:
    """Sentences words one delivery in its reader's language, or else in the bulletin's."""

    def __init__(self, delivery: Delivery, most_places: int | None = None) -> None:
        self._bulletin = delivery.product.bulletin
        self._most_places = most_places
        wanted = (delivery.summary.language, self._bulletin.language, "en")
        self.language = next(language for language in wanted if language in _WORDS)
        self.words = _WORDS[self.language]

    def statement(self, line: Line) -> str:
        """What holds, and where."""
        if line.former_level:
            return self.words["ended-level"].format(level=self.words[line.former_level])
        if line.other_event:
            key = "ended-earthquake" if line.earthquake else "ended-another"
        elif line.kind is LineKind.MESSAGE:
            key = "information"
        else:
            key = "earlier" if line.kind is LineKind.ALERT and line.earlier else line.kind.value
        return self._filled(key, line, self._most_places)

    def details(self, line: Line) -> Iterator[str]:
        """The stretch of coast, the wave height and the first arrival, where they are known."""
        words = self.words
        if line.stretch and not line.other_event:
            yield words["stretch"].format(line.stretch)
        if line.wave_height:
            yield words["height"].format(height=line.wave_height)
        if line.arrival:
            place = words["at"].format(line.arrival_place) if line.arrival_place else ""
            key = "passed" if line.arrival_passed else "arrival"
            yield words[key].format(place=place, time=line.arrival_text)

    def elsewhere(self, line: Line) -> str:
        return self._filled("elsewhere", line, _OTHER_PLACES_READ_OUT)

    def _filled(self, key: str, line: Line, most: int | None) -> str:
        words = self.words
        names = [
            words["part"].format(name) if is_ended_in_part(name, line, self._bulletin) else name
            for name in line.places
        ]
        places = ", ".join(names[:most])
        if most and len(names) > most:
            places = words["more"].format(places, len(names) - most)
        level = words.get(line.level.value, words["none"])
        return words[key].format(level=level, places=places, earthquake=line.earthquake)

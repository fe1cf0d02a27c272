"""Puts each line of a summary into sentences."""

import tomllib
from collections.abc import Iterator
from pathlib import Path

from adapters.advice import action_for, contracted, is_ended_in_part, standing_action
from gateway.contract import Announced, Delivery, Level, Line, LineKind, Status

_WORDS: dict[str, dict[str, str]] = {
    path.stem: tomllib.loads(path.read_text("utf-8"))
    for path in Path(__file__).parent.glob("*.toml")
}
_OTHER_PLACES_READ_OUT = 5


def language_of(delivery: Delivery) -> str:
    """The reader's language if there are words for it, or else the bulletin's, or else English."""
    wanted = (delivery.summary.language, delivery.product.bulletin.language, "en")
    return next(language for language in wanted if language in _WORDS)


class Sentences:
    """Sentences words one delivery. It names `most_places` in a row, and counts the rest."""

    def __init__(self, delivery: Delivery, most_places: int | None = None) -> None:
        self._bulletin = delivery.product.bulletin
        self._summary = delivery.summary
        self._most_places = most_places
        self.words = _WORDS[language_of(delivery)]

    def statement(self, line: Line) -> str:
        """What holds, and where."""
        if line.former_level:
            return self.words["ended-level"].format(level=self.words[line.former_level])
        if line.other_event:
            key = "ended-earthquake" if line.earthquake else "ended-another"
        elif line.region:
            key = "in-region"
        elif line.kind is LineKind.MESSAGE:
            key = "information" if line.level is Level.INFORMATION else "message"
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

    def advice(self, line: Line) -> Iterator[str]:
        """What to do there. It says nothing that would weaken the advice of a graver alert."""
        own = self._summary.own
        is_aside = line.other_event or (line.kind is LineKind.NOT_NAMED and len(own) > 1)
        if is_aside or (line in own and any(_outranks(other, line) for other in own)):
            return
        is_actual = self._bulletin.status is Status.ACTUAL
        action = action_for(line, self._bulletin) if is_actual else standing_action(line)
        yield self.words[f"do.{action}"]

    def announcement(self, said: Announced) -> Iterator[str]:
        """The office's words, and then what stands beside them. A test gives no advice."""
        words, lines = self.words, self._summary.own[1:]
        yield words["from"].format(said.sender)
        yield f"{said.title}: {said.about}."
        yield from filter(
            None, ("" if self._summary.label else said.advice, said.text, said.remark)
        )
        yield from self.order()
        if lines:
            yield words["centre"]
        for line in lines:
            yield self.statement(line)
            # Beside the office's own advice, the centre's could contradict it.
            yield from (
                self.advice(line) if said.kind == "retraction" and not self._summary.order else ()
            )

    def order(self) -> Iterator[str]:
        """That an earlier order of the office still stands, if one does."""
        if self._summary.order:
            yield self.words["order"].format(self._summary.order)

    def earthquake(self, *, with_place: bool = True) -> Iterator[str]:
        # Beside an earlier bulletin's alert, it could pass for that alert's earthquake.
        quake = self._bulletin.earthquake
        if quake and quake.magnitude and not self._summary.own[0].earlier:
            place = f", {quake.location}" if quake.location and with_place else ""
            yield self.words["earthquake"].format(magnitude=quake.magnitude, place=place)

    def elsewhere(self, line: Line) -> str:
        most = min(self._most_places or _OTHER_PLACES_READ_OUT, _OTHER_PLACES_READ_OUT)
        return self._filled("elsewhere", line, most)

    def _filled(self, key: str, line: Line, most: int | None) -> str:
        level = self.words.get(line.level.value, self.words["none"])
        places = self._places(line, most)
        facts = {"earthquake": line.earthquake, "region": line.region}
        return self.words[key].format(level=level, places=places, **facts)

    def _places(self, line: Line, most: int | None) -> str:
        words = self.words
        names = [
            contracted(words["part"].format(name))
            if is_ended_in_part(name, line, self._bulletin)
            else name
            for name in line.places
        ] or [words["unnamed"]]
        if most and len(names) > most + 1:  # "And 1 more" would be as long as the name.
            return words["more"].format(", ".join(names[:most]), len(names) - most)
        *others, last = names
        return words["and"].format(", ".join(others), last) if others else last


def _outranks(graver: Line, line: Line) -> bool:
    """Whether another bulletin has the same places under a graver alert."""
    are_alerts = graver.kind is line.kind is LineKind.ALERT and graver.earlier != line.earlier
    return are_alerts and graver.level.rank < line.level.rank and {*line.places} <= {*graver.places}

"""Follows the message numbers of each series, and says which messages the feed did not show."""

from collections.abc import Container, Iterable, Sequence

from yarl import URL

from adapters.atom.links import WMO_ID, Link, Series
from adapters.atom.progress import Progress
from adapters.atom.texts import Text
from gateway.contract import Inlet

MOST_MISSED = 20
"""How many messages of one gap are fetched."""
_SERIES_KEPT = 200
_SERIES_LOOKED_AT = 6


class Gaps:
    """Gaps knows the highest number of each series, and alarms when one is skipped."""

    def __init__(self, inlet: Inlet, products: Iterable[str]) -> None:
        self._inlet = inlet
        self._named_ids = [id_ for id_ in map(str.upper, products) if WMO_ID.fullmatch(id_)]
        self._progress = Progress(inlet, "series")
        self._highest: dict[Series, int] = {}
        """The series that moved last is at the end."""

    async def highest(self, series: Series) -> int | None:
        stored = await self._progress.get(str(series).encode())
        return self._highest.get(series, stored)

    def advance(self, series: Series, number: int) -> None:
        self._highest[series] = max(number, self._highest.pop(series, 0))
        if len(self._highest) > _SERIES_KEPT:
            del self._highest[next(iter(self._highest))]

    async def save(self, series: Series, pending: Iterable[int]) -> None:
        """Stop short of a message that is still pending, so that a restart asks for it again."""
        if series in self._highest:
            number = min([self._highest[series], *(number - 1 for number in pending)])
            await self._progress.put(str(series).encode(), number)

    async def before(
        self, link: Link, text: Text | None, known: Container[URL], *, is_joining: bool
    ) -> list[Link]:
        """Alarm about the messages missed before an entry, and return their links, newest first.

        `text` is None if the entry's own could not be fetched. Those in `known` are not missed.
        `is_joining` says that the first poll found a series of which nothing is remembered.
        """
        if not (series := link.series) or (text and not text.is_wanted):
            return []
        highest = await self.highest(series) or 0
        if is_joining:
            if not text:
                return []  # Only the text can say whether its event is still going on.
            highest = highest if text.is_recent else link.number
        self.advance(series, max(highest, link.number))
        earlier = (link.beside(series, number) for number in range(link.number - 1, highest, -1))
        missed = [each for each in earlier if each.url not in known]
        if missed:
            which = "it" if len(missed) == 1 else "them"
            which = f"the last {MOST_MISSED}" if len(missed) > MOST_MISSED else which
            numbers = [each.number for each in missed]
            self.alarm(str(series), numbers, f"The gateway is asking the feed's host for {which}")
        return missed[:MOST_MISSED]

    async def before_unnumbered(self, text: Text, *, at_start: bool) -> None:
        """Alarm by the bulletin's own number, where its link does not show the way to others."""
        if not (number := text.bulletin.number):
            return
        name = f"{text.bulletin.wmo_id} from {text.bulletin.office}"
        last = await self._progress.get(name.encode())
        if last is None and at_start and not text.is_recent:
            last = number
        elif last is None or number < last:  # A lower number belongs to a new event.
            last = 0
        if missed := range(last + 1, number):
            self.alarm(name, missed, "The links hold no number, so nothing missed can be fetched")
        await self._progress.put(name.encode(), number)

    def hidden_by(self, link: Link) -> list[Series]:
        """The series whose latest message this entry may have pushed out of the feed."""
        if not link.series:
            return []
        named = [Series(link.series.folder, wmo_id) for wmo_id in self._named_ids]
        recent = list(self._highest)[-_SERIES_LOOKED_AT:]
        return named + recent

    def alarm(self, series: str, numbers: Sequence[int], outcome: str) -> None:
        first, last = min(numbers), max(numbers)
        which = f"message {first}" if first == last else f"messages {first} to {last}"
        if len(numbers) <= last - first:
            which = f"{len(numbers)} of {which}"
        self._inlet.alarm(f"gap: no poll of the feed showed {which} of {series}. {outcome}.")

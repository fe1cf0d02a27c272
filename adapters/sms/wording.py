"""Turns a summary into one GSM-7 segment that leads with its reader's own coast."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from adapters.advice import action_for, contracted, is_ended_in_part
from adapters.sms import gsm
from adapters.sms.words import ROOM_FOR_PLACES, Words
from gateway.contract import Announced, Delivery, Level, Line, LineKind, Product, Status, Summary

_Choices = tuple[str, ...]
"""Ways to say one sentence, from the fullest to the shortest."""
_ROOM_FOR_ABOUT = 40
_LEAST_TYPED = 12


def compose(delivery: Delivery, languages: dict[str, Words], *, takes_replies: bool) -> str:
    product, summary = delivery.product, delivery.summary
    known = (languages.get(code) for code in (summary.language, product.bulletin.language))
    words = next(filter(None, known), languages["en"])
    asks = takes_replies and bool(delivery.acknowledge_url)
    # The reply is the purpose of a test. An actual alert asks for one only if there is room.
    reply = f" {words['phrases.reply']}" if asks and product.label else ""
    room = gsm.SEGMENT - gsm.septets(reply)
    if product.notice:
        return gsm.shorten(gsm.spell(product.subject) + "." * bool(reply), room) + reply
    text = _Message(product, summary, words).text(room, asks=asks and not reply)
    text = text.replace("EE. UU..", "EE. UU.")  # The name has its own full stop.
    return gsm.shorten(text, room) + reply


@dataclass(frozen=True, slots=True)
class _Message:
    product: Product
    summary: Summary
    words: Words

    def text(self, room: int, *, asks: bool) -> str:
        """The lead and its action always. Each further sentence is added if there is room."""
        label = f"{self.summary.label} - " if self.summary.label else ""
        if self.summary.actual:
            start = f"{label}{self.words['phrases.not_real']} {self.words['phrases.real']} "
            return start + self._lead(self.summary.actual[0], room - gsm.septets(start))
        if caution := gsm.spell(self.summary.caution):
            return f"{caution} {self._after_caution(room - gsm.septets(caution) - 1)}"
        if self.summary.announced:
            return label + self._announcement(self.summary.announced, room - gsm.septets(label))
        first, *others = self.summary.own
        # Where the office's order stands, that is what to do, unless the centre asks for more.
        is_warning = first.kind is LineKind.ALERT and first.level is Level.WARNING
        action = self._order if self._order and not is_warning else self._action(first)
        room -= gsm.septets(f"{label} {action}")
        deputy = list(self._deputy())
        role = [choices[-1:] for choices in deputy]
        own = [*role, *map(self._also, others), *self._cautions(first)]
        wanted = sum(gsm.septets(f" {choices[-1]}") for choices in own)
        least = gsm.septets(self._lead(first, 0)) + ROOM_FOR_PLACES
        lead = self._lead(first, min(room, max(room - wanted, least)))
        room -= gsm.septets(lead)
        # Which part of a state must act matters more than what holds for the rest of it.
        stretch, room = _fitting([(f"{gsm.spell(first.stretch)}.",)] if first.stretch else [], room)
        also, room = _fitting(own, room)
        details, room = _fitting(list(self._details(first)), room)
        requests = self.words["phrases.reply"], self.words["phrases.reply_short"]
        reply, room = _fitting([requests[1:]] * asks, room)
        # Whose deputy they are matters less than the coasts.
        if role and also[:1] == list(role[0]):
            also[:1], room = _fitting(deputy, room + gsm.septets(also[0]) + 1)
        last, room = _fitting(list(self._elsewhere(first)), room)
        if reply:
            reply, room = _fitting([requests], room + gsm.septets(reply[0]) + 1)
        return label + " ".join([lead, *stretch, *details, action, *also, *last, *reply])

    def _after_caution(self, room: int) -> str:
        """What the product itself says, in brief, and any order that stands."""
        said, first = self.summary.announced, self.summary.own[0]
        last = f" {self._order}" if self._order else ""
        room -= gsm.septets(last)
        if said:
            news = gsm.shorten(gsm.spell(f"{said.title}: {said.about}."), room)
        else:
            forms = self._also(first) if first.other_event else (self._lead(first, room),)
            news = next((text for text in forms if gsm.septets(text) <= room), "")
        advice = [(self.words["actions.threat"],)] * (not last)
        extra, _ = _fitting([*self._deputy(), *advice], room - gsm.septets(news))
        return (" ".join([news, *extra]) + last).strip()

    def _announcement(self, said: Announced, room: int) -> str:
        """The office's words and the gravest thing that stands, always. Then what else fits."""
        lines, title = self.summary.own[1:], gsm.spell(said.title)
        rehearsal = self.summary.label and self.words[f"actions.{self.product.bulletin.status}"]
        stands = self._what_stands(said, lines)
        is_urgent = said.kind == "retraction" and stands  # Then what to do matters, not the error.
        advice = rehearsal or ("" if is_urgent else gsm.spell(said.short))
        room -= gsm.septets(f"{title}: . {advice}") + (
            gsm.septets(f" {stands[-1]}") if stands else 0
        )
        typed, about = gsm.spell(said.text), gsm.spell(said.about)
        about = gsm.shorten(about, max(room - gsm.septets(typed) - 1, min(room, _ROOM_FOR_ABOUT)))
        room -= gsm.septets(about)
        if is_urgent:
            stands, room = _fullest(stands, room)
        if gsm.septets(typed) >= room:
            typed = gsm.shorten(typed, room - 1) if room > _LEAST_TYPED else ""
        room -= gsm.septets(f" {typed}") if typed else 0
        signed, room = _fitting([(f"- {gsm.spell(said.sender)}",)], room)
        stands, room = _fullest(stands, room)
        rest = (*stands, typed) if is_urgent else (typed, *stands)
        return " ".join(filter(None, (f"{title}: {about}.", advice, *rest, *signed)))

    def _what_stands(self, said: Announced, lines: Sequence[Line]) -> _Choices:
        if start := self._order:
            return *(f"{start} {self._brief(line)}" for line in lines[:1]), start
        if not lines:
            return ()
        full, brief = self._lead(lines[0], gsm.SEGMENT), self._brief(lines[0])
        if said.kind != "retraction":  # The centre's advice must not seem to be the office's.
            return f"{self.words['phrases.centre']} {brief}", brief
        action = self._action(lines[0])
        return f"{full} {action}", f"{brief} {action}", full, brief

    @property
    def _order(self) -> str:
        title = gsm.spell(self.summary.order.partition(":")[0])
        return title and f"{title} {self.words['phrases.still']}."

    def _brief(self, line: Line) -> str:
        if line.kind is LineKind.EVALUATING:
            return self.words["phrases.still_evaluating"]
        state = "still" if line.kind is LineKind.ALERT else "may"
        return f"{self._name(line)} {self.words[f'phrases.{state}']}."

    def _lead(self, line: Line, room: int) -> str:
        words, name, end = self.words, self._name(line), "."
        match line.kind:
            case LineKind.ALERT if line.earlier:
                start = f"{name} {words['phrases.still']}: "
            case LineKind.UNCERTAIN if line.region:
                name += f" {words['phrases.confirmed']}" if line.confirmed else ""
                start = f"{name}: {gsm.spell(line.region)}. {words['phrases.see']} "
            case LineKind.UNCERTAIN:
                start, end = f"{words['leads.uncertain']} ", f": {name} {words['phrases.may']}."
            case LineKind.FORECAST:
                start = f"{words['leads.forecast']} "
                end = f": {words['phrases.waves'].lower()} {gsm.spell(line.wave_height or '')}."
            case LineKind.ENDED if self.product.bulletin.level is not Level.CANCELLATION:
                start = f"{words['leads.ended']} "
            case LineKind.EVALUATING | LineKind.NOT_NAMED:
                start = f"{words[f'leads.{line.kind.name.lower()}']} "
            case _:
                start = f"{name}: "
        return start + self._where(self._places(line), room - gsm.septets(start + end)) + end

    def _action(self, line: Line) -> str:
        return self.words[f"actions.{action_for(line, self.product.bulletin)}"]

    def _deputy(self) -> Iterator[_Choices]:
        """Without this, a deputy could take the contact's coast for their own."""
        if who := self.summary.deputy_for:
            role, silent = self.words["phrases.deputy"], self.words["phrases.silent"]
            named = [f"{role} {self.words['phrases.deputy_for']} {gsm.spell(who)}"]
            named = [f"{named[0]} ({silent})"] * self.summary.unanswered + named
            yield *(f"{text}." for text in named if gsm.can_spell(who)), f"{role}."

    def _cautions(self, first: Line) -> Iterator[_Choices]:
        if first.kind is LineKind.ENDED and not self.summary.elsewhere:
            yield (self.words["phrases.others_remain"],)
        if self.summary.late:
            yield (self.words["phrases.late"],)

    def _also(self, line: Line) -> _Choices:
        """A further line of the reader's own coast."""
        words, name = self.words, self._name(line)
        match line.kind:
            case LineKind.ENDED if line.former_level:
                return (f"{words['phrases.over']} {words[f'names.{line.former_level}']}.",)
            case LineKind.EVALUATING:
                return self._listing(f"{words['phrases.evaluating']} ", line)
            case LineKind.ENDED if line.other_event:
                quake = gsm.spell(line.earthquake or "")
                named = (f"{words['phrases.ended_for']} ({quake}).",) if quake else ()
                return *named, words["phrases.another_ended"]
            case LineKind.ENDED:
                return self._listing(f"{words['phrases.ended']} ", line)
            case LineKind.UNCERTAIN:
                return self._listing(f"{name} {words['phrases.may']}: ", line)
            case LineKind.ALERT:
                plain = self._listing(f"{words['phrases.also']} {name}: ", line)
                return *(f"{plain[0]} {height}" for height in self._height(line)), *plain
            case LineKind.FORECAST:
                height = gsm.spell(line.wave_height or "")
                return self._listing(f"{words['phrases.waves']} {height}: ", line)
        return (words[f"phrases.{line.kind.name.lower()}"],)

    def _height(self, line: Line) -> list[str]:
        if not line.wave_height or line.kind is not LineKind.ALERT:
            return []
        return [f"{self.words['phrases.waves']} {gsm.spell(line.wave_height)}."]

    def _details(self, line: Line) -> Iterator[_Choices]:
        yield from ((height,) for height in self._height(line))
        if line.arrival:
            # Without its place, the earliest time would pass for that of the whole coast.
            place = f" ({gsm.spell(line.arrival_place)})" if line.arrival_place else ""
            time = gsm.spell(line.arrival_text or "")
            first, earliest = self.words["phrases.first"], self.words["phrases.earliest"]
            if line.arrival_passed:
                first = earliest = self.words["phrases.due"]
            yield f"{first} {time}{place}.", f"{earliest} {time}."

    def _elsewhere(self, first: Line) -> Iterator[_Choices]:
        if first.kind is LineKind.FORECAST:
            return
        for line in self.summary.elsewhere:
            level = self.words[f"levels.{line.level}"]
            choices = self._listing(f"{self.words['phrases.elsewhere']} {level} ", line)
            yield tuple(text for text in choices if self.words["phrases.unnamed"] not in text)

    def _listing(self, start: str, line: Line) -> _Choices:
        """The sentence with all of the line's places, and then with fewer."""
        rooms = (gsm.SEGMENT, 2 * ROOM_FOR_PLACES, ROOM_FOR_PLACES)
        return tuple(f"{start}{self._where(line.places, room)}." for room in rooms)

    def _name(self, line: Line) -> str:
        is_unknown = line.kind is LineKind.UNCERTAIN and not line.level.is_alert
        if (
            line.level is Level.NONE
            and self.product.bulletin.status is Status.TEST
            and not is_unknown
        ):
            return self.words["names.test"]
        return self.words["names.unknown" if is_unknown else f"names.{line.level}"]

    def _places(self, line: Line) -> Sequence[str]:
        bulletin, part = self.product.bulletin, self.words["phrases.part"]
        if line.kind is LineKind.MESSAGE and not line.places:
            return [bulletin.heading]
        return [
            contracted(f"{part} {p}") if is_ended_in_part(p, line, bulletin) else p
            for p in line.places
        ]

    def _where(self, places: Sequence[str], room: int) -> str:
        """As many whole names as fit, and a count of the rest."""

        def listed(names: list[str]) -> str:
            left_out = len(places) - len(names)
            more = self.words["phrases.more"].replace("{count}", str(left_out))
            return ", ".join(names) + (f" {more}" if left_out else "")

        names = [gsm.spell(place) for place in places if gsm.can_spell(place)]
        if names and gsm.septets(listed(names)) <= room:
            return listed(names)
        kept: list[str] = []
        for name in names:
            # Better a name without the part in brackets than no name at all.
            for form in (name, name.partition(" (")[0] + f" ({self.words['phrases.in_part']})"):
                if len(form) <= len(name) and gsm.septets(listed([*kept, form])) <= room:
                    kept.append(form)
                    break
        return listed(kept) if kept else self.words["phrases.unnamed"]


def _fullest(choices: _Choices, room: int) -> tuple[_Choices, int]:
    """The fullest form that fits, where room has been kept for the shortest. And the room left."""
    if not choices:
        return (), room
    room += gsm.septets(choices[-1])
    text = next((text for text in choices if gsm.septets(text) <= room), choices[-1])
    return (text,), room - gsm.septets(text)


def _fitting(sentences: Sequence[_Choices], room: int) -> tuple[list[str], int]:
    """The fullest form of each sentence that fits, and the room that is left."""
    chosen = []
    for choices in sentences:
        if text := next((text for text in choices if gsm.septets(text) < room), None):
            chosen.append(text)
            room -= gsm.septets(text) + 1
    return chosen, room

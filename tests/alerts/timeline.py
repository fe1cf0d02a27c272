"""Made-up events, with their bulletins and the truth about them. It uses no code of the gateway."""

import random
from dataclasses import dataclass
from datetime import timedelta
from itertools import accumulate

ZONES = {"CAZ101": "CALIFORNIA", "ORZ021": "OREGON", "WAZ001": "WASHINGTON"}
COUNTRIES = {"FJ": "FIJI", "TO": "TONGA", "PE": "PERU"}
PLACES = [*ZONES, *COUNTRIES]
LEVELS = ["warning", "advisory", "watch", "threat"]
_LETTERS = {"warning": "W", "advisory": "Y", "watch": "A"}
_EPICENTRES = ["41.0 NORTH  125.5 WEST", "20.5 SOUTH  173.0 WEST", "52.0 NORTH  160.0 EAST"]


@dataclass(frozen=True)
class MadeUp:
    event: int
    position: int
    """Among the bulletins of its event. Twins share one."""
    levels: dict
    """All that its event has in force once it is out, by place."""
    text: str


def truth(arrived):
    """By place, the highest level that the newest bulletin of any event gives it."""
    newest = {each.event: each for each in sorted(arrived, key=lambda each: each.position)}
    return {place: highest(each.levels.get(place) for each in newest.values()) for place in PLACES}


def highest(levels):
    return min(filter(None, levels), key=LEVELS.index, default=None)


def make_up(rng: random.Random, now):
    """The bulletins of three events that overlap in time and place, in the order of their issue."""
    dated = []
    for event in range(3):
        make = rng.choice([_domestic, _international])
        dated += make(rng, _Event(event, now - timedelta(minutes=55 - 4 * event)))
    return [bulletin for _, bulletin in sorted(dated, key=lambda pair: pair[0])]


def disordered(rng, bulletins):
    """Some come late, and some come again."""
    repeats = rng.sample(bulletins, 3)
    delays = [(n + rng.choice([0, 0, 0, 2.5, 7.5]), each) for n, each in enumerate(bulletins)]
    delays += [(rng.uniform(0, len(bulletins)), each) for each in repeats]
    return [each for _, each in sorted(delays, key=lambda pair: pair[0])]


class _Event:
    def __init__(self, index, origin):
        self.index, self.origin = index, origin

    def times(self, rng):
        """Each message's number and time, and whether it is the end and whether it is corrected.

        Some share a minute, but not with a correction, which then could be of either.
        """
        count = rng.randint(2, 5)
        minutes = list(accumulate(rng.choices([0, 4, 11], k=count - 1), initial=3))
        for number, minute in enumerate(minutes, 1):
            is_final = number == count and rng.random() < 0.6
            corrected = not is_final and minutes.count(minute) == 1 and rng.random() < 0.5
            yield number, self.origin + timedelta(minutes=minute), is_final, corrected

    def head(self, heading, time, title, number, bbb=""):
        wmo_id, office, awips_id = heading.split()
        return (
            f"{wmo_id} {office} {time:%d%H%M}{bbb}\n{awips_id}\n\n{title} NUMBER {number}\n"
            f"SAMPLE WARNING CENTRE\n{time:%H%M UTC %a %b %d %Y}\n\n"
        )

    def earthquake(self, number):
        revised = self.origin + timedelta(minutes=number % 2)
        return (
            "PRELIMINARY EARTHQUAKE PARAMETERS\n---------------------------------\n"
            f"  * MAGNITUDE      8.{number}\n  * ORIGIN TIME    {revised:%H%M UTC %b %d %Y}\n"
            f"  * COORDINATES    {_EPICENTRES[self.index]}\n"
            f"  * LOCATION       TRENCH {'ABC'[self.index]}\n\n"
        )


def _international(rng, event):
    for number, time, is_final, corrected in event.times(rng):
        for correction in range(1 + corrected):
            places = [] if is_final else rng.sample(sorted(COUNTRIES), rng.randint(1, 3))
            text = event.head(
                "WEPA40 PHEB TSUPAC", time, "TSUNAMI MESSAGE", number, " CCA" * correction
            )
            text += f"...PTWC {'FINAL ' * is_final}TSUNAMI THREAT MESSAGE...\n\n"
            text += event.earthquake(number) + "TSUNAMI THREAT FORECAST\n-----------------------\n"
            text += (
                "  * TSUNAMI WAVES REACHING 1 TO 3 METERS ABOVE THE TIDE LEVEL ARE\n    POSSIBLE"
                f" ALONG SOME COASTS OF\n\n      {'... '.join(map(COUNTRIES.get, places))}.\n"
                if places
                else "  * THE TSUNAMI THREAT HAS NOW PASSED.\n"
            )
            levels = dict.fromkeys(places, "threat")
            yield (
                time,
                MadeUp(event.index, 2 * number + correction, levels, f"{text}\n$$\n".upper()),
            )


def _domestic(rng, event):
    """One zone stays under an alert until the end. The others are raised, lowered and ended."""
    nearest, before, ever = rng.choice(sorted(ZONES)), {}, set()
    for number, time, is_final, corrected in event.times(rng):
        zones = [] if is_final else [z for z in ZONES if z == nearest or rng.random() < 0.6]
        levels = {zone: rng.choice(sorted(_LETTERS)) for zone in zones}
        ever |= set(levels)
        segmented = _segmented(event, time, number, before, levels, ever - set(levels))
        forms = [segmented, _twin(event, time, number, levels, ever - set(levels))]
        for text in rng.sample(forms, 2) if rng.random() < 0.6 else [segmented]:
            yield time, MadeUp(event.index, 2 * number, levels, text)
        if corrected and len(levels) > 1:  # A correction drops a zone without a word.
            dropped = rng.choice(sorted(set(levels) - {nearest}))
            ended, levels = ever - set(levels), {z: v for z, v in levels.items() if z != dropped}
            text = _segmented(event, time, number, before, levels, ended, " CCA")
            yield time, MadeUp(event.index, 2 * number + 1, levels, text)
        before = levels


def _segmented(event, time, number, before, levels, ended, bbb=""):
    """Every event has the VTEC number 0001, and an end has 0000."""
    text = event.head("WEPA41 PAAQ TSUWCA", time, "TSUNAMI MESSAGE", number, bbb)
    for zone in [*levels, *sorted(ended)]:
        old, new = before.get(zone), levels.get(zone)
        if new is None or old == new:
            lines = [("CON", new)] if new else [("CAN", old or "watch")]
        else:
            lines = [("CAN", old), ("NEW", new)] if old else [("NEW", new)]
        text += f"{zone}-{time + timedelta(hours=1):%d%H%M}-\n"
        for action, level in lines:
            begins = f"{time:%y%m%dT%H%MZ}" if action == "NEW" else "000000T0000Z"
            code = f"{_LETTERS[level]}.{int(bool(levels)):04}"
            text += f"/O.{action}.PAAQ.TS.{code}.{begins}-000000T0000Z/\n"
        state = "IS IN EFFECT" if new else "IS CANCELLED"
        text += f"\n...THE TSUNAMI {lines[-1][1]} {state}...\n\n{event.earthquake(number)}$$\n\n"
    return text.upper()


def _twin(event, time, number, levels, ended):
    text = event.head("WEAK51 PAAQ TSUAK1", time, "PUBLIC TSUNAMI MESSAGE", number)
    top = highest(levels.values())
    text += (
        f"...A TSUNAMI {top} IS IN EFFECT...\n\n"
        if top
        else "...THE TSUNAMI WARNING IS CANCELLED...\n\n"
    )
    lists = {
        f"TSUNAMI {level} IN EFFECT FOR...": [z for z in levels if levels[z] == level]
        for level in _LETTERS
    }
    lists["ALERTS IN THE FOLLOWING AREAS HAVE BEEN CANCELED."] = sorted(ended)
    for opening, zones in lists.items():
        bullets = "".join(f"  * THE COASTAL AREAS OF {ZONES[zone]}\n\n" for zone in zones)
        text += bullets and f"{opening}\n\n{bullets}"
    return f"{text}{event.earthquake(number)}$$\n".upper()

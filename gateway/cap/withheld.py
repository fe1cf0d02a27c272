"""Keeps a CAP message from reading as an all-clear while approvals hold an alert back."""

from dataclasses import replace

from gateway.alerts.summary import Withheld
from gateway.bulletin import Bulletin, Level
from gateway.cap.message import Message, Words
from gateway.cap.words import shorten
from gateway.cap.writer import HEADLINE_LENGTH

_ENDED = {
    "en": "Only the alert for one earthquake has ended{where}.",
    "es": "Solo terminó la alerta para un terremoto{where}.",
}


def with_caution(message: Message, bulletin: Bulletin, withheld: Withheld) -> Message:
    """The message led by the caution, unless it is an alert. An end loses the centre's words."""
    if message.level.is_alert:
        return message
    quake = bulletin.earthquake
    where = f" ({quake.location})" if quake and quake.location else ""

    def led(words: Words) -> Words:
        caution = withheld.caution(words.language)
        if message.level is Level.CANCELLATION and not message.kind:
            ended = _ENDED.get(words.language, _ENDED["en"]).format(where=where)
            words = Words(words.language, ended, ended, area=words.area)
        return replace(
            words,
            headline=shorten(f"{caution} {words.headline}".strip(), HEADLINE_LENGTH),
            description=f"{caution}\n\n{words.description}".strip(),
        )

    return replace(message, words=tuple(map(led, message.words or [Words(message.language)])))

"""Writes a call's instructions for Twilio, in its language TwiML."""

import base64
import zlib
from dataclasses import astuple, replace
from urllib.parse import parse_qs, urlsplit
from xml.etree.ElementTree import Element, SubElement, tostring

import orjson

from adapters.voice.message import Message
from gateway.contract import Delivery, Refused

MOST_CHARACTERS = 4000
_LANGUAGES = {"en": "en-US", "es": "es-MX"}


def fitting(delivery: Delivery, callback_url: str, key_seconds: float) -> Message:
    """The message with as many places as Twilio's limit leaves room for."""

    def fits(message: Message) -> bool:
        return len(whole_call(message, callback_url, key_seconds).encode()) <= MOST_CHARACTERS

    for most_places in (12, 6, 3, 1):
        if fits(message := Message.of(delivery, most_places)):
            return message
    while not fits(message) and ". " in message.reading:  # What matters least is said last.
        message = replace(message, reading=message.reading.rpartition(". ")[0] + ".")
    return message


def whole_call(message: Message, callback_url: str, key_seconds: float) -> str:
    """Both readings lie within `Gather`, so a key is taken at any moment of them."""
    response = parent = Element("Response")
    if message.prompt:
        parent = _gather(response, f"{callback_url}?message={_packed(message)}", key_seconds)
    SubElement(parent, "Pause", length="1")
    for words in (message.reading, message.prompt, message.again, message.reading, message.prompt):
        _say(parent, words, message)
    _say(response, message.closing, message)
    return tostring(response, encoding="unicode")


def after_the_key(message: Message) -> str:
    """Twilio does not say how much had been heard, so the message is read once more."""
    response = Element("Response")
    for words in (message.thanks, message.again, message.reading, message.closing):
        _say(response, words, message)
    return tostring(response, encoding="unicode")


def message_in(url: str) -> Message:
    """A key may be posted to any node, so its URL carries what is still to be said."""
    try:
        (packed,) = parse_qs(urlsplit(url).query)["message"]
        return Message(*orjson.loads(zlib.decompress(base64.urlsafe_b64decode(packed + "=="))))
    except (KeyError, ValueError, TypeError, zlib.error):
        raise Refused("the callback is not about one of this channel's calls") from None


def _packed(message: Message) -> str:
    data = zlib.compress(orjson.dumps(astuple(message)))
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _gather(response: Element, action: str, seconds: float) -> Element:
    timeout = str(max(1, round(seconds)))
    return SubElement(
        response, "Gather", action=action, numDigits="1", finishOnKey="", timeout=timeout
    )


def _say(parent: Element, words: str, message: Message) -> None:
    if words:
        text = "".join(letter if letter.isprintable() else " " for letter in words)
        SubElement(parent, "Say", language=_LANGUAGES[message.language]).text = text

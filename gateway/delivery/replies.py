"""Turns a recipient's reply on a channel into an acknowledgement, or shows it to the operator."""

import re
import unicodedata

from gateway.common.text import one_line
from gateway.monitoring.alarms import Kind, raise_alarm
from gateway.store import Transaction, acknowledgements, log
from gateway.store.acknowledgements import Acknowledgement

_YES = re.compile(
    r"\W*(1(?!\S)|OK|OKAY|YES|ACK\w*|QSL|ROGER|COPY|RECEIVED|CONFIRM\w*|S[IÍ]|RECIBID[OA])\b"
)
_NO = re.compile(r"\b(NO|NOT|NEVER|FAIL\w*)\b|N'T")
_WORD = re.compile(r"\w+")
_TIME_OF_DAY = re.compile(r"\b([01]?\d|2[0-3])[:H]?([0-5]\d) ?(?:UTC|GMT|Z)\b")
_COURTESIES = frozenset(
    """
    A AL ALL AND AT AVEC BEST BIEN BONJOUR BUENOS BUENAS BY CORDIALEMENT CORREO DE DEAR DIAS DULY
    EL EMAIL GOOD GOT GRACIAS HAVE HELLO HERE HI HOLA I IT KIND LA LAS LE MAIL MANY MENSAJE MERCI
    MESSAGE MORNING MUCHAS NOTED OF OUI PRUEBA RECEIPT RECEPTION RECIBO RECU REGARDS SALUDOS
    COLLEAGUES COLEGAS ESTIMADOS
    SINCERELY TARDES TEST THANK THANKS THE THIS WAS WE WELL WITH YOU YOUR ACUSO ACCUSE ATENTAMENTE
    """.split()  # noqa: SIM905
)
_LONGEST_SHOWN = 2000
_SURELY_QUOTED = 12  # letters; a shorter line, such as "NO", may be in the original by chance


def take_reply(tx: Transaction, channel: str, address: str, text: str, now: float) -> None:
    """Only a plain yes acknowledges, since a telephone may answer by itself."""
    asked = log.last_asked(tx, channel, address, now - acknowledgements.REPLY_WINDOW_SECONDS)
    if asked is None:
        return
    product_id, contact = asked
    words = text.upper()
    if is_yes := _YES.match(words) and not _NO.search(words):
        said = Acknowledgement(product_id, contact, channel, now, "reply", note=text[:200])
        acknowledgements.add(tx, said)
    if not (is_yes and says_only_yes(text, signed_as=contact)):
        show_reply(tx, contact, f"on {channel}", text)


def show_reply(tx: Transaction, who: str, how: str, text: str) -> None:
    said = one_line(text[:_LONGEST_SHOWN]) or "(no words)"
    said += " (It goes on. Read the rest in the mailbox.)" * (len(text) > _LONGEST_SHOWN)
    raise_alarm(tx, Kind.REPLY, who, f"{who} replied {one_line(how)}: {said}")


def says_only_yes(text: str, *, signed_as: str) -> bool:
    """Whether a mail says no more than that it came, with a greeting, a time and a signature."""
    known = _COURTESIES | set(_WORD.findall(_folded(signed_as)))
    words = _WORD.findall(_TIME_OF_DAY.sub("", _folded(text)))
    is_plain = all(word in known or _YES.fullmatch(word) for word in words)
    return is_plain and "?" not in text and not _NO.search(text.upper())


def added_to(original: str, quote: str) -> str:
    """The lines of a quote that are not the original's, wherever the quote breaks its lines."""
    letters, position, added = "".join(original.split()), 0, []
    for line in quote.split("\n"):
        own = "".join(line.split())
        if letters.startswith(own, position):
            position += len(own)
        elif len(own) >= _SURELY_QUOTED and own in letters:
            position = max(letters.find(own, position), letters.find(own)) + len(own)
        else:
            added.append(line)
    return "\n".join(added)


def added_to_subject(original: str, subject: str) -> str:
    """The subject of a reply, if it has words that the original's has not."""
    known = {*_WORD.findall(_folded(original)), *_COURTESIES}
    new = (word for word in _WORD.findall(_folded(subject)) if not _YES.fullmatch(word))
    # A mail program may cut a long subject short, even in the middle of a word.
    return "" if all(any(each.startswith(word) for each in known) for word in new) else subject


def stated_time(text: str) -> str | None:
    """The time of day that a reply gives in UTC, as HH:MM, if it gives just one."""
    times = {found.groups() for found in _TIME_OF_DAY.finditer(text.upper())}
    return "{:0>2}:{}".format(*times.pop()) if len(times) == 1 else None


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFD", text.upper())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))

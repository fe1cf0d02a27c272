"""AFTN messages in IA-5 form, over a circuit."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Literal

from pydantic import Field, field_validator

from adapters.aftn.service import ServiceMessages
from adapters.circuit import CircuitAdapter, CircuitSettings
from adapters.wmo import label_line, sequence_number
from gateway.contract import Context, Product

_LINE = 69
_ADDRESSEES_PER_LINE = 7
# With 21 addressees the rest of a message is 234 characters, so it stays within 2,100.
_MOST_TEXT = 1800
_PART_LINE = len("//END PART 9999/9999//\r\n")

_STAND_INS = str.maketrans(
    {
        **dict.fromkeys("*_~•·\u2010\u2011\u2012\u2013\u2014\u2212", "-"),
        **dict.fromkeys('"`«»\u2018\u2019\u201c\u201d\u2032', "'"),
        **dict.fromkeys("\\|\u2044", "/"),
        **dict.fromkeys("[{", "("),
        **dict.fromkeys("]}", ")"),
        **dict.fromkeys("!¡", "."),
        **dict.fromkeys("\u02bb\u02bc", "'"),  # The Hawaiian and Samoan glottal stop.
        **{"$": "=", "&": "+", ";": ",", "@": "(AT)", "#": "NO.", "%": " PCT", "°": " DEG "},
        **{"±": "+/-", "Æ": "AE", "Œ": "OE", "Ø": "O"},
    }
)
_COMPARISONS = {
    "en": {">": "MORE THAN", "<": "LESS THAN", "≥": "AT LEAST", "≤": "AT MOST"},
    "es": {">": "MAS DE", "<": "MENOS DE", "≥": "AL MENOS", "≤": "COMO MAXIMO"},
}
_COMPARISON = re.compile(r" ?([<>≥≤]) ?(?=\.?\d)")
_ZONE_RANGE = re.compile(r"(?:(?<=[CZ-]\d{3})|(?<=^\d{3}))>(?=\d{3}-)")
_FRACTION = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")
_OUTSIDE_THE_SET = re.compile(r"[^A-Z0-9 \-?:().,'=/+]")
# Matches where a space breaks up what a switch would take for the start or end of a message.
_SIGNAL = re.compile(r"ZCZ(?=C)|NNN(?=N)|\+:\+(?=:)|,,,(?=,)|/(?=/END PART)")

Priority = Literal["SS", "DD", "FF", "GG", "KK"]


class AftnSettings(CircuitSettings):
    origin: str
    """Your own AFTN address, of eight letters."""
    circuit_id: str = Field(default="TGA", pattern=r"^[A-Z]{3}$")
    """The three capital letters before each message's sequence number."""
    priority: Priority = "GG"
    """The priority of actual bulletins. Agree it with your AFTN centre. `SS` is sent without alarm
    bells."""
    test_priority: Priority = "GG"
    """The priority of tests and exercises, which must not borrow a warning's urgency."""
    sequence_digits: Literal[3, 4] = 4
    """How many digits the sequence number has."""

    @field_validator("origin")
    @classmethod
    def _is_an_address(cls, origin: str) -> str:
        return AftnAdapter.clean_address(origin)


class AftnAdapter(CircuitAdapter[AftnSettings]):
    """AftnAdapter sends each bulletin as AFTN messages, in as many parts as it needs."""

    settings_model = AftnSettings
    address_column = "aftn"
    exclusive = True
    batch_size = 21

    def __init__(self, settings: AftnSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._service_messages = ServiceMessages(context.alarm)

    @classmethod
    def clean_address(cls, address: str) -> str:
        letters = "".join(address.split())
        if not re.fullmatch(r"[A-Za-z]{8}", letters) or _SIGNAL.search(letters.upper()):
            raise ValueError(f"{address!r} is not one AFTN address of eight letters, as XXXXYMYX")
        return letters.upper()

    def data_received(self, data: bytes) -> None:
        self._service_messages.feed(data)

    async def close(self) -> None:
        await super().close()
        self._service_messages.close()

    async def frame(self, product: Product, addresses: Sequence[str]) -> bytes:
        settings, now = self.settings, datetime.now(UTC)
        priority = settings.test_priority if product.label else settings.priority
        addressees = "\r\n".join(
            " ".join(addresses[at : at + _ADDRESSEES_PER_LINE])
            for at in range(0, len(addresses), _ADDRESSEES_PER_LINE)
        )
        messages = []
        for text in _parts(product):
            number = await sequence_number(self.context, settings.sequence_digits)
            messages.append(
                f"\x01{settings.circuit_id}{number} {now:%d%H%M%S}\r\n"
                f"{priority} {addressees}\r\n"
                f"{now:%d%H%M} {settings.origin}\r\n"
                f"\x02{text}\x0b\x03"
            )
        return "".join(messages).encode("ascii")


def _parts(product: Product) -> list[str]:
    """The text of each message. Parts travel apart, so each shows the label."""
    language = product.bulletin.language
    label = "".join(_lines(label_line(product), language)) if product.label else ""
    lines = _lines(product.text, language)
    if len(whole := label + "".join(lines)) <= _MOST_TEXT:
        return [whole]
    parts = [label]
    for line in lines:
        if len(parts[-1]) + len(line) + _PART_LINE > _MOST_TEXT:
            parts.append(label)
        parts[-1] += line
    total = len(parts)
    numbers = [*(f"{number:02}" for number in range(1, total)), f"{total:02}/{total:02}"]
    return [f"{part}//END PART {number}//\r\n" for part, number in zip(parts, numbers, strict=True)]


def _lines(text: str, language: str) -> list[str]:
    lines = []
    for written in text.removesuffix("\n").split("\n"):
        line = _transliterate(written, language).rstrip()
        folded = textwrap.wrap(line, _LINE, break_on_hyphens=False) if len(line) > _LINE else [line]
        lines += [f"{piece}\r\n" for piece in folded]
    return lines


def _transliterate(line: str, language: str) -> str:
    words = _COMPARISONS.get(language, _COMPARISONS["en"])
    # A hyphen would turn a range of zones into a list of its two ends.
    line = _ZONE_RANGE.sub(" TO ", line.expandtabs())
    line = line.replace(">=", "≥").replace("<=", "≤")
    line = _COMPARISON.sub(lambda found: f" {words[found[1]]} ", line)
    line = unicodedata.normalize("NFKD", _FRACTION.sub(" ", line)).upper()
    line = "".join(sign for sign in line if unicodedata.category(sign) not in ("Mn", "Cf"))
    line = line.translate(_STAND_INS).replace("<", "(").replace(">", ")")
    return _SIGNAL.sub(r"\g<0> ", _OUTSIDE_THE_SET.sub("?", line))

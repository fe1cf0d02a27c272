"""Text as people save it: in whichever encoding, with whatever white space."""

import codecs
import re

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Which bytes in four are mostly zero when Latin text is saved without a mark.
_ZERO_PATTERNS = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
_ESCAPED_AS_CP1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_ESCAPED = re.compile("[\udc80-\udcff]")
# Letters in a row as Cyrillic, Greek or CJK code pages write them, and as Western words never do.
_OTHER_SCRIPT = re.compile(rb"[\xa1-\xfe]{4,}|(?:[\x81-\x9f\xa1-\xc6][\x40-\xfe]){3,}")


def decode(data: bytes) -> str:
    """Reads UTF-8, UTF-16 or UTF-32, with or without a mark, or else cp1252. Never fails."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data[len(mark) :].decode(encoding, "replace")
    if wide := _wide_encoding(data[:4096]):
        return data.decode(wide, "replace")
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode()
    except UnicodeDecodeError:
        return _decode_legacy(data)


def garbled_line(data: bytes) -> int | None:
    """The first line that `decode` reads as cp1252 though it is in another script's code page."""
    if data.isascii() or decode(data) != data.decode("cp1252", "replace"):
        return None
    for run in _OTHER_SCRIPT.finditer(data):
        if len(set(run[0])) > 2:  # not a rule of dashes or dots
            return len(data[: run.end()].splitlines())
    return None


def squeeze(text: str) -> str:
    """One line with single spaces."""
    return " ".join(text.split())


def one_line(text: str) -> str:
    """One line of printable text, which any store can hold."""
    return squeeze("".join(c if c.isprintable() else " " for c in text))


def _wide_encoding(sample: bytes) -> str | None:
    if 0 not in sample:
        return None
    first, second, third, fourth = (2 * sample[i::4].count(0) > len(sample[i::4]) for i in range(4))
    return _ZERO_PATTERNS.get((first, second, third, fourth))


def _decode_legacy(data: bytes) -> str:
    """One stray byte in a UTF-8 file must not garble all its other accents."""
    text = data.decode("utf-8", "surrogateescape")
    non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    if 2 * len(_ESCAPED.findall(text)) > non_ascii:
        return data.decode("cp1252", "replace")
    return text.translate(_ESCAPED_AS_CP1252)

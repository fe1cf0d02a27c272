"""Finds the products in a file, and takes off what circuits wrap around them."""

import re
from collections.abc import Iterator
from itertools import pairwise

from gateway.bulletin.heading import AWIPS_ID, HEADING, opens_as_reply
from gateway.bulletin.page import fold
from gateway.bulletin.times import STAMP
from gateway.common.text import decode

MAX_BYTES = 256 * 1024

_RECORD = re.compile(rb"[\r\n]*+(\d{8})(?:AN|BI|FX|00|01)(?=[\x01\r\n])")
_LINE_END = re.compile(r"(?<!\r)\r++\n")
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufeff\ufffe\uffff]")
_CONTROL_BYTES = bytes(byte for byte in range(128) if _CONTROLS.match(chr(byte)))
_ENVELOPE = re.compile(
    r"[\x01\x03\x17\n](?:(?<!\n)[\x01\x03\x17]*+|[ \t]*+(?:(?=ZCZC\b)|NNNN[ \t]*+$))", re.I | re.M
)
_FRAMING_LINE = re.compile(
    r"ZCZC\b.{0,40}|NNNN"
    r"|\d{3,5}"  # a sequence number
    r"|\d{8}(?:AN|BI|FX|00|01)|[#*]{4}\d{9,10}[#*]{4}"  # a length
    r"|(?:SS|DD|FF|GG|KK)(?: [A-Z]{8}){1,7}|\d{6} [A-Z]{8}",  # AFTN addressees and origin
    re.IGNORECASE,
)
_HEADING_LINE = re.compile(f"\n{HEADING.pattern}", HEADING.flags)
_DOUBLED = re.compile(r".{0,198}+\n\n")
_ISSUER = re.compile(r"WARNING CENT|WEATHER SERVICE|CENTRO |NWS ")
_CONTINUATION = re.compile(r"^[ \t]*+(?:\$\$|[A-Z]{2}[CZ]\d{3}[->])", re.MULTILINE)
# Enough for a title and date line that stand after a long UGC.
_LOOKAHEAD_LINES = 80
# India's centre writes this many lines down to its date line.
_TOP_LINES = 8
_MONTH_OF_DDHHMM = 310000


def split(data: bytes) -> list[str]:
    """Each product without its framing. Text with no heading comes back as a piece of its own."""
    pieces = []
    for record in _records(data):
        for envelope in filter(str.strip, _envelopes(_with_line_feeds(decode(record)))):
            pieces += [unframe(piece) for piece in _products(_without_controls(envelope))]
    return [piece for piece in pieces if piece]


def unframe(text: str) -> str:
    """The text from its first line to its last, with each line ending in LF."""
    text = _without_controls(_with_line_feeds(text))
    start, end = 0, len(text)
    while start < end and _is_framing(text[start : (stop := text.find("\n", start) + 1 or end)]):
        start = stop
    while start < end and _is_trailer(text[(stop := text.rfind("\n", 0, end)) + 1 : end]):
        end = max(stop, 0)
    text = text[start:end]
    # NWWS doubles every line feed.
    while _DOUBLED.match(text) and text.count("\n") == 2 * text.count("\n\n"):
        text = text.replace("\n\n", "\n")
    return text and text + "\n"


def _without_controls(text: str) -> str:
    if text.isascii():  # much faster than the pattern
        return text.encode().translate(None, _CONTROL_BYTES).decode()
    return _CONTROLS.sub("", text)


def _with_line_feeds(text: str) -> str:
    if "\r" not in text:
        return text
    if "\n" not in text:
        text = text.replace("\r\r", "\r") if text.count("\r") == 2 * text.count("\r\r") else text
    return _LINE_END.sub("\n", text).replace("\n\r", "\n").replace("\r", "\n")


def _is_framing(line: str) -> bool:
    line = line.strip()
    return not line or bool(_FRAMING_LINE.fullmatch(line))


def _is_trailer(line: str) -> bool:
    return line.strip().upper() in ("", "NNNN")


def _records(data: bytes) -> Iterator[bytes]:
    """WMO length-prefixed records. A length is trusted only if another record follows it."""
    start = 0
    while prefix := _RECORD.match(data, start):
        end = prefix.end() + int(prefix[1])
        if not (_RECORD.match(data, end) or data[end : end + 8] == b"00000000"):
            break
        yield data[prefix.end() : end]
        start = end
    yield data[start:]


def _envelopes(text: str) -> list[str]:
    """Cuts at SOH, ETX, ZCZC and NNNN, but not where a stray one stands inside a product."""
    if not (marks := list(_ENVELOPE.finditer(text))):
        return [text]
    envelopes: list[list[str]] = []
    start, opened, in_product = 0, True, False
    for mark in (*marks, None):
        part = text[start : mark.start() if mark else None]
        headed = bool(_HEADING_LINE.search("\n" + _without_controls(part)))
        if in_product and not opened and not headed and _CONTINUATION.search(part):
            envelopes[-1].append(part)
        else:
            envelopes.append([part])
            in_product = headed
        if mark:
            start = mark.end()
            opened = "\x01" in mark[0] or text[start : start + 4].upper() == "ZCZC"
    return ["".join(parts) for parts in envelopes]


def _products(text: str) -> Iterator[str]:
    """Cuts at each heading that begins a product rather than quotes one."""
    starts = [found.start() for found in _HEADING_LINE.finditer("\n" + text)]
    if len(starts) == 1 and all(map(_is_framing, text[: starts[0]].split("\n"))):
        yield text  # the usual case, and on the way to the first delivery
        return
    lines = text.split("\n")
    rows = [row for row, line in enumerate(lines) if line.strip()]
    keys = [fold(lines[row]).strip() for row in rows]
    headings = [at for at, row in enumerate(rows) if HEADING.match(lines[row])]
    start, own, in_reply = 0, None, opens_as_reply(keys)
    for at, end in pairwise([*headings, len(keys)]):
        top = at
        while top > start and _is_framing(keys[top - 1]):
            top -= 1
        following = keys[at + 1 : min(end, at + _LOOKAHEAD_LINES)]
        framed = top < at or at == 0
        quoted = in_reply and not (own and _is_later(keys[at], own))
        if framed or (not quoted and _begins_product(keys[at - 1], following, own is None)):
            yield "\n".join(lines[rows[start] : rows[top]])
            start, own = top, keys[at]
            in_reply = own.startswith("BM") or opens_as_reply(following)
    if rows:
        yield "\n".join(lines[rows[start] :])


def _is_later(heading: str, other: str) -> bool:
    """A reply cannot quote what was issued after it."""
    ahead = int(heading.split()[2]) - int(other.split()[2])
    return 0 < ahead % _MONTH_OF_DDHHMM < _MONTH_OF_DDHHMM // 2


def _begins_product(previous: str, following: list[str], is_first: bool) -> bool:
    """Whether a heading with no framing before it has a product of its own after it."""
    if not following:
        return False
    if previous == "$$":
        return not _CONTINUATION.match(following[0])
    if any(key.startswith("ISSUED AT") and STAMP.search(key) for key in following[:_TOP_LINES]):
        return True
    if AWIPS_ID.fullmatch(following[0]):
        return is_first or _has_masthead(following) or opens_as_reply(following)
    return _has_masthead(following if is_first else following[:5])


def _has_masthead(keys: list[str]) -> bool:
    for at, key in enumerate(keys):
        if key == "$$":
            break
        if _ISSUER.search(key) and STAMP.search(" ".join(keys[at : at + 3])):
            return True
    return False

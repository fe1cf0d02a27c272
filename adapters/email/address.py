"""Email addresses, in the one form that is safe in a command and in a header."""

import re
from email.utils import formataddr
from functools import lru_cache

_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~-]+"
_LABEL = r"(?!-)[A-Za-z0-9-]{1,63}(?<!-)"
_PLAIN = re.compile(
    rf"(?=[^@]{{1,64}}@.{{1,189}}\Z){_ATOM}(?:\.{_ATOM})*@(?:(?:{_LABEL}\.)+{_LABEL}|localhost)"
)
_NAMED = re.compile(r"([^<>@\r\n]*)<([^<>]*)>")


def is_plain(address: str) -> bool:
    return _PLAIN.fullmatch(address) is not None


def clean(text: str) -> str:
    """The bare address in lower case, so that two spellings of one mailbox get one copy."""
    address = _split(text)[1].lower().removeprefix("mailto:")
    if not address.isascii():
        address = _in_ascii(address)
    if not is_plain(address):
        raise ValueError(f"{text!r} is not one email address such as desk@example.org")
    return address


@lru_cache
def as_sender(text: str) -> tuple[str, str]:
    """The address as a From header shows it, and its domain."""
    return formataddr((_split(text)[0], clean(text))), clean(text).rpartition("@")[2]


def _split(text: str) -> tuple[str, str]:
    named = _NAMED.fullmatch(text.strip())
    return (named[1].strip(' "'), named[2].strip()) if named else ("", text.strip())


def _in_ascii(address: str) -> str:
    mailbox, _, domain = address.rpartition("@")
    if not mailbox.isascii():
        raise ValueError(f"{address!r} has characters outside ASCII before the @")
    try:
        return f"{mailbox}@{domain.encode('idna').decode()}"
    except UnicodeError:
        raise ValueError(f"{address!r} does not end in a domain name") from None

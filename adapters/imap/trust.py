"""Decides whether a mail really comes from one of the senders. Anyone can write any From line."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from email.utils import getaddresses
from itertools import dropwhile, takewhile
from typing import NamedTuple

import authres
import dkim
from dkim.util import InvalidTagValueList, parse_tag_value

from adapters.imap.keys import Keys, NoKey
from adapters.imap.settings import ImapSettings
from gateway.contract import Mail

_MOST_SIGNATURES = 3
_RESULTS = "authentication-results"
# For each method, the properties in which a server names the domain that it has checked.
_CHECKED = {"dkim": ("d", "i"), "dmarc": ("from",), "spf": ("mailfrom",)}
_SILENT = logging.Logger("dkim", logging.CRITICAL + 1)


def author_of(mail: Mail) -> tuple[str, str]:
    """The name and address in the From line. Both are empty unless there is exactly one."""
    authors = getaddresses(mail.headers("From"))
    return (authors[0][0], authors[0][1].lower()) if len(authors) == 1 else ("", "")


class Judgement(NamedTuple):
    doubt: str | None
    """Why the mail may be forged, or None if it is proved to be a sender's."""
    key_names: tuple[str, ...] = ()
    """The keys in DNS on which that depends. Look them up, and then judge again."""


class Trust:
    """Trust checks a mail's author against the `senders`, and then looks for proof. It blocks."""

    def __init__(self, settings: ImapSettings) -> None:
        self._senders = settings.senders
        self._server = (settings.trusted_server or "").lower()
        self.keys = Keys(settings.dkim_keys, settings.nameserver)

    def is_sender(self, address: str) -> bool:
        domain = f"@{address.partition('@')[2]}"
        return address in self._senders or domain in self._senders

    def judge(self, mail: Mail, raw: bytes) -> Judgement:
        """Whether the mail is proved to be a sender's, by the keys that are at hand."""
        if not (address := author_of(mail)[1]):
            return Judgement("it does not name exactly one author")
        if not self.is_sender(address):
            return Judgement("that is not one of the `senders`")
        domain = address.partition("@")[2]
        own = {n: tags for n, tags in _signatures(mail) if _covers(tags.get("d", ""), domain)}
        # A server passes a signature of part of the body, whatever was added after that part.
        if not any("l" in tags for tags in own.values()) and self._is_vouched_for(mail, domain):
            return Judgement(None)
        faults, names = [], []
        for number in list(own)[:_MOST_SIGNATURES]:
            faults.append(self._fault(raw, number, own[number]))
            if not self.keys.is_given(name := _key_name(own[number])):
                names.append(name)
            elif not faults[-1]:
                return Judgement(None)
        unvouched = f", and {self._server} does not vouch for it" if self._server else ""
        first = next(filter(None, faults), f"it has no DKIM signature of {domain}")
        return Judgement(first + unvouched if all(faults) else None, tuple(names))

    def _fault(self, raw: bytes, number: int, tags: dict[str, str]) -> str | None:
        if "l" in tags:
            return "its DKIM signature does not cover the whole body"
        if "from" not in (name.strip() for name in tags.get("h", "").split(":")):
            return "its DKIM signature does not cover the From line"
        if tags.get("a") != "rsa-sha256":
            return "its DKIM signature is not made with rsa-sha256"
        try:
            record = self.keys.record(_key_name(tags))
        except NoKey as error:
            return f"its DKIM signature cannot be checked: {error}"
        with suppress(Exception):  # The library lets a bad signature fail in many ways.
            if dkim.DKIM(raw, logger=_SILENT).verify(number, lambda *_, **__: record):
                return None
        return "its DKIM signature does not match: it is forged, or was changed on the way"

    def _is_vouched_for(self, mail: Mail, domain: str) -> bool:
        for result in _results_from(self._server, mail):
            names = _CHECKED.get(result.method.lower(), ()) if result.result == "pass" else ()
            checked = (each.value for each in result.properties if each.name in names)
            if any(_covers(value.rpartition("@")[2].lower(), domain) for value in checked):
                return True
        return False


def _signatures(mail: Mail) -> Iterator[tuple[int, dict[str, str]]]:
    """The tags of each signature in lower case, with its place among the signatures."""
    for number, header in enumerate(mail.headers("DKIM-Signature")):
        with suppress(InvalidTagValueList):
            tags = parse_tag_value(header.encode(errors="replace"))
            yield number, {name.decode(): value.decode().lower() for name, value in tags.items()}


def _key_name(tags: dict[str, str]) -> str:
    return f"{tags.get('s')}._domainkey.{tags['d']}"


def _covers(signer: str, domain: str) -> bool:
    """A domain may sign for its own addresses, and for those of the domains under it."""
    return "." in signer and (signer == domain or domain.endswith(f".{signer}"))


def _results_from(server: str, mail: Mail) -> Iterator[authres.AuthenticationResult]:
    """Only the topmost headers count, since the author may have written any that stand lower."""
    from_the_first = dropwhile(lambda field: field[0].lower() != _RESULTS, mail.message.items())
    for _, value in takewhile(lambda field: field[0].lower() == _RESULTS, from_the_first):
        with suppress(authres.AuthResError):
            header = authres.AuthenticationResultsHeader.parse_value(str(value)[:4096])
            if server and header.authserv_id.lower() == server:
                yield from header.results

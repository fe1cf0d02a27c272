"""The public keys of senders' domains: from the settings, or else from DNS."""

from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address

import dkim
import dns.exception
import dns.resolver

_LOOK_UP_SECONDS = 3
_KEYS_KEPT = 64


class NoKey(Exception):
    """A key cannot be had. The text says why."""


def fault_in_record(record: str) -> str | None:
    try:
        dkim.evaluate_pk(b"", record.encode())
    except Exception as error:  # The library lets a bad record fail in many ways.
        return type(error).__name__
    return None


def nameserver_at(text: str) -> tuple[str, int]:
    """The address and port in "192.0.2.1", "192.0.2.1:5353" or "[2001:db8::1]:5353"."""
    with suppress(ValueError):
        return str(ip_address(text)), 53
    host, _, port = text.rpartition(":")
    with suppress(ValueError):
        if 0 < int(port) < 65536:
            return str(ip_address(host.strip("[]"))), int(port)
    raise ValueError("must be an IP address, such as 192.0.2.1 or 192.0.2.1:5353")


class Keys:
    """Keys looks records up, and falls back on the last answer while DNS is failing. It blocks."""

    def __init__(self, given: Mapping[str, str], nameserver: str | None) -> None:
        self._given = given
        self._nameserver = nameserver
        self._known: dict[str, bytes] = {}

    def record(self, name: str) -> bytes:
        name = name.lower().rstrip(".")
        if name in self._given:
            return self._given[name].encode()
        try:
            answer = self._resolver().resolve(f"{name}.", "TXT", lifetime=_LOOK_UP_SECONDS)
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            self._known.pop(name, None)
            raise NoKey(f"DNS has no key at {name}") from None
        except (dns.exception.DNSException, OSError):
            if name in self._known:
                return self._known[name]
            raise NoKey(f"DNS did not answer for the key at {name}") from None
        records = [b"".join(each.strings) for each in answer]
        self._known[name] = record = max(records, key=lambda each: b"p=" in each)
        if len(self._known) > _KEYS_KEPT:
            del self._known[next(iter(self._known))]
        return record

    def _resolver(self) -> dns.resolver.Resolver:
        resolver = dns.resolver.Resolver(configure=not self._nameserver)
        if self._nameserver:
            host, resolver.port = nameserver_at(self._nameserver)
            resolver.nameservers = [host]
        return resolver

"""The public keys of senders' domains: from the settings, or else from DNS."""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from ipaddress import ip_address
from threading import Lock

import dkim
import dns.exception
import dns.resolver

_ANSWER_SECONDS = 3  # for one server
_LOOK_UP_SECONDS = 5  # which leaves time to ask a second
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
    """Keys gives the records of the settings, and those that DNS last gave for other names."""

    def __init__(self, given: Mapping[str, str], nameserver: str | None) -> None:
        self._given = given
        self._nameserver = nameserver
        self._known: dict[str, bytes] = {}
        self._absent = deque[str](maxlen=4 * _KEYS_KEPT)
        self._lock = Lock()

    def is_given(self, name: str) -> bool:
        return name in self._given

    def is_unanswered(self, name: str) -> bool:
        """Whether DNS has yet to say anything of this name."""
        with self._lock:
            return name not in self._known and name not in self._absent

    def record(self, name: str) -> bytes:
        """It never asks DNS, so call `look_up` first for a name that is not given."""
        if name in self._given:
            return self._given[name].encode()
        with self._lock:
            if name in self._known:
                return self._known[name]
            fault = "has no key" if name in self._absent else "did not answer for the key"
        raise NoKey(f"DNS {fault} at {name}")

    def look_up(self, name: str) -> None:
        """Ask DNS, which blocks. While DNS is failing, its last answer stands."""
        try:
            answer = self._resolver().resolve(f"{name}.", "TXT", lifetime=_LOOK_UP_SECONDS)
        except (dns.resolver.NXDOMAIN, dns.resolver.NoAnswer):
            with self._lock:
                self._known.pop(name, None)
                self._absent.append(name)
            return
        except (dns.exception.DNSException, OSError, ValueError):
            return
        records = [b"".join(each.strings) for each in answer]
        with self._lock:
            self._known[name] = max(records, key=lambda each: b"p=" in each)
            if len(self._known) > _KEYS_KEPT:
                del self._known[next(iter(self._known))]

    def _resolver(self) -> dns.resolver.Resolver:
        resolver = dns.resolver.Resolver(configure=not self._nameserver)
        resolver.timeout = _ANSWER_SECONDS
        if self._nameserver:
            host, resolver.port = nameserver_at(self._nameserver)
            resolver.nameservers = [host]
        return resolver

"""Chooses the proxy for an outgoing HTTP request, from the usual environment variables.

aiohttp's `trust_env` is not used. It looks at the environment and at `.netrc` in a thread for each
request, and would send a login that it found there to a receiver.
"""

import os
import re
from collections.abc import Mapping
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit

_USUAL_PORTS = {"http": 80, "https": 443}
_HOST_AND_PORT = re.compile(r"(\[.*\]|[^:]*):([0-9]+)")


class Proxies:
    """Proxies holds `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY` as they were when it was made."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        def read(name: str) -> str:
            return environment.get(name, environment.get(name.upper(), "")).strip()

        self.warnings: list[str] = []
        """One for each proxy that cannot be used. None repeats its URL, which may hold a login."""
        self._exceptions = read("no_proxy").lower().replace(",", " ").split()
        self._by_scheme: dict[str, str] = {}
        for scheme in _USUAL_PORTS:
            if not (text := read(f"{scheme}_proxy")):
                continue
            url = text if "://" in text else f"http://{text}"
            if _is_usable(url):
                self._by_scheme[scheme] = url
            else:
                self.warnings.append(
                    f"{scheme.upper()}_PROXY is ignored, because it is not of the form "
                    "http://host:port or http://user:password@host:port"
                )

    def for_url(self, url: str) -> str | None:
        """Return the proxy's URL, or None to go direct. Never log it: it may hold a login."""
        if not self._by_scheme:
            return None
        target = urlsplit(url)
        if not (proxy := self._by_scheme.get(target.scheme)):
            return None
        host = (target.hostname or "").rstrip(".")
        # A proxy on another machine would reach its own loopback, and not ours.
        if is_loopback(host) and not is_loopback(urlsplit(proxy).hostname or ""):
            return None
        port = target.port or _USUAL_PORTS[target.scheme]
        return None if any(_covers(entry, host, port) for entry in self._exceptions) else proxy


def is_loopback(host: str) -> bool:
    """Say whether a name or an IP address means this machine, without looking it up."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _is_usable(proxy: str) -> bool:
    try:
        url = urlsplit(proxy)
        has_address = bool((url.hostname or "").encode("idna")) and url.port != 0
    except ValueError:
        return False
    # What follows the port is most likely the rest of a password that holds a `/`, `?` or `#`.
    rest = url.path.strip("/") + url.query + url.fragment
    return url.scheme in _USUAL_PORTS and has_address and not rest


def _covers(entry: str, host: str, port: int) -> bool:
    """An entry of `NO_PROXY` is `*`, a domain, an IP address or a network, perhaps with a port."""
    if with_port := _HOST_AND_PORT.fullmatch(entry):
        if int(with_port[2]) != port:
            return False
        entry = with_port[1]
    try:
        return ip_address(host) in ip_network(entry.strip("[]"), strict=False)
    except ValueError:
        return entry == "*" or f".{host}".endswith(f".{entry.strip('*.')}")

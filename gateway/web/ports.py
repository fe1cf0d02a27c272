"""Opens the port of a listener, or alarms while another program has it."""

import asyncio
import errno
import os
import socket
from contextlib import ExitStack

from gateway.common.errors import GatewayError
from gateway.config.model import Listener
from gateway.monitoring.alarms import Alarms, Kind

BACKLOG = 1024
RETRY_SECONDS = 1

_NOT_ON_THIS_MACHINE = (errno.EAFNOSUPPORT, errno.EADDRNOTAVAIL)


async def open_port(name: str, where: Listener, alarms: Alarms | None) -> list[socket.socket]:
    """Return the listening sockets. If there are none, alarm, or raise if there are no `alarms`."""
    subject = f"{name} listener"
    try:
        sockets = await asyncio.to_thread(_listen, where)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        message = f"http.{name}: cannot listen on {where}: {reason}"
        if alarms is None:
            raise GatewayError(message) from None
        alarms.hold(Kind.CONFIGURATION, subject, f"{message}; it is tried every second")
        return []
    if alarms:
        alarms.clear(Kind.CONFIGURATION, subject)
    return sockets


def _listen(where: Listener) -> list[socket.socket]:
    """A name such as localhost can stand for an IPv6 address that this machine does not have."""
    found = dict.fromkeys(socket.getaddrinfo(*where, type=socket.SOCK_STREAM))
    sockets, failures = [], []
    with ExitStack() as opened:
        for family, *_, address in found:
            try:
                listener = socket.create_server(address, family=family, backlog=BACKLOG)
                sockets.append(opened.enter_context(listener))
            except OSError as error:
                failures.append(error)
                if error.errno not in _NOT_ON_THIS_MACHINE or len(failures) == len(found):
                    raise
        opened.pop_all()
    return sockets

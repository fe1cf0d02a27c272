"""Runs mock receivers as a process of their own."""

import asyncio
import json
import os
import re
import signal
import sys
from contextlib import AsyncExitStack
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from gateway.mocks import RECEIVERS, Arrival, Behaviour, Receiver, SmtpReceiver
from gateway.mocks.file import FileReceiver
from gateway.mocks.imap import ImapMailbox

_KINDS = RECEIVERS | {ImapMailbox.kind: ImapMailbox}
"""The mailbox makes a folder, so it runs only when it is named."""
_JSON_FIELDS = ("kind", "address", "subject", "key", "time", "text")


async def serve(
    wanted: list[str], host: str, behaviour: str, delay: float, refuse: list[str], as_json: bool
) -> None:
    """Serve until interrupted. A mistake in the arguments raises `ValueError`."""
    if behaviour not in list(Behaviour):
        raise ValueError(f"{behaviour!r} is no behaviour; choose from {', '.join(Behaviour)}")
    refusals = dict(map(_refusal, refuse))
    receivers = [_receiver_and_port(text) for text in wanted or RECEIVERS]
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with AsyncExitStack() as stack:
        for receiver, port in receivers:
            receiver.behaviour, receiver.delay = Behaviour(behaviour), delay
            receiver.on_arrival = partial(_print_arrival, receiver, as_json)
            receiver.on_error = partial(_print_error, receiver)
            if isinstance(receiver, SmtpReceiver):
                receiver.refusals = refusals
            await stack.enter_async_context(await _start(receiver, host, port))
            print(f"{receiver.kind} mock {_doing(receiver)}", file=sys.stderr)
        await stop.wait()


async def _start(receiver: Receiver, host: str, port: int) -> Receiver:
    try:
        return await receiver.start(host, port)
    except OSError as error:
        if isinstance(receiver, FileReceiver):
            raise ValueError(f"cannot watch {receiver.folder}: {error.strerror}") from None
        raise ValueError(
            f"cannot listen on {host}:{port}: {os.strerror(error.errno or 0)}; "
            f"name another port, as in {receiver.kind}:{receiver.default_port + 1}"
        ) from None


def _doing(receiver: Receiver) -> str:
    if isinstance(receiver, FileReceiver):
        return f"watching {receiver.folder}"
    listening = f"listening on {receiver.host}:{receiver.port}"
    if isinstance(receiver, ImapMailbox):
        return f"{listening}; copy a bulletin into {receiver.folder}/ to mail it as the centre"
    return listening


def _receiver_and_port(text: str) -> tuple[Receiver, int]:
    kind, _, port = text.partition(":")
    if kind not in _KINDS:
        raise ValueError(f"{kind!r} is no kind of receiver; choose from {', '.join(_KINDS)}")
    if kind == FileReceiver.kind:
        return FileReceiver(Path(port) if port else None), 0
    if port and not (port.isdecimal() and int(port) < 65536):
        raise ValueError(f"the port in {text!r} must be a number from 0 to 65535")
    return _KINDS[kind](), int(port or _KINDS[kind].default_port)


def _refusal(text: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"(.+@[^=]+)(?:=([45]\d\d))?", text)):
        raise ValueError(f"--refuse takes desk@example.org or desk@example.org=450, not {text!r}")
    return found[1].lower(), f"{found[2] or 550} Refused by the mock"


def _print_arrival(receiver: Receiver, as_json: bool, arrival: Arrival) -> None:
    receiver.arrivals.clear()  # The process may run for days.
    if as_json:
        line = json.dumps({name: getattr(arrival, name) for name in _JSON_FIELDS})
    else:
        clock = datetime.fromtimestamp(arrival.time, UTC).strftime("%H:%M:%S.%f")[:-3]
        line = f"{clock}Z  {arrival.kind:<7} {arrival.address or arrival.key}  {arrival.subject}"
        line = "".join(letter if letter.isprintable() else " " for letter in line)
    print(line, flush=True)


def _print_error(receiver: Receiver, error: str) -> None:
    receiver.errors.clear()
    print(f"{receiver.kind} protocol error: {error}", file=sys.stderr)

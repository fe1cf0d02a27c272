"""SMTP and HTTP receivers in a process of their own, doing as little as they can."""

import asyncio
import json
import sys
import time
from dataclasses import dataclass

import uvloop


class _Tally:
    """Counts arrivals at addresses that hold a mark, and prints the result once all have come."""

    delay = 0.0
    wanted = 0
    mark = b""

    def expect(self, count, delay, mark):
        self.wanted, self.delay, self.mark = count, delay, mark.encode()
        self.seen, self.first = set(), None

    def arrived(self, address):
        if self.wanted and self.mark in address:
            now = time.monotonic()
            self.first = self.first or now
            self.seen.add(address)
            if len(self.seen) == self.wanted:
                self.wanted = 0
                print(json.dumps([self.first, now]), flush=True)


TALLY = _Tally()


class _Receiver(asyncio.Protocol):
    def connection_made(self, transport):
        self.transport, self.buffer = transport, b""

    def answer(self, address, reply):
        TALLY.arrived(address)
        if TALLY.delay:
            asyncio.get_running_loop().call_later(TALLY.delay, self.write, reply)
        else:
            self.write(reply)

    def write(self, reply):
        if not self.transport.is_closing():
            self.transport.write(reply)


class _Smtp(_Receiver):
    """It does not offer PIPELINING, which only the gateway would use."""

    def connection_made(self, transport):
        super().connection_made(transport)
        self.in_data, self.recipient = False, b""
        transport.write(b"220 sink\r\n")

    def data_received(self, data):
        self.buffer += data
        if not self.buffer.endswith(b"\r\n.\r\n" if self.in_data else b"\r\n"):
            return
        line, self.buffer = self.buffer, b""
        verb = line[:4].upper()
        if self.in_data:
            self.in_data = False
            self.answer(self.recipient, b"250 queued\r\n")
        elif verb == b"DATA":
            self.in_data = True
            self.write(b"354 go on\r\n")
        elif verb == b"QUIT":
            self.write(b"221 bye\r\n")
            self.transport.close()
        else:
            self.recipient = line if verb == b"RCPT" else self.recipient
            self.write(b"250 ok\r\n")


class _Http(_Receiver):
    def data_received(self, data):
        self.buffer += data
        head, found, body = self.buffer.partition(b"\r\n\r\n")
        if found and len(body) >= int(head.lower().split(b"content-length:")[1].split()[0]):
            self.buffer = b""
            self.answer(head.split()[1], b"HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n")


async def _serve():
    loop = asyncio.get_running_loop()
    kinds = (_Smtp, _Http, asyncio.Protocol)
    servers = [await loop.create_server(kind, "127.0.0.1", 0, backlog=4096) for kind in kinds]
    print(json.dumps([server.sockets[0].getsockname()[1] for server in servers]), flush=True)
    while order := await asyncio.to_thread(sys.stdin.readline):
        TALLY.expect(*json.loads(order))
        print("null", flush=True)


@dataclass
class Sink:
    process: asyncio.subprocess.Process
    smtp: int = 0
    http: int = 0
    hung: int = 0
    """A port that accepts and never answers."""

    @classmethod
    async def start(cls):
        pipes = {"stdin": asyncio.subprocess.PIPE, "stdout": asyncio.subprocess.PIPE}
        sink = cls(await asyncio.create_subprocess_exec(sys.executable, __file__, **pipes))
        sink.smtp, sink.http, sink.hung = await sink._line()
        return sink

    async def time(self, send, count, *, delay=0.0, mark=""):
        """Milliseconds from calling `send` until `count` distinct addresses have had a message."""
        self.process.stdin.write(f"{json.dumps([count, delay, mark])}\n".encode())
        await self._line()
        began = time.monotonic()
        await send()
        _, last = await self._line()
        return 1000 * (last - began)

    async def close(self):
        self.process.stdin.close()
        await self.process.wait()

    async def _line(self):
        return json.loads(await asyncio.wait_for(self.process.stdout.readline(), 1800))


if __name__ == "__main__":
    uvloop.run(_serve())

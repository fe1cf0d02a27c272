"""The receiving end of HTTP, whatever is posted."""

import asyncio
import ssl
from abc import abstractmethod
from typing import Any

from aiohttp import web

from gateway.mocks.receiver import Behaviour, Receiver, reset


class HttpReceiver(Receiver):
    """HttpReceiver is the base of the mocks that take HTTP requests."""

    def __init__(self, *, tls: ssl.SSLContext | None = None, **common: Any) -> None:
        super().__init__(**common)
        self._server_tls = tls

    @property
    def url(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'https' if self._server_tls else 'http'}://{host}:{self.port}"

    @abstractmethod
    async def answer(self, request: web.BaseRequest) -> web.StreamResponse: ...

    def _protocol(self) -> asyncio.BaseProtocol:
        return _Server(self)()

    async def serve(self, request: web.BaseRequest) -> web.StreamResponse:
        await request.read()
        if self.behaviour is Behaviour.STALL:
            await self.wait_until(lambda: self.behaviour is not Behaviour.STALL, None)
        if self.delay:
            await asyncio.sleep(self.delay)
        if self.behaviour is Behaviour.ACCEPT:
            return await self.answer(request)
        if self.behaviour is Behaviour.REFUSE or not request.transport:
            return web.Response(status=503)
        if self.behaviour is Behaviour.HALF_CLOSE and request.transport.can_write_eof():
            request.transport.write_eof()
        else:
            reset(request.transport)
        return await asyncio.Future()  # cancelled when the connection ends


class _Server(web.Server):
    """Serves one connection, and tells the receiver of its start and end."""

    def __init__(self, receiver: HttpReceiver) -> None:
        super().__init__(receiver.serve, handler_cancellation=True, access_log=None)
        self._receiver = receiver

    def connection_made(self, handler: web.RequestHandler, transport: asyncio.Transport) -> None:
        super().connection_made(handler, transport)
        self._transport = transport
        self._receiver.connected(transport)

    def connection_lost(
        self, handler: web.RequestHandler, exc: BaseException | None = None
    ) -> None:
        super().connection_lost(handler, exc)
        self._receiver.disconnected(self._transport)

"""How the site has the daemon make a change, since it cannot write to the store itself."""

import asyncio
from typing import ParamSpec, TypeVar

from aiohttp import web

from gateway.common.peer import Method, Remote

P = ParamSpec("P")
T = TypeVar("T")


class RequestQueue:
    """RequestQueue passes a few requests at a time to the daemon. The rest wait on this side."""

    def __init__(self, remote: Remote, at_once: int) -> None:
        self._remote = remote
        self._slots = asyncio.Semaphore(at_once)

    async def call(self, method: Method[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        async with self._slots:
            return await self._remote.call(method, *args, **kwargs)


FORMS = web.AppKey("forms", RequestQueue)
CALLBACKS = web.AppKey("callbacks", RequestQueue)

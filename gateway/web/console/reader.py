"""The console's long reads of the store, which give way to delivery."""

import asyncio
from collections.abc import Callable
from typing import Concatenate, ParamSpec, TypeVar

from aiohttp import web

from gateway.core import Gateway
from gateway.store import StoreError, Transaction

P = ParamSpec("P")
T = TypeVar("T")

_TURN_SECONDS = 20


class Reader:
    """Searches, exports and reports take turns, so that delivery keeps the other readers."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._turn = asyncio.Lock()

    async def read(
        self, query: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        try:
            await asyncio.wait_for(self._turn.acquire(), _TURN_SECONDS)
        except TimeoutError:
            raise StoreError("it is busy with other searches") from None
        try:
            await self._gateway.right_of_way.given_up()
            return await self._gateway.database.read(query, *args, **kwargs)
        finally:
            self._turn.release()


READER = web.AppKey("reader", Reader)

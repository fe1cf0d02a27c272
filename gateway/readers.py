"""A share of the store's four readers, for work that must leave one free for delivery."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Concatenate, ParamSpec, TypeVar

from gateway.right_of_way import RightOfWay
from gateway.store import Database, StoreError, Transaction

P = ParamSpec("P")
T = TypeVar("T")


class Readers:
    def __init__(
        self, database: Database, way: RightOfWay, *, at_once: int, timeout_seconds: float
    ) -> None:
        self._database = database
        self._way = way
        self._turns = asyncio.Semaphore(at_once)
        self._timeout_seconds = timeout_seconds

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        try:
            async with asyncio.timeout(self._timeout_seconds):
                await self._turns.acquire()
        except TimeoutError:
            raise StoreError(
                f"it was busy with other requests for {self._timeout_seconds:g} s"
            ) from None
        try:
            await self._way.given_up()
            yield
        finally:
            self._turns.release()

    async def read(
        self, query: Callable[Concatenate[Transaction, P], T], *args: P.args, **kwargs: P.kwargs
    ) -> T:
        async with self.turn():
            return await self._database.read(query, *args, **kwargs)

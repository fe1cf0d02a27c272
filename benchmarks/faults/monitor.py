"""Watches `status` as an operator's monitor does, and clears alarms as an operator does."""

import asyncio
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import aiohttp

from benchmarks.faults.nodes import Node
from benchmarks.faults.verdict import Span
from tests.rig import TOKEN

_POLL_SECONDS = 0.5
_TIMEOUT = aiohttp.ClientTimeout(total=2)
_HEADERS = {"Authorization": f"Bearer {TOKEN}"}
_SECONDS_TO_GET_WELL = 30


class Monitor:
    """Monitor records when each node said that all was well."""

    def __init__(self, nodes: list[Node], http: aiohttp.ClientSession) -> None:
        self.well: dict[str, list[Span]] = {node.name: [] for node in nodes}
        self.cleared: Counter[str] = Counter()
        """The alarms that were open after a fault, by kind."""
        self._nodes = nodes
        self._http = http

    async def run(self) -> None:
        await asyncio.gather(*map(self._watch, self._nodes))

    async def open_alarms(self, node: Node) -> set[str]:
        """The kinds of those that the node shows."""
        return {alarm["kind"] for alarm in (await self._status(node)).get("alarms", ())}

    async def clear_until_well(self) -> None:
        """Clear old alarms, which would otherwise hide the gateway's silence at the next fault."""
        deadline = time.monotonic() + _SECONDS_TO_GET_WELL
        seen: set[tuple[str, str]] = set()
        for node in self._nodes:
            while not (status := await self._status(node)).get("well"):
                assert time.monotonic() < deadline, f"{node.name} did not get well: {status}"
                seen |= {(alarm["kind"], alarm["subject"]) for alarm in status.get("alarms", ())}
                await self._request(node, "POST", "/api/actions/clear-alarms")
                await asyncio.sleep(0.1)
        self.cleared.update(kind for kind, _ in seen)

    async def _watch(self, node: Node) -> None:
        """A node counts as well between two polls in a row at which it said so."""
        spans, since = self.well[node.name], None
        while True:
            if not (await self._status(node)).get("well"):
                since = None
            elif since is None:
                since = time.monotonic()
                spans.append(Span(since, since))
            else:
                spans[-1] = Span(since, time.monotonic())
            await asyncio.sleep(_POLL_SECONDS)

    async def _status(self, node: Node) -> Any:
        return await self._request(node, "GET", "/api/status")

    async def _request(self, node: Node, method: str, path: str) -> Any:
        """The JSON of the answer, which is empty if the node gave none in time."""
        url = f"http://{node.admin}{path}"
        with suppress(aiohttp.ClientError, TimeoutError):
            async with self._http.request(method, url, headers=_HEADERS, timeout=_TIMEOUT) as reply:
                return await reply.json()
        return {}

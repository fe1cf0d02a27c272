"""Sets up receivers, a store, nodes and their load, and takes them down again."""

import asyncio
import tempfile
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp

from benchmarks.faults.disk import Disk
from benchmarks.faults.load import Load
from benchmarks.faults.monitor import Monitor
from benchmarks.faults.nodes import Node
from benchmarks.faults.receivers import Receivers, marked
from gateway.config.database import reading
from gateway.config.file import load_config
from gateway.config.model import GatewaySection
from tests.postgres import PostgresServer
from tests.rig import until
from tests.servers import listening

_NODES = 3


@dataclass
class Stage:
    receivers: Receivers
    nodes: list[Node]
    load: Load
    monitor: Monitor
    disk: Disk
    postgres: PostgresServer | None
    http: aiohttp.ClientSession
    settings: GatewaySection

    async def is_idle(self, but_for: str | None = None) -> bool:
        await asyncio.sleep(0.3)  # each look costs a connection
        sql = "SELECT DISTINCT address FROM deliveries WHERE state = 'queued' LIMIT 2"
        if not self.load.idle or any(address != but_for for (address,) in await self.rows(sql)):
            return False
        return self.receivers.gts.has_read_all()

    async def failed_mail(self, address: str) -> set[tuple[int, int]]:
        """The bulletins whose mail to this address the delivery log shows as failed."""
        rows = await self.rows(
            "SELECT text FROM products JOIN deliveries ON product = products.id"
            " WHERE channel = 'mail' AND address = ? AND state = 'failed'",
            address,
        )
        return {marked(bytes(text).decode()) for (text,) in rows}

    async def rows(self, sql: str, *values: object) -> list[tuple[Any, ...]]:
        def read() -> list[tuple[Any, ...]]:
            with reading(self.settings) as tx:
                return tx.rows(sql, *values)

        return await asyncio.to_thread(read)

    async def get(self, node: Node, path: str) -> bytes | None:
        await until(
            lambda: listening(int(node.public.rpartition(":")[2])), 60
        )  # It may be starting.
        async with self.http.get(f"http://{node.public}{path}") as response:
            return await response.read() if response.ok else None


@asynccontextmanager
async def staged(
    receivers: Receivers, programs: Path | None, seed: int, keep: Path | None
) -> AsyncIterator[Stage]:
    """On PostgreSQL if given the folder of its `programs`. The nodes' logs stay in `keep`."""
    async with AsyncExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="faults-")))
        await asyncio.to_thread(scratch.chmod, 0o755)  # PostgreSQL may run as another user
        disk = stack.enter_context(Disk(scratch / "disk"))
        postgres = database = None
        if programs:
            postgres = stack.enter_context(PostgresServer(programs, durable=True))
            database = postgres.new_database(tables_in=disk.folder)
        await stack.enter_async_context(receivers)
        http = await stack.enter_async_context(aiohttp.ClientSession())
        nodes = [Node((keep or scratch) / f"node{n}") for n in range(_NODES if postgres else 1)]
        for node in nodes:
            node.configure(receivers, node.folder / "state" if postgres else disk.folder, database)
            stack.push_async_callback(node.close)
            node.start()
        await asyncio.gather(*(node.ready() for node in nodes))
        load, monitor = Load(nodes, http, seed), Monitor(nodes, http)
        stack.callback(asyncio.create_task(load.run()).cancel)
        stack.callback(asyncio.create_task(monitor.run()).cancel)
        settings = load_config(nodes[0].path, only=["gateway"]).gateway
        yield Stage(receivers, nodes, load, monitor, disk, postgres, http, settings)

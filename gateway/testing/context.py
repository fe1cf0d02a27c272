"""Stands in for the gateway around one adapter."""

from collections import Counter
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from gateway.contract import AnyAdapter, CapDocument, Context, Product, State

AdapterT = TypeVar("AdapterT", bound=AnyAdapter)


@dataclass
class FakeContext:
    """A `Context` that keeps in memory all that it is told."""

    state_dir: Path = Path()
    channel: str = "sample"
    public_url: str = "https://gateway.example.org"
    counters: Counter[str] = field(default_factory=Counter)
    documents: list[CapDocument] = field(default_factory=list)
    """What `cap` answers for any product."""
    published: list[Product] = field(default_factory=list)
    confirmations: list[tuple[str, State, str]] = field(default_factory=list)
    replies: list[tuple[str, str]] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)
    listed: list[str] = field(default_factory=list)
    """What `addresses` answers."""
    down_because: str | None = None
    """The reason given to `down`, until `up` is called."""

    async def next_number(self, counter: str) -> int:
        self.counters[counter] += 1
        return self.counters[counter]

    async def cap(self, product: Product, channel: str | None = None) -> Sequence[CapDocument]:
        return self.documents

    async def publish(self, product: Product) -> None:
        self.published.append(product)

    async def confirm(self, reference: str, state: State, detail: str = "") -> None:
        self.confirmations.append((reference, state, detail))

    async def reply(self, address: str, text: str) -> None:
        self.replies.append((address, text))

    def alarm(self, message: str) -> None:
        self.alarms.append(message)

    def down(self, reason: str) -> None:
        self.down_because = reason

    def up(self) -> None:
        self.down_because = None

    def addresses(self) -> Iterable[str]:
        return self.listed


@asynccontextmanager
async def running(
    adapter_type: type[AdapterT], context: Context | None = None, /, **settings: Any
) -> AsyncIterator[AdapterT]:
    """A started adapter with these settings, closed afterwards."""
    adapter = adapter_type(
        adapter_type.settings_model.model_validate(settings), context or FakeContext()
    )
    await adapter.start()
    try:
        yield adapter
    finally:
        await adapter.close()

"""Asks each channel's adapter whether its far end is well, without sending anything."""

import asyncio
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from gateway.config.plugins import ChannelConfig
from gateway.config.setup import Setup
from gateway.contract import CapDocument, Context, DeliveryError, Product, Refused, State
from gateway.operations.maintenance.findings import Finding
from gateway.routing.router import Router

_EXPIRING = re.compile(r"certificate expires in -?\d+ days")
_CLOSING_SECONDS = 2


async def probe_channels(setup: Setup, seconds: float) -> list[Finding]:
    """All at once. No adapter is started, so no circuit is opened beside the daemon's."""
    found = await asyncio.gather(*(_findings(setup, c, seconds) for c in setup.channels.values()))
    return [finding for findings in found for finding in findings]


async def _findings(setup: Setup, channel: ChannelConfig, seconds: float) -> list[Finding]:
    """The probe's result, and a warning for each alarm that it raised on the way."""
    config = setup.config
    context = _Bystander(channel.name, config.http.base_url, config.gateway.state_dir, setup.router)
    result = await _finding(channel, context, seconds)
    remedy = "Fix what it names, in the lists or at the far end."
    return [result, *(Finding("warning", result.subject, said, remedy) for said in context.alarms)]


async def _finding(channel: ChannelConfig, context: Context, seconds: float) -> Finding:
    subject, table = f"channel {channel.name}", f"[channels.{channel.name}]"
    look = f"Check that the far end is up and can be reached from here, and the keys of {table}."
    try:
        said = await _probe(channel, context, seconds)
    except TimeoutError:
        return Finding("failed", subject, f"no answer in {seconds:g} s", look)
    except DeliveryError as error:
        remedy = f"Fix what it names, on this machine or at the far end. Check the keys of {table}."
        return Finding("failed", subject, str(error), remedy)
    except Exception as error:  # whose text, unlike a DeliveryError's, may hold a secret
        message = f"its probe crashed with {type(error).__name__}"
        return Finding("failed", subject, message, f"Report it to {channel.adapter_name}'s author.")
    if said is None:
        local = channel.adapter.publishes or channel.adapter.by_voice
        why = (
            "it has no far end" if local else "it cannot be probed safely; `channel test` tries it"
        )
        return Finding("skipped", subject, why)
    if _EXPIRING.search(said):
        return Finding("warning", subject, said, "Have the far end's certificate renewed.")
    return Finding("ok", subject, said)


async def _probe(channel: ChannelConfig, context: Context, seconds: float) -> str | None:
    adapter = channel.adapter(channel.settings, context)
    try:
        return await asyncio.wait_for(adapter.probe(), seconds)
    finally:
        with suppress(Exception):  # it was never started, and the probe's answer is what counts
            await asyncio.wait_for(adapter.close(), _CLOSING_SECONDS)


@dataclass(frozen=True, slots=True)
class _Bystander:
    """A `contract.Context` through which a probe can change nothing."""

    channel: str
    public_url: str
    state_dir: Path
    router: Router
    alarms: list[str] = field(default_factory=list)

    async def next_number(self, counter: str) -> int:
        raise Refused("a probe may not take a sequence number")

    async def cap(self, product: Product, channel: str | None = None) -> Sequence[CapDocument]:
        return ()

    async def publish(self, product: Product) -> None: ...

    async def confirm(self, reference: str, state: State, detail: str = "") -> None: ...

    async def reply(self, address: str, text: str) -> None: ...

    def alarm(self, message: str) -> None:
        self.alarms.append(message)

    def down(self, reason: str) -> None: ...

    def up(self) -> None: ...

    def addresses(self) -> Iterable[str]:
        return self.router.addresses(self.channel)

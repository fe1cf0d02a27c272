"""What each channel would say and how many would get it, for someone who is about to decide."""

import asyncio
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable
from unicodedata import normalize

from gateway.config.setup import Setup
from gateway.contract import Delivery, Summary
from gateway.intake.public import PublicAudience
from gateway.products.product import Product
from gateway.routing.filters import AreaLevels
from gateway.routing.gate import OPEN, Gate
from gateway.routing.wording import Wording
from gateway.store import Database
from gateway.store.outbox import Target

_SAMPLES_PER_CHANNEL = 4
_READERS_TRIED = 20


@dataclass(frozen=True, slots=True)
class Sample:
    """Sample is the words that some recipients of a channel would see or hear first."""

    count: int
    language: str
    words: str


@dataclass(frozen=True, slots=True)
class ChannelPreview:
    channel: str
    adapter: str
    count: int
    samples: list[Sample]
    """The commonest wordings. There are none if the channel carries only the whole text."""


@dataclass(frozen=True, slots=True)
class Preview:
    """Preview is what an action would send. Making it sends and stores nothing."""

    subject: str
    label: str
    """The word that marks a test or an exercise. It is empty if the message is real."""
    text: str
    total: int
    channels: list[ChannelPreview]
    cautions: list[str]


@runtime_checkable
class Previewable(Protocol):
    """Previewable is an action that can show what it would send."""

    async def preview(self, part: Any, /) -> Preview: ...


def preview_of(
    setup: Setup,
    product: Product,
    targets: Iterable[Target],
    summary_for: Callable[[str], Summary],
    cautions: Sequence[str] = (),
) -> Preview:
    """`summary_for` gives the summary for a reader. An address counts once on each channel."""
    by_channel: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for target in {target[:2]: target for target in targets}.values():
        by_channel[target.channel][target.reader] += 1
    channels = [
        ChannelPreview(
            name,
            setup.channels[name].adapter_name,
            readers.total(),
            list(_samples(setup, name, product, readers, summary_for)),
        )
        for name, readers in by_channel.items()
        if name in setup.channels
    ]
    total = sum(channel.count for channel in channels)
    return Preview(product.subject, product.label, product.text, total, channels, list(cautions))


async def routed_preview(
    database: Database,
    setup: Setup,
    wording: Wording,
    area_levels: AreaLevels,
    gate: Gate = OPEN,
    cautions: Sequence[str] = (),
) -> Preview:
    """For a product that goes by the routes which the gate leaves open."""
    product, router = wording.product, setup.router
    routes = gate.open(router.matching(product.bulletin, area_levels))
    targets = router.primary_targets(routes, product.bulletin, area_levels)
    public = PublicAudience(setup, product, area_levels, None, gate)
    async for addresses in public.pages(database):
        targets += await database.read(public.targets, addresses)
    summary_for = wording.knowing(()).summary
    return await asyncio.to_thread(preview_of, setup, product, targets, summary_for, cautions)


def _samples(
    setup: Setup,
    name: str,
    product: Product,
    readers: Counter[str],
    summary_for: Callable[[str], Summary],
) -> Iterator[Sample]:
    channel, said = setup.channels[name], Counter[tuple[str, str]]()
    for reader, count in readers.most_common(_READERS_TRIED):
        delivery = Delivery(product=product, key="", summary=summary_for(reader))
        if words := channel.adapter.preview(channel.settings, delivery):
            said[delivery.summary.language, words] += count
    for (language, words), count in said.most_common(_SAMPLES_PER_CHANNEL):
        yield Sample(count, language, words)


def cut_short(preview: Preview, texts: Mapping[str, str], setup: Setup) -> Iterator[str]:
    """A caution for each SMS channel that cannot carry what was typed, given by language."""
    for channel in preview.channels:
        is_sms = setup.channels[channel.channel].adapter.address_column == "sms"
        typed = ((texts.get(each.language, ""), each.words) for each in channel.samples)
        if is_sms and any(_letters(text) not in _letters(words) for text, words in typed):
            yield f'Not all of the typed text fits in an SMS on "{channel.channel}".'


def _letters(text: str) -> str:
    return "".join(c for c in normalize("NFKD", text) if c.isalnum())

import asyncio

import pytest

from gateway.site.document import Document
from gateway.site.render_cache import Busy, RenderCache


async def test_the_least_wanted_document_makes_room():
    cache, made = RenderCache(), []

    async def get(key):
        async def make():
            made.append(key)
            return Document("text/plain", bytes(3_000_000), b"", key)

        await cache.get(key, 1, make)

    for key in "abacab":
        await get(key)
    assert made == list("abcb")


async def test_more_work_than_may_wait_is_refused_while_what_is_built_is_served():
    cache, go, document = RenderCache(), asyncio.Event(), Document.of(b"", "text/plain")

    async def make():
        await go.wait()
        return document

    await cache.get("built", 1, lambda: cache.build(lambda: document))
    waiting = asyncio.gather(*(cache.get(key, 1, make) for key in [*range(256)] * 2))
    await asyncio.sleep(0)
    with pytest.raises(Busy):
        await cache.get("c", 1, make)
    assert await cache.get("built", 1, make) is document
    go.set()
    assert await waiting == [document] * 512

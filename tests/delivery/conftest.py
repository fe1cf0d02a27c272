"""An adapter whose every answer the test decides, in place of the mail channel."""

from dataclasses import replace

import pytest

from gateway.contract import Adapter, ChannelSettings, Receipt
from gateway.store import Topic
from tests.rig import until


class Scripted(Adapter):
    address_column = "email"
    concurrency = 4

    async def send(self, delivery):
        self.attempts.append(delivery)
        answer = await self.script(delivery)
        self.arrived.append((delivery.address, delivery.product.bulletin.level.value))
        return answer or Receipt()


@pytest.fixture
def scripted(rig):
    async def start(script, *, short=False, own=None, **settings):
        members = {"attempts": [], "arrived": [], "short_messages": short}
        adapter = type(
            "Fresh", (Scripted,), members | {"script": staticmethod(script)} | (own or {})
        )
        await rig.start()
        running = rig.gateway.dispatcher.channels
        setup = rig.gateway.setup
        mail = replace(
            setup.channels["mail"], adapter=adapter, settings=ChannelSettings(**settings)
        )
        rig.gateway.live.setup = replace(setup, channels={**setup.channels, "mail": mail})
        rig.gateway.database.tell(Topic.RECONFIGURED)
        await until(lambda: isinstance(getattr(running.get("mail"), "adapter", None), adapter))
        return adapter

    return start

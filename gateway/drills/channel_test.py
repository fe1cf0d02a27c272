"""Sends a labelled test over one channel."""

import asyncio
import secrets
import time
from dataclasses import dataclass

from gateway.bulletin import read
from gateway.common.errors import GatewayError
from gateway.common.times import moment
from gateway.config.setup import LiveConfig
from gateway.contract import State
from gateway.drills.layout import date_line
from gateway.intake.accept import Intake
from gateway.store import Database, log
from gateway.store.cache import ProductCache
from gateway.store.outbox import Target

_TIMEOUT_SECONDS = 45
_TEXT = """\
NTXX98 {office} {now:%d%H%M}

TEST...TSUNAMI GATEWAY COMMUNICATION TEST...TEST
{date}

...THIS MESSAGE IS FOR TEST PURPOSES ONLY...

THIS IS A TEST OF ONE PATH. THERE IS NO TSUNAMI. IF YOU ARE ASKED
BELOW TO CONFIRM THIS MESSAGE, THAT IS ALL YOU NEED TO DO.
REFERENCE {reference}.
"""


@dataclass(frozen=True)
class ChannelTester:
    """ChannelTester sends one message that is labelled TEST to one address of one channel."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    intake: Intake

    async def send(self, name: str, address: str) -> log.Entry:
        """Return the delivery, once its first attempt has ended."""
        channel, now = self.live.setup.channel(name), time.time()
        if bool(channel.adapter.address_column) != bool(address):
            need = "takes no address" if address else "needs an address; give one with --to"
            raise GatewayError(f"channel {name} {need}")
        try:
            address = address and channel.adapter.clean_address(address)
        except ValueError as error:
            raise GatewayError(f"--to: {error}") from None
        office, reference = self.live.setup.config.gateway.office, secrets.token_hex(4).upper()
        text = _TEXT.format(
            office=office, now=moment(now), date=date_line(moment(now)), reference=reference
        )
        product = self.product_cache.make(read(text, now=moment(now)), now)
        router = self.live.setup.router
        # A radio speaks only of the coast that its routes give it.
        routed = (each for each in router.unaddressed(router.routes) if each.channel == name)
        target = next(routed, Target(name, address, address))
        targets = [target, *map(Target, channel.settings.relies_on)]
        await self.database.write(self.intake.commit, product, "channel test", targets=targets)
        wanted = log.Search(product=product.id, channel=name)
        while True:
            (entry,) = await self.database.read(log.first, wanted, 1)
            if (
                entry.attempts
                or entry.state != State.QUEUED
                or time.time() > now + _TIMEOUT_SECONDS
            ):
                return entry
            await asyncio.sleep(0.05)

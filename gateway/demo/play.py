"""What happens on the stage: an exercise, a communication test, and an exercise that stays."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, TypeVar

import aiohttp

from gateway.common.errors import GatewayError
from gateway.config.database import reading
from gateway.config.state_folder import made_token
from gateway.contract import State
from gateway.demo.event import exercise_bulletins
from gateway.demo.stage import Stage
from gateway.demo.threat import HIGH, LOW, SLIGHT, ForecastPoint, threat_exercise
from gateway.mocks import SmtpReceiver
from gateway.mocks.sms import SmsReceiver
from gateway.mocks.voice import VoiceReceiver
from gateway.store import Transaction, commtests, log
from gateway.store.commtests import CommTest

T = TypeVar("T")

_DEAD_MAILBOX = "island@example.org"
_ISLAND_DESKS = ("saint-lucia@example.org", "jamaica@example.org")


class Play:
    """Play gives the demo's daemon its bulletins, and gathers what became of them."""

    def __init__(self, stage: Stage, session: aiohttp.ClientSession) -> None:
        self._stage = stage
        self._session = session
        self._token = made_token(stage.config.gateway.state_dir)
        telephones = stage.receivers["voice"]
        assert isinstance(telephones, VoiceReceiver)
        telephones.people["+12025550144"] = ["1"]

    async def exercise(self) -> list[list[log.Entry]]:
        """The deliveries of each bulletin."""
        await self._site_is_up()  # Or its start would count as the first bulletin's delay.
        played = []
        for text in exercise_bulletins(datetime.now(UTC)):
            accepted = await self._post("/api/products", data=text)
            played.append(await self._finished(accepted["id"]))
        return played

    async def communication_test(self) -> CommTest:
        """Most confirm, in several ways; one is late; one mailbox is dead."""
        smtp, sms = self._stage.receivers["smtp"], self._stage.receivers["sms"]
        assert isinstance(smtp, SmtpReceiver) and isinstance(sms, SmsReceiver)
        smtp.refusals[_DEAD_MAILBOX] = "550 5.1.1 No such mailbox"
        await self._post("/api/actions/start-commtest")
        test = await self.read(commtests.latest)
        assert test
        await self._finished(test.id)

        for address in ("warning-point@example.org", *_ISLAND_DESKS):
            await self._follow_link(address)
        await sms.reply("+12025550143", "OK")
        heading = self._stage.receivers["gts"].arrivals[-1].subject
        now = f"{datetime.now(UTC):%d%H%M}"
        await self._post("/api/products", data=f"BMBB01 ZZZZ {now}\nZZZA\nQSL {heading} {now}\n")
        await self._post("/api/actions/close-commtest")
        await self._follow_link("harbour@example.org")
        return await self.read(commtests.latest) or test

    async def caribbean_exercise(self) -> dict[str, str]:
        """Start an exercise that nothing ends. Returns the subject that each island's desk got."""
        text = threat_exercise(
            "WECA41",
            datetime.now(UTC),
            location="East of the Lesser Antilles",
            epicentre="15.2 North 59.4 West",
            forecast={
                HIGH: ("Barbados", "Dominica", "Guadeloupe", "Martinique", "Saint Lucia"),
                LOW: ("Antigua and Barbuda", "Grenada", "Trinidad and Tobago"),
                SLIGHT: ("Jamaica",),
            },
            points=(
                ForecastPoint("Bridgetown", "Barbados", 13.1, -59.6, minutes=25),
                ForecastPoint("Castries", "Saint Lucia", 14.0, -61.0, minutes=32),
            ),
        )
        accepted = await self._post("/api/products", data=text)
        await self._finished(accepted["id"])
        subjects = {mail.address: mail.subject for mail in self._stage.receivers["smtp"].arrivals}
        return {address: subjects[address] for address in _ISLAND_DESKS}

    async def read(self, query: Callable[[Transaction], T]) -> T:
        def run() -> T:
            with reading(self._stage.config.gateway) as tx:
                return query(tx)

        return await asyncio.to_thread(run)

    async def _site_is_up(self) -> None:
        for _ in range(600):
            with suppress(aiohttp.ClientError):
                async with self._session.get(self._stage.config.http.base_url) as response:
                    if response.ok:
                        return
            await asyncio.sleep(0.1)
        raise GatewayError("the public site did not start")

    async def _finished(self, product_id: str) -> list[log.Entry]:
        """Its deliveries once none is queued, with the roll call answered."""
        wanted = log.Search(product=product_id)
        for _ in range(600):
            await asyncio.sleep(0.1)
            entries = await self.read(lambda tx: list(log.every(tx, wanted)))
            waiting = [entry for entry in entries if entry.state == State.QUEUED]
            on_the_roll = [e for e in entries if (e.channel, e.state) == ("nawas", State.SENT)]
            for entry in on_the_roll:
                await self._post("/api/actions/roll-call", json={"delivery": entry.id})
            if breaches := [e for mock in self._stage.receivers.values() for e in mock.errors]:
                raise GatewayError("\n".join(breaches))
            if not (waiting or on_the_roll):
                return entries
        raise GatewayError(f"channel {waiting[0].channel} did not deliver: {waiting[0].detail}")

    async def _follow_link(self, address: str) -> None:
        *_, mail = (m for m in self._stage.receivers["smtp"].arrivals if m.address == address)
        (link,) = re.findall(r"http://\S+/ack/\S+", mail.text)
        async with self._session.post(link, raise_for_status=True):
            pass

    async def _post(self, path: str, **body: Any) -> Any:
        url = self._stage.config.http.admin.url + path
        headers = {"Authorization": f"Bearer {self._token}", "X-Operator": "demo"}
        async with self._session.post(url, headers=headers, **body) as response:
            if not response.ok:
                raise GatewayError(f"{path}: {await response.text()}")
            return await response.json()

"""Checks Kannel and its links without sending, so that a fault is known before a warning comes."""

import asyncio
from collections.abc import Callable

from adapters.sms.kannel.client import Client, NotRunning, WrongStatusPassword
from adapters.sms.kannel.copies import Copies
from adapters.sms.kannel.settings import KannelSettings
from gateway.contract import Context, DeliveryError, Retry, Unreachable

_LOGIN_SECONDS = 10
_STATUS_SECONDS = 2
_RECHECK_SECONDS = 2


class Watch:
    """Watch knows what is wrong with Kannel. It tells `on_change` when that changes."""

    def __init__(
        self,
        settings: KannelSettings,
        context: Context,
        client: Client,
        copies: Copies,
        on_change: Callable[[str | None], None],
    ) -> None:
        self.trouble: str | None = None
        """Why the last check failed, unless a message has gone through since."""
        self.carrier_is_down = False
        """By the last sign: the status page, the answer to a message, or a report."""
        self._settings = settings
        self._context = context
        self._client = client
        self._copies = copies
        self._on_change = on_change
        self._has_told = False
        self._reads_status = bool(settings.status_url)
        self._doubt = ""

    async def run(self) -> None:
        """The first check waits too, since Kannel may be starting along with the gateway."""
        interval = self._settings.check_seconds
        while True:
            await asyncio.sleep(min(interval, _RECHECK_SECONDS) if self.trouble else interval)
            try:
                await self.check()
            except DeliveryError as error:
                self._set_trouble(str(error))
            else:
                self._set_trouble(None)

    async def check(self) -> list[str]:
        """The links that are known to be up. Raises `Retry` if no message could go."""
        try:
            async with asyncio.timeout(_LOGIN_SECONDS):
                await self._client.check_login()
        except TimeoutError:
            raise Unreachable(f"Kannel gave no answer in {_LOGIN_SECONDS} s") from None
        except NotRunning:
            self._copies.note_outage()
            raise
        return await self.check_links()

    async def check_links(self) -> list[str]:
        """As `check`, from the status page alone. A page that cannot be read stops no message."""
        if (links := await self._read_links()) is None:
            return []
        online = [name for name, state in links.items() if state == "online"]
        others = ", ".join(f"{name} is {links[name]}" for name in links if name not in online)
        self.carrier_is_down = not online
        if not online:
            raise Unreachable(f"Kannel has no link to a carrier: {others or 'none is configured'}")
        self._set_doubt(others and f"one of Kannel's links to the carriers is down: {others}")
        return online

    def note_success(self) -> None:
        """A message has gone through."""
        self.carrier_is_down = False
        self._set_trouble(None)

    async def _read_links(self) -> dict[str, str] | None:
        if not self._reads_status:
            return None
        try:
            async with asyncio.timeout(_STATUS_SECONDS):
                return await self._client.links()
        except (Retry, TimeoutError) as error:
            self._reads_status = not isinstance(error, WrongStatusPassword)
            cause = str(error) or f"no answer in {_STATUS_SECONDS} s"
            self._set_doubt(f"the link to the carrier cannot be watched at status_url: {cause}")
            return None

    def _set_trouble(self, trouble: str | None) -> None:
        if trouble != self.trouble or not self._has_told:
            self.trouble, self._has_told = trouble, True
            self._on_change(trouble)

    def _set_doubt(self, doubt: str) -> None:
        if doubt and doubt != self._doubt:
            self._context.alarm(doubt)
        self._doubt = doubt

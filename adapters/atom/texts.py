"""Fetches a text, checks that it is a bulletin, and hands it to the gateway once."""

import asyncio
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase

from adapters.atom.client import Client
from adapters.atom.failures import FetchError
from adapters.atom.feed import is_web_page
from adapters.atom.links import Link
from adapters.atom.progress import Progress
from adapters.atom.settings import AtomSettings
from gateway.contract import Bulletin, Inlet, NoHeading, read, split

_MOST_PIECES = 20


class NoBulletin(FetchError):
    """The answer is plain text with no heading. It may be a damaged warning."""

    def __init__(self, body: bytes) -> None:
        super().__init__("the answer has no WMO heading")
        self.body = body


@dataclass(frozen=True)
class Text:
    body: bytes
    bulletin: Bulletin
    """The first one in it."""
    is_wanted: bool
    """Whether it is among the source's `products`."""
    is_recent: bool
    """Whether it was issued within `catch_up_hours`."""


class Texts:
    """Texts fetches texts, and remembers which of them the gateway has been given."""

    def __init__(self, settings: AtomSettings, inlet: Inlet, client: Client) -> None:
        self._settings = settings
        self._inlet = inlet
        self._client = client
        self._given = Progress(inlet, "text")

    async def fetch(self, link: Link) -> Text:
        """Raises `FetchError` unless the answer holds a bulletin."""
        page = await self._client.get(link.url)
        return await asyncio.to_thread(self._read, page.body)

    async def hand_in(self, text: Text, *, only_if_recent: bool = False) -> bool:
        """Return whether it is a wanted text that the gateway had not been given before."""
        if only_if_recent and not text.is_recent:
            return False
        if text.is_wanted:
            return await self.give_once(text.body)
        # The gateway has the last word on `products`. The text is not remembered, so that it is
        # taken if that list is widened.
        await self._inlet.take(text.body)
        return False

    async def give_once(self, body: bytes) -> bool:
        """Intake forgets what an operator discards, and would hold it again at every start."""
        if await self._given.get(body):
            return False
        await self._inlet.take(body)
        await self._given.put(body, 1)
        return True

    def _read(self, body: bytes) -> Text:
        now, pieces, bulletins = datetime.now(UTC), split(body), []
        for piece in pieces[:_MOST_PIECES]:
            with suppress(NoHeading):
                bulletins.append(read(piece, now=now))
        if not pieces:
            raise FetchError("the answer is empty")
        if not bulletins and (is_web_page(body) or body.lstrip().startswith(b"<")):
            raise FetchError("the answer is an HTML or XML page, and not a bulletin")
        if not bulletins:
            raise NoBulletin(body)
        ids = [id_ for each in bulletins for id_ in (each.wmo_id, each.awips_id) if id_]
        is_wanted = any(fnmatchcase(id_, p.upper()) for id_ in ids for p in self._settings.products)
        hours = self._settings.catch_up_hours
        is_recent = not hours or (now - bulletins[0].issued).total_seconds() <= 3600 * hours
        return Text(body, bulletins[0], is_wanted, is_recent)

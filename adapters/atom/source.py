"""Polls the feed, and tells the gateway whether the source is working."""

import asyncio
import time
from collections.abc import Callable

from yarl import URL

from adapters.atom.client import Client, Page, open_client
from adapters.atom.collector import Collector
from adapters.atom.failures import Failures, FetchError
from adapters.atom.feed import read_feed
from adapters.atom.links import shown
from adapters.atom.settings import AtomSettings
from adapters.atom.texts import Texts
from adapters.posting import read_proxies
from gateway.contract import Inlet, Proxies, Source, Unreachable


class AtomSource(Source[AtomSettings]):
    """AtomSource takes the bulletins that the entries of an Atom feed link to."""

    settings_model = AtomSettings

    @classmethod
    async def probe(cls, settings: AtomSettings, warn: Callable[[str], None]) -> str:
        url = URL(settings.url, encoded=True)
        try:
            async with open_client(settings, Proxies()) as client:
                page = await client.get(url, None)
            if fault := read_feed(page.body, page.url).fault:
                raise FetchError(fault)
        except FetchError as error:
            raise Unreachable(f"the feed at {shown(url)} is failing: {error}") from None
        return f"the feed at {shown(url)} can be read"

    async def run(self) -> None:
        proxies = read_proxies(self.inlet)
        # A task that crashes ends the whole group. The gateway then alarms, and runs this again.
        async with open_client(self.settings, proxies) as client, asyncio.TaskGroup() as tasks:
            await Poller(self.settings, self.inlet, client, tasks).run()


class Poller:
    """Poller reads the feed again and again, and never waits for a text."""

    def __init__(
        self, settings: AtomSettings, inlet: Inlet, client: Client, tasks: asyncio.TaskGroup
    ) -> None:
        self._settings = settings
        self._inlet = inlet
        self._client = client
        self._url = URL(settings.url, encoded=True)
        texts = Texts(settings, inlet, client)
        self._collector = Collector(settings, inlet, texts, tasks, self._report)
        self._page: Page | None = None
        """The last answer that was a sound feed."""
        self._failures = Failures()
        self._is_up = False

    async def run(self) -> None:
        while True:
            began = time.monotonic()
            try:
                await self._poll()
                self._failures = Failures()
            except Exception as error:
                self._failures.add(error)
            self._report()
            pause = self._failures.pause(self._settings.poll_seconds)
            await asyncio.sleep(max(0, began + pause - time.monotonic()))

    async def _poll(self) -> None:
        # After a failure the whole feed is asked for, since only that shows it to be sound again.
        page = await self._client.get(self._url, None if self._failures.count else self._page)
        if page is self._page:
            return
        feed = await asyncio.to_thread(read_feed, page.body, page.url)
        self._collector.follow(feed.entries, at_start=self._page is None)
        if feed.fault:
            raise FetchError(feed.fault)
        self._page = page

    def _report(self) -> None:
        """The source works if both the feed and the text of its newest entry can be read."""
        job = self._collector.newest_job
        if self._failures.are_lasting:
            self._down(f"the feed at {shown(self._url)} is failing: {self._failures.reason}")
        elif job and job.failures.are_lasting:
            self._down(job.link.explain(job.failures.reason))
        elif not (self._is_up or self._failures.count or job):
            self._is_up = True
            self._inlet.up()

    def _down(self, reason: str) -> None:
        self._is_up = False
        self._inlet.down(reason)

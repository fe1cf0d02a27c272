"""Gets the text of each new entry, and of each message that was missed.

Every text has a task of its own, so that none waits for one that is slow or absent.
"""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext, suppress
from dataclasses import dataclass, field

from yarl import URL

from adapters.atom.failures import Failures, FetchError
from adapters.atom.feed import Entry
from adapters.atom.gaps import MOST_MISSED, Gaps
from adapters.atom.links import Link, Series
from adapters.atom.settings import AtomSettings
from adapters.atom.texts import NoBulletin, Text, Texts
from gateway.contract import Inlet

_MOST_NEW_ENTRIES = 50
_MOST_PENDING = 500
_VERSIONS_KEPT = 50_000
_LONGEST_SERIES = 200
_REQUESTS_AT_ONCE = 4
_HEAD_START_SECONDS = 1
_RECHECK_PAUSES = (1, 4, 16)
"""In multiples of `recheck_seconds`."""


@dataclass(eq=False)
class Job:
    """Job is one text that the source still has to get."""

    link: Link
    at_start: bool
    """It may be from long before the source began to follow the feed."""
    is_listed: bool = True
    """An entry links to it. Otherwise its address was worked out from a gap."""
    was_newest: bool = False
    failures: Failures = field(default_factory=Failures)
    began: float = field(default_factory=time.monotonic)
    tried: asyncio.Event = field(default_factory=asyncio.Event)
    is_alarmed: bool = False


class Collector:
    """Collector turns the entries of each poll into texts that the gateway has been given."""

    def __init__(
        self,
        settings: AtomSettings,
        inlet: Inlet,
        texts: Texts,
        tasks: asyncio.TaskGroup,
        on_change: Callable[[], None],
    ) -> None:
        self._settings = settings
        self._inlet = inlet
        self._texts = texts
        self._tasks = tasks
        self._on_change = on_change
        self._gaps = Gaps(inlet, settings.products)
        self._pending: dict[URL, Job] = {}
        self._versions: set[int] = set()
        self._listed: set[URL] = set()
        self._newest: URL | None = None
        self._looking: set[Series] = set()
        # New entries have turns of their own, so that they never queue behind retries.
        self._new_turns = asyncio.Semaphore(_REQUESTS_AT_ONCE)
        self._other_turns = asyncio.Semaphore(_REQUESTS_AT_ONCE)

    @property
    def newest_job(self) -> Job | None:
        """The job for the feed's newest entry, until its text has been taken."""
        return self._pending.get(self._newest) if self._newest else None

    def follow(self, entries: Sequence[Entry], *, at_start: bool) -> None:
        """Start on the entries that are new or changed. They come newest first."""
        links = [entry.link for entry in entries if entry.link]
        self._listed = {link.url for link in links}
        previous, self._newest = self._newest, links[0].url if links else None
        new = self._new_links(entries, at_start=at_start)
        for link in new:
            self._start(Job(link, at_start, was_newest=link.url == self._newest))
        if new and self._newest != previous:
            in_view = self._looking | {link.series for link in links}
            for series in set(self._gaps.hidden_by(links[0])) - in_view:
                self._looking.add(series)
                self._tasks.create_task(self._look_ahead(links[0], series, at_start=at_start))

    def _new_links(self, entries: Sequence[Entry], *, at_start: bool) -> list[Link]:
        new = [entry for entry in entries if entry.version not in self._versions]
        if len(self._versions) > _VERSIONS_KEPT:
            self._versions.clear()
        self._versions.update(entry.version for entry in entries)
        links = list({entry.link.url: entry.link for entry in new if entry.link}.values())
        if not at_start and any(not entry.link for entry in new if entry is not entries[0]):
            self._inlet.alarm("entry: a new entry of the feed has no link to a text.")
        if not at_start and len(links) > _MOST_NEW_ENTRIES:
            self._inlet.alarm(
                f"entry: the feed has {len(links):,} new entries, and only the newest "
                f"{_MOST_NEW_ENTRIES} are taken."
            )
        return links[:_MOST_NEW_ENTRIES]

    def _start(self, job: Job) -> None:
        if replaced := self._pending.get(job.link.url):
            # Or an entry that keeps changing would keep its missing text from being alarmed.
            job.failures, job.is_alarmed = replaced.failures, replaced.is_alarmed
        elif len(self._pending) >= _MOST_PENDING and not job.was_newest:
            self._inlet.alarm(f"text: {job.link.explain(f'{_MOST_PENDING} others are waiting')}.")
            return
        self._pending[job.link.url] = job
        self._tasks.create_task(self._collect(job))

    async def _collect(self, job: Job) -> None:
        url = job.link.url
        await self._let_newest_go_first(job)
        while not (is_taken := await self._attempt(job)) and self._goes_on(job):
            self._on_change()
            await asyncio.sleep(job.failures.pause(self._settings.poll_seconds))
            if self._pending.get(url) is not job:
                return
        if self._pending.get(url) is job:
            del self._pending[url]
        self._on_change()
        if job.link.series:
            await self._save(job.link.series)
        if is_taken and job.was_newest:
            await self._recheck(job.link)

    async def _let_newest_go_first(self, job: Job | None = None) -> None:
        """Intake then knows that an older message is outdated, and does not send it as news."""
        if (newest := self.newest_job) and newest is not job:
            with suppress(TimeoutError):
                async with asyncio.timeout(_HEAD_START_SECONDS):
                    await newest.tried.wait()

    def _turn(self, job: Job) -> AbstractAsyncContextManager[None]:
        if job.link.url == self._newest:
            return nullcontext()
        return self._new_turns if job.is_listed and not job.tried.is_set() else self._other_turns

    async def _attempt(self, job: Job) -> bool:
        """Return whether the text was fetched and dealt with."""
        text, is_new = None, False
        try:
            async with self._turn(job):
                fetched = await self._texts.fetch(job.link)
            is_history = job.at_start and not job.was_newest
            is_new = await self._texts.hand_in(fetched, only_if_recent=is_history)
            text = fetched
        except Exception as error:
            job.failures.add(error)
            # Intake quarantines it for the operator to read. An error page may differ each time,
            # so this is done only once.
            if isinstance(error, NoBulletin) and job.failures.have_just_lasted:
                await self._texts.give_once(error.body)
        job.tried.set()
        if job.is_listed and job.link.series:
            await self._fill_gap(job, job.link.series, text)
        elif text and is_new and job.is_listed and len(self._listed) == 1:
            await self._gaps.before_unnumbered(text, at_start=job.at_start)
        return text is not None

    async def _fill_gap(self, job: Job, series: Series, text: Text | None) -> None:
        is_joining = job.at_start and await self._gaps.highest(series) is None
        known = self._listed | self._pending.keys()
        for link in await self._gaps.before(job.link, text, known, is_joining=is_joining):
            self._start(Job(link, is_joining, is_listed=False))

    def _goes_on(self, job: Job) -> bool:
        """Say whether to try a failed job again, and alarm if it is due."""
        # The newest entry is asked for as long as it stays so, and meanwhile the source is down.
        if job.link.url == self._newest:
            return True
        minutes, problem = self._settings.retry_minutes, job.link.explain(job.failures.reason)
        if time.monotonic() - job.began > 60 * minutes:
            self._inlet.alarm(f"text: {problem}. It is no longer asked for; get it another way.")
            return False
        if job.failures.are_lasting and not job.is_alarmed:
            job.is_alarmed = True
            self._inlet.alarm(f"text: {problem}. It is asked for during {minutes:g} minutes.")
        return True

    async def _save(self, series: Series) -> None:
        links = [job.link for job in self._pending.values()]
        await self._gaps.save(series, [link.number for link in links if link.series == series])

    async def _recheck(self, link: Link) -> None:
        """A text may be completed or corrected after its entry, or with no change to the entry."""
        for pause in _RECHECK_PAUSES:
            await asyncio.sleep(pause * self._settings.recheck_seconds)
            if text := await self._fetch_if_there(link):
                await self._texts.hand_in(text)

    async def _look_ahead(self, entry: Link, series: Series, *, at_start: bool) -> None:
        """Ask for the next messages of a series. If its last one was hidden, no gap will follow."""
        await self._let_newest_go_first()
        found = await self._fetch_next(entry, series)
        taken = [
            number
            for number, text in reversed(found.items())
            if await self._texts.hand_in(text, only_if_recent=at_start)
        ]
        if taken:
            self._gaps.alarm(str(series), taken, "The gateway has fetched what was missed")
        if found:
            self._gaps.advance(series, max(found))
            await self._save(series)
        self._looking.remove(series)

    async def _fetch_next(self, entry: Link, series: Series) -> dict[int, Text]:
        """Go on to the end of the series, so that no earlier message passes for its latest."""
        first = (await self._gaps.highest(series) or 0) + 1
        found: dict[int, Text] = {}
        for number in range(first, first + _LONGEST_SERIES):
            link = entry.beside(series, number)
            is_known = link.url in self._listed or link.url in self._pending
            if is_known or not (text := await self._fetch_if_there(link)):
                break
            if text == found.get(number - 1):  # The server gives one answer for every path.
                break
            found[number] = text
            found.pop(number - MOST_MISSED, None)
        return found

    async def _fetch_if_there(self, link: Link) -> Text | None:
        """Nothing says that such a text is due, so a failure is not alarmed."""
        with suppress(FetchError):
            async with self._other_turns:
                return await self._texts.fetch(link)
        return None

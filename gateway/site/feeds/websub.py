"""Tells WebSub hubs that a feed has changed. No delivery waits for it."""

from functools import partial

import aiohttp
import structlog
from yarl import URL

from gateway.common.proxies import Proxies
from gateway.monitoring.workers import Worker, Workers, backoff
from gateway.site.feeds.writer import MEDIA_TYPES, Feed

log = structlog.get_logger()

_TIMEOUT = aiohttp.ClientTimeout(total=10)


class Hubs:
    """Hubs pings the hub of each feed that has changed, and keeps trying until it is heard."""

    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._proxies = Proxies()
        self._pingers: dict[str, Worker] = {}
        self._due: dict[str, Feed] = {}
        self._failures: dict[str, int] = {}

    def tell(self, feed: Feed) -> None:
        """Each feed has its own worker, so that one dead hub does not hold up another."""
        if not feed.hub:
            self._due.pop(feed.name, None)
            return
        self._due[feed.name] = feed
        if feed.name not in self._pingers:
            job = partial(self._ping_until_heard, feed.name)
            self._pingers[feed.name] = self._workers.start(f"hub of {feed.name}", job)
        self._pingers[feed.name].wake()

    async def _ping_until_heard(self, channel: str) -> float | None:
        if not (feed := self._due.pop(channel, None)):
            return None
        if not (failure := await _ping(feed, self._proxies)):
            self._failures.pop(channel, None)
            return None
        self._due.setdefault(channel, feed)
        failures = self._failures[channel] = self._failures.get(channel, 0) + 1
        if failures == 1:
            log.warning("hub not reached", channel=channel, reason=failure)
        return backoff(failures)


async def _ping(feed: Feed, proxies: Proxies) -> str | None:
    """Why it failed, if it did."""
    assert feed.hub
    hub, proxy = URL(feed.hub, encoded=True), proxies.for_url(feed.hub)
    try:
        async with aiohttp.ClientSession(timeout=_TIMEOUT) as session:
            for form in MEDIA_TYPES:
                url = f"{feed.site_url}/feeds/{feed.name}.{form}"
                # WebSub leaves the ping to each hub: some read `hub.url`, others `hub.topic`.
                ping = {"hub.mode": "publish", "hub.url": url, "hub.topic": url}
                async with session.post(
                    hub, data=ping, proxy=proxy, allow_redirects=False
                ) as answer:
                    if answer.status >= 300:
                        return f"HTTP {answer.status}"
    except (aiohttp.ClientError, OSError) as error:
        return type(error).__name__
    return None

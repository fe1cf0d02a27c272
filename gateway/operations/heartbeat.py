"""A sign of life for an outside monitor, since a gateway that is dead cannot raise an alarm."""

import aiohttp

from gateway.common.proxies import Proxies
from gateway.config.setup import LiveConfig
from gateway.monitoring.alarms import Alarms, Kind
from gateway.operations.health import HealthCheck

_SUBJECT = "heartbeat"
_TIMEOUT = aiohttp.ClientTimeout(total=10)
_RETRY_SECONDS = 10
_FAILURES_BEFORE_ALARM = 3


class Heartbeat:
    """Heartbeat requests the operator's URL at intervals, while the gateway can deliver."""

    def __init__(self, live: LiveConfig, health: HealthCheck, alarms: Alarms) -> None:
        self._live = live
        self._health = health
        self._alarms = alarms
        self._failures = 0
        self._maybe_alarmed = True  # An earlier run may have left the alarm open.

    async def beat(self) -> float | None:
        """Send one ping if it is deserved, and return the seconds until the next."""
        settings = self._live.setup.config.operators
        if settings.heartbeat_url is None:
            self._recovered()
            return None
        soon = min(settings.heartbeat_seconds, _RETRY_SECONDS)
        if not (await self._health.report()).can_deliver:
            return soon
        if failure := await _ping(settings.heartbeat_url.get_secret_value()):
            self._failed(failure)
            return soon
        self._recovered()
        return settings.heartbeat_seconds

    def _failed(self, reason: str) -> None:
        self._failures += 1
        if self._failures >= _FAILURES_BEFORE_ALARM:
            self._maybe_alarmed = True
            message = f"the sign of life does not reach operators.heartbeat_url: {reason}"
            self._alarms.hold(Kind.HEARTBEAT, _SUBJECT, message)

    def _recovered(self) -> None:
        self._failures = 0
        if self._maybe_alarmed:
            self._maybe_alarmed = False
            self._alarms.clear(Kind.HEARTBEAT, _SUBJECT)


async def _ping(url: str) -> str | None:
    """Why the request failed, if it did. The reason never holds the URL, which is a secret."""
    try:
        async with (
            aiohttp.ClientSession(timeout=_TIMEOUT) as session,
            session.get(url, proxy=Proxies().for_url(url), allow_redirects=False) as response,
        ):
            return None if 200 <= response.status < 300 else f"it answers {response.status}"
    except TimeoutError:
        return f"no answer in {_TIMEOUT.total:g} s"
    except aiohttp.ClientConnectorError as error:
        return f"cannot connect: {error.strerror or type(error).__name__}"
    except (aiohttp.ClientError, OSError, ValueError) as error:
        return type(error).__name__

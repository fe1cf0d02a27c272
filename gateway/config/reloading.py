"""Keeps the setup in force in step with its files, and alarms about whatever is wrong with it."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from operator import attrgetter

import structlog

from gateway.common.errors import ConfigError, GatewayError, Unavailable
from gateway.config import plugins, stand_ins
from gateway.config.absences import outworn, remarks, seconds_to_midnight, with_absences
from gateway.config.file import key_name
from gateway.config.last_good import LastGood
from gateway.config.lists import ListFile, Stamp, keep_copies, stamp_of
from gateway.config.load import reload_setup, retry_setup
from gateway.config.setup import LiveConfig, Setup
from gateway.monitoring.alarms import Alarms, Kind
from gateway.monitoring.workers import Workers
from gateway.store import Database, StoreError, Topic, Transaction, absences, alarms, outbox

log = structlog.get_logger()

_LOOK_SECONDS = 0.1
_QUIET_SECONDS = 1  # A file that has not changed for so long is taken to be completely saved.
_STUCK_SECONDS = 10
_RETRY_SECONDS = 3
_CLOCK_SECONDS = 60  # so that a step of the clock is soon noticed
_MISTAKES_IN_AN_ALARM = 20
_NEED_A_RESTART = (
    "gateway.state_dir",
    "gateway.database",
    "http.public",
    "http.admin",
    "http.max_connections",
)


class Reloader:
    """Reloader is the only part that replaces the setup in force."""

    def __init__(
        self,
        live: LiveConfig,
        database: Database,
        alarms: Alarms,
        passed_on: Callable[[], Awaitable[None]],
    ) -> None:
        """`passed_on` waits until the site process has the setup that is in force."""
        self._passed_on = passed_on
        self._live = live
        self._database = database
        self._alarms = alarms
        self._turn = asyncio.Lock()
        self._alarmed: set[str] = set()
        self._tolerated = set(live.setup.errors)
        """The mistakes that the daemon started with. They do not make it refuse a reload."""
        self._changes: dict[str, tuple[Stamp, float]] = {}
        """For each list that has changed, its stamp and when that was first seen."""
        self._added: dict[str, Stamp] = {}
        self._marks: dict[str, absences.Mark] = {}
        self._warned: set[str] = set()

    async def start(self, workers: Workers) -> None:
        await self._adopt(self._live.setup)
        workers.start("lists", self._watch_lists)
        workers.start("broken parts", self._retry, Topic.RECONFIGURED)
        changes = Topic.ABSENCES, Topic.RECONFIGURED, Topic.RECONNECTED
        workers.start("absences", self.follow_absences, *changes)
        await self.follow_absences()  # before the first bulletin
        await self._clear_alarms_of_earlier_run()
        await self._alarm_about_stranded(draining=())

    async def reload(self) -> Setup:
        """Put the configuration file into force, or keep the old one, alarm, and raise."""
        async with self._turn:
            plugins.forget_installed()
            try:
                setup = await asyncio.to_thread(reload_setup, self._live.setup)
                self._refuse_if_worse(setup)
            except Exception as error:
                reason = str(error) if isinstance(error, GatewayError) else repr(error)
                message = f"the reload was refused, and the old configuration stays:\n{reason}"
                self._alarms.raise_alarm(Kind.CONFIGURATION, "reload", message)
                raise GatewayError(message) from error
            self._alarms.clear(Kind.CONFIGURATION, "reload")
            draining = self._live.setup.working_channels
            await self._adopt(setup)
            with suppress(StoreError):
                await self._alarm_about_stranded(draining)
        with suppress(Unavailable):  # It has an alarm, and gets the setup when it is back.
            await self._passed_on()
        log.info("reloaded")
        return setup

    async def follow_absences(self) -> float:
        """Serve the right people for today. Return the seconds until that may change."""
        async with self._turn:
            self._marks = await self._database.read(absences.marks)
            setup, now = self._live.setup, time.time()
            if with_absences(setup, self._marks, now) is not setup:
                await self._adopt(setup)
        if outworn(setup, self._marks, now):
            await self._database.write(_drop_outworn_marks, setup, now)
        return min(_CLOCK_SECONDS, seconds_to_midnight(setup, now))

    def _refuse_if_worse(self, new: Setup) -> None:
        old = self._live.setup
        if mistakes := [mistake for mistake in new.errors if mistake not in self._tolerated]:
            raise ConfigError(*mistakes)
        if changed := [
            k for k in _NEED_A_RESTART if attrgetter(k)(old.config) != attrgetter(k)(new.config)
        ]:
            raise ConfigError(*(f"{old.path}: {key}: a change needs a restart" for key in changed))

    async def _retry(self) -> float | None:
        """Take in a part whose key, secret or folder has been fixed."""
        if not self._live.setup.faults:
            return None
        await asyncio.sleep(_RETRY_SECONDS)
        async with self._turn:
            old = self._live.setup
            try:
                new = await asyncio.to_thread(retry_setup, old)
            except ConfigError:
                return 0
            broken, still_broken = ({fault.key[:2] for fault in s.faults} for s in (old, new))
            if new.faults != old.faults and still_broken <= broken:
                await self._adopt(new)
        return 0

    async def _watch_lists(self) -> float:
        """Files are polled, which works on every file system and through any link."""
        message = f"the lists have not been read for {_STUCK_SECONDS} s; is their disk away?"
        arguments = Kind.CONFIGURATION, "reading lists", message
        timer = asyncio.get_running_loop().call_later(_STUCK_SECONDS, self._alarms.hold, *arguments)
        try:
            setup = self._live.setup
            changed = await asyncio.to_thread(self._with_changed_lists, setup)
        finally:
            timer.cancel()
            if arguments[:2] in self._alarms.held:
                self._alarms.clear(*arguments[:2])
        if changed:
            async with self._turn:
                if self._live.setup is setup:
                    await self._adopt(changed)
        return _LOOK_SECONDS

    def _with_changed_lists(self, setup: Setup) -> Setup | None:
        changed = {name: new for name, old in setup.lists.items() if (new := self._look(name, old))}
        return setup.with_lists(changed) if changed else None

    def _look(self, name: str, known: ListFile) -> ListFile | None:
        """The list's new state, if it has one. Additions count at once, and the rest when quiet."""
        stamp = stamp_of(known.path)
        if stamp == known.stamp:
            return None
        seen, since = self._changes.get(name, (None, 0.0))
        if stamp != seen:
            self._changes[name] = stamp, time.monotonic()
            return None
        if time.monotonic() - since >= _QUIET_SECONDS:
            new = known.reread()
            if stamp_of(known.path) != stamp:
                return None
            log.info("list read", list=name, contacts=len(new.contacts))
            return new
        if self._added.get(name) != stamp:
            self._added[name] = stamp
            return known.with_additions()
        return None

    async def _adopt(self, setup: Setup) -> None:
        self._live.setup = setup = with_absences(setup, self._marks, time.time())
        self._log_warnings(setup)
        self._tolerated.intersection_update(setup.errors)
        self._database.tell(Topic.RECONFIGURED)
        troubles = _troubles(setup)
        try:
            await asyncio.to_thread(_keep_last_good, setup)
        except OSError as error:
            troubles["last good copies"] = f"no copy of the lists can be kept: {error}"
        for subject in self._alarmed - troubles.keys():
            self._alarms.clear(Kind.CONFIGURATION, subject)
        for subject, message in troubles.items():
            self._alarms.hold(Kind.CONFIGURATION, subject, message)
        self._alarmed = set(troubles)

    def _log_warnings(self, setup: Setup) -> None:
        gaps = (remark.text for remark in remarks(setup.router) if remark.is_warning)
        warnings = {*setup.list_warnings, *gaps}
        for warning in sorted(warnings - self._warned):
            log.warning("list warning", warning=warning)
        self._warned = warnings

    async def _clear_alarms_of_earlier_run(self) -> None:
        found = await self._database.read(alarms.open_alarms)
        of_this_run = self._alarms.held_subjects(Kind.CONFIGURATION)
        for alarm in found:
            if alarm.kind == Kind.CONFIGURATION and alarm.subject not in of_this_run:
                self._alarms.clear(Kind.CONFIGURATION, alarm.subject)

    async def _alarm_about_stranded(self, draining: Collection[str]) -> None:
        """A channel that was running when it was removed still empties its queue. Others cannot."""
        for name, length in (await self._database.read(outbox.queue_lengths)).items():
            if name not in self._live.setup.channels and name not in draining:
                message = f"{length} deliveries wait for channel {name}, which is not configured"
                self._alarms.raise_alarm(Kind.CONFIGURATION, name, message)


def _drop_outworn_marks(tx: Transaction, setup: Setup, now: float) -> None:
    absences.save(tx, outworn(setup, absences.marks(tx), now))


def _keep_last_good(setup: Setup) -> None:
    last_good = LastGood(setup.config.gateway.state_dir)
    stand_ins.remember(setup.channels, last_good)
    keep_copies(setup.lists, last_good)


def _troubles(setup: Setup) -> dict[str, str]:
    """The message of an alarm for each part that has something wrong with it."""
    found: defaultdict[str, list[str]] = defaultdict(list)
    for fault in setup.faults:
        found[key_name(fault.key[:2])].append(f"{fault.mistake} (meanwhile {fault.consequence})")
    for name, each in setup.lists.items():
        if each.alarm:
            found[f"lists.{name}"].append(f'list "{name}": {each.alarm}')
    if mistakes := setup.list_mistakes:
        shown = "; ".join(mistakes[:_MISTAKES_IN_AN_ALARM])
        found["lists"].append(f"mistakes in lists, served around ({len(mistakes)}): {shown}")
    return {subject: "\n".join(messages) for subject, messages in found.items()}

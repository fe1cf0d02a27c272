"""Sends the operators a message about each new alarm."""

from dataclasses import dataclass

from gateway.common.times import iso
from gateway.config.setup import LiveConfig, Setup
from gateway.intake.notices import tell_operators
from gateway.monitoring.alarms import Kind
from gateway.products.notice import make_notice
from gateway.products.product import Product
from gateway.store import Database, Transaction, alarms, bookmarks
from gateway.store.alarms import Alarm

_ALARMS_IN_A_NOTICE = 30
_BOOKMARK = "alarm notice"
_NOT_SENT = (Kind.APPROVAL, Kind.HELD, Kind.UNROUTED)


@dataclass(frozen=True)
class AlarmNotices:
    """AlarmNotices gathers the new alarms into one notice, and keeps a gap between notices."""

    database: Database
    live: LiveConfig

    async def send(self, now: float) -> float | None:
        """Send the new alarms, or return how long they must wait for the gap to pass."""
        if not self.live.setup.config.operators.channels:
            return None
        if not await self.database.read(alarms.unnotified):
            return None
        return await self.database.write(_send_alarms, self.live.setup, now)


def _send_alarms(tx: Transaction, setup: Setup, now: float) -> float | None:
    new = sorted(alarms.unnotified(tx), key=lambda alarm: alarm.kind not in _NOT_SENT)
    gap = setup.config.operators.alarm_gap_seconds
    if (wait := min((_wait(tx, kind, gap, now) for kind in {a.kind for a in new}), default=0)) > 0:
        return wait
    if new:
        tell_operators(tx, setup, _alarm_notice(new, now))
        alarms.mark_notified(tx, now)
        for name in {_BOOKMARK, *(_bookmark(alarm.kind) for alarm in new)}:
            bookmarks.put(tx, name, now)
    return None


def _wait(tx: Transaction, kind: str, gap: float, now: float) -> float:
    """The seconds for which the gap still holds back an alarm of this kind.

    A product that waits for approval is announced at once. Any other that has not gone out waits
    only behind alarms of its own kind, of which a stranger can cause many.
    """
    since = now - (bookmarks.get(tx, _bookmark(kind)) or 0)
    return gap - since if kind != Kind.APPROVAL and 0 <= since < gap else 0


def _bookmark(kind: str) -> str:
    return f"{_BOOKMARK} {kind}" if kind in _NOT_SENT else _BOOKMARK


def _alarm_notice(new: list[Alarm], now: float) -> Product:
    count = f"s ({len(new)})" if len(new) > 1 else ""
    lines = [f"{iso(a.raised)} {a.kind}\n{a.message}\n" for a in new[:_ALARMS_IN_A_NOTICE]]
    body = "\n".join([*lines, "All open alarms: tsunami-gateway alarms list\n"])
    return make_notice(f"Gateway alarm{count}: {new[0].message[:120]}", body, now)

"""Sends the operators a message about each new alarm."""

from dataclasses import dataclass

from gateway.common.times import iso
from gateway.config.setup import LiveConfig, Setup
from gateway.intake.notices import tell_operators
from gateway.products.notice import make_notice
from gateway.products.product import Product
from gateway.store import Database, Transaction, alarms, bookmarks
from gateway.store.alarms import Alarm

_ALARMS_IN_A_NOTICE = 30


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
    last = bookmarks.get(tx, "alarm notice") or 0
    gap = setup.config.operators.alarm_gap_seconds
    if 0 <= now - last < gap:
        return last + gap - now
    if new := alarms.unnotified(tx):
        tell_operators(tx, setup, _alarm_notice(new, now))
        alarms.mark_notified(tx, now)
        bookmarks.put(tx, "alarm notice", now)
    return None


def _alarm_notice(new: list[Alarm], now: float) -> Product:
    count = f"s ({len(new)})" if len(new) > 1 else ""
    lines = [f"{iso(a.raised)} {a.kind}\n{a.message}\n" for a in new[:_ALARMS_IN_A_NOTICE]]
    body = "\n".join([*lines, "All open alarms: tsunami-gateway alarms list\n"])
    return make_notice(f"Gateway alarm{count}: {new[0].message[:120]}", body, now)

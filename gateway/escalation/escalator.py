"""Takes each step of each escalation at its time, once across restarts and nodes."""

from dataclasses import dataclass

from gateway.config.setup import LiveConfig
from gateway.escalation.review import Plan, review
from gateway.escalation.sending import carry_out
from gateway.store import Database, Transaction, escalations
from gateway.store.cache import ProductCache
from gateway.store.tracker import AlertTracker

_LOOK_SECONDS = 5  # for what no commit announces, such as a call that was taken after all


@dataclass
class Escalator:
    """Escalator does what the open escalations need. All that it knows is in the store."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    alerts: AlertTracker
    is_needed: bool = True
    """Whether an escalation may be open, which a new product could change."""

    async def advance(self, now: float) -> float | None:
        """Do what is due, and return the seconds until more may be."""
        self.is_needed = True
        plan = await self.database.read(self._review, now)
        if plan.has_work:
            plan = await self.database.write(self._carry_out, now)
        self.is_needed = bool(plan.remaining)
        due = (each.due(step) - now for each in plan.remaining if (step := each.next_step))
        return min([_LOOK_SECONDS, *due]) if plan.remaining else None

    def _review(self, tx: Transaction, now: float) -> Plan:
        if not (found := escalations.still_open(tx)):
            return Plan()
        return review(tx, found, self.live.setup, self.alerts.history(tx), now)

    def _carry_out(self, tx: Transaction, now: float) -> Plan:
        """Writers take turns, so no answer, bulletin or other node comes between look and step."""
        plan = self._review(tx, now)
        carry_out(tx, plan, self.live.setup, self.product_cache, self.alerts, now)
        return plan

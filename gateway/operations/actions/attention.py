"""Actions on what waits for the operator: held input and alarms."""

from gateway.common.errors import GatewayError
from gateway.monitoring.alarms import Kind
from gateway.operations.actions.base import Action
from gateway.runtime.gateway import Gateway
from gateway.store import Transaction, alarms, held


class Release(Action):
    """Send a held bulletin in spite of its age."""

    name = "release"
    id: str

    async def run(self, gateway: Gateway) -> str:
        outcome = await gateway.intake.release(self.id)
        return f"Released {outcome.id} {outcome.detail}".strip()


class Discard(Action):
    """Delete something that is held, unsent."""

    name = "discard"
    id: str

    async def run(self, gateway: Gateway) -> str:
        await gateway.database.write(self._discard)
        return f"Discarded {self.id}"

    def _discard(self, tx: Transaction) -> None:
        if not held.remove(tx, self.id):
            raise GatewayError(f'nothing is held as "{self.id}"')
        alarms.clear(tx, Kind.HELD.value, self.id)


class ClearAlarms(Action):
    """Clear the open alarms: all, or those of one kind or subject."""

    name = "clear-alarms"
    kind: Kind | None = None
    subject: str | None = None

    async def run(self, gateway: Gateway) -> str:
        kind = self.kind and self.kind.value
        cleared = await gateway.database.write(alarms.clear, kind, self.subject)
        return " ".join(filter(None, [f"Alarms cleared: {cleared}", kind, self.subject]))

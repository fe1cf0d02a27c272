"""Actions on what waits for the operator: held input and alarms."""

from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.intake.accept import Intake
from gateway.monitoring.alarms import Kind
from gateway.operations.actions.base import Action
from gateway.store import Database, Transaction, alarms, held, waits


class Release(Action[Intake]):
    """Send a held bulletin in spite of its age, or of a sender that is not proved."""

    name = "release"
    right = Right.OPERATE
    id: str

    async def run(self, intake: Intake) -> str:
        outcome = await intake.release(self.id)
        said = f"Released {outcome.id} to its routes."
        return f"{said} It {outcome.detail}." if outcome.detail else said


class Discard(Action[Database]):
    """Delete something that is held, unsent."""

    name = "discard"
    right = Right.OPERATE
    id: str

    async def run(self, database: Database) -> str:
        await database.write(self._discard)
        return f"Discarded {self.id}"

    def _discard(self, tx: Transaction) -> None:
        if not held.remove(tx, self.id):
            raise GatewayError(f'nothing is held as "{self.id}"')
        alarms.clear(tx, Kind.HELD.value, self.id)


class ClearAlarms(Action[Database]):
    """Clear the open alarms: all, or those of one kind or subject."""

    name = "clear-alarms"
    right = Right.OPERATE
    kind: Kind | None = None
    subject: str | None = None

    async def run(self, database: Database) -> str:
        return await database.write(self._clear)

    def _clear(self, tx: Transaction) -> str:
        """The alarm of a product that waits for approval stays, so that nobody forgets it."""
        kind, approval = self.kind and self.kind.value, Kind.APPROVAL.value
        cleared = alarms.clear(tx, kind, self.subject)
        waiting = {wait.product for wait in waits.waiting(tx)}
        kept = sum(alarms.reopen(tx, approval, product_id) for product_id in waiting)
        said = " ".join(filter(None, [f"Alarms cleared: {cleared - kept}", kind, self.subject]))
        return f"{said}. Still open, until you approve or decline: {kept}" if kept else said

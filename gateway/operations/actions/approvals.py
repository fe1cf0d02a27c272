"""The actions that decide on a product which waits for approval."""

import time
from typing import Annotated

from pydantic import AfterValidator, Field

from gateway.common.rights import Right
from gateway.common.text import one_line
from gateway.intake.approving import Approvals
from gateway.operations.actions.base import Action
from gateway.operations.cautions import alerts_not_ended
from gateway.operations.previews import Preview, routed_preview
from gateway.store import Transaction


def _some_words(text: str) -> str:
    if not (line := one_line(text)):
        raise ValueError("say why")
    return line


Reason = Annotated[str, Field(max_length=300), AfterValidator(_some_words)]


class Approve(Action[Approvals]):
    """Approve a product and its twins for the routes that wait. Each person counts once."""

    name = "approve"
    right = Right.APPROVE
    id: str = Field(description="The id of the product, from `waiting`.")

    async def run(self, approvals: Approvals) -> str:
        said = await approvals.approve(self.id, self.actor)
        return " ".join([said, *await approvals.database.read(self._cautions, approvals)])

    def _cautions(self, tx: Transaction, approvals: Approvals) -> list[str]:
        product, history = approvals.product_cache.load(tx, self.id), approvals.alerts.history(tx)
        assert product, "it has been found already"
        return [*alerts_not_ended(product, history.actual, history.geography, time.time())]

    async def preview(self, approvals: Approvals) -> Preview:
        """What the routes that wait would send."""
        database, setup = approvals.database, approvals.live.setup
        wording, area_levels, gate = await database.read(approvals.rehearse, self.id)
        cautions = await database.read(self._cautions, approvals)
        return await routed_preview(database, setup, wording, area_levels, gate, cautions)


class Decline(Action[Approvals]):
    """Decide that the routes which wait will not send a product or its twins."""

    name = "decline"
    right = Right.APPROVE
    id: str = Field(description="The id of the product, from `waiting`.")
    reason: Reason = Field(description="For the audit and the report. No recipient sees it.")

    async def run(self, approvals: Approvals) -> str:
        return await approvals.decline(self.id, self.actor, self.reason)

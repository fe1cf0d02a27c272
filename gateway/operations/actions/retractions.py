"""The action that takes back a product which was sent in error."""

from pydantic import Field

from gateway.common.errors import GatewayError
from gateway.common.rights import Right
from gateway.operations.actions.approvals import Reason
from gateway.operations.actions.base import Action
from gateway.operations.previews import Preview
from gateway.operations.retracting import Request, Retractor


class Retract(Action[Retractor]):
    """Stop a product that was sent in error, and send a correction to everyone who got it.

    The alerts become what they would be without it. This cannot be undone.
    """

    name = "retract"
    right = Right.ISSUE
    id: str = Field(description="The id of the product.")
    reason: Reason = Field(description="Everyone who gets the correction reads it.")
    alone: bool = Field(default=False, description="Leave the product's twins standing.")
    confirm: bool = Field(default=False, description="Nothing is done unless this is true.")

    async def run(self, retractor: Retractor) -> str:
        if not self.confirm:
            raise GatewayError("nothing was retracted, because it was not confirmed")
        return await retractor.retract(self._request())

    async def preview(self, retractor: Retractor) -> Preview:
        """What the correction would say, and how many would get it."""
        return await retractor.preview(self._request())

    def _request(self) -> Request:
        return Request(self.id, self.reason, self.actor.who, self.alone)

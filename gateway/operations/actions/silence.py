"""The action that stops the console's sound on every screen."""

import time

from pydantic import Field

from gateway.common.rights import Right
from gateway.operations.actions.base import Action
from gateway.store import Database, silences

KEY_LENGTH = 12
MOST_KEYS = 1000


class Silence(Action[Database]):
    """Stop the sound of some alerts and alarms on every console. They stay on the screen.

    Only those that are named fall silent, so one that has just come is not missed.
    """

    name = "silence"
    right = Right.OPERATE
    keys: str = Field(
        pattern=f"^[0-9a-f]{{{KEY_LENGTH}}}( [0-9a-f]{{{KEY_LENGTH}}})*$",
        max_length=MOST_KEYS * (KEY_LENGTH + 1),
        description="From `GET /console/signals`, with spaces between.",
    )

    async def run(self, database: Database) -> str:
        keys = set(self.keys.split())
        await database.write(silences.add, keys, time.time())
        return f"Silenced the console. Alerts and alarms that were sounding: {len(keys)}"

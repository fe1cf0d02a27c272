"""Does the console's reading and rendering. It runs in the site process."""

import asyncio
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from gateway.common.errors import GatewayError
from gateway.config import passwords
from gateway.config.setup import LiveConfig, Setup
from gateway.operations.actions import ACTIONS
from gateway.store import Database, Transaction
from gateway.store.cache import ProductCache
from gateway.store.tracker import AlertTracker
from gateway.web.rendering import render

T = TypeVar("T")


class Records(NamedTuple):
    """Records is what a look-up may use besides its transaction."""

    setup: Setup
    product_cache: ProductCache
    alerts: AlertTracker


LookUp = Callable[[Transaction, Records], T]
"""Reads something for the console. It must be a module's function, or a `partial` of one."""


class NotFound(GatewayError):
    """A look-up has found nothing under the id that it was given."""


@dataclass(frozen=True)
class ConsoleRenderer:
    """ConsoleRenderer runs the console's look-ups, and renders its pages."""

    database: Database
    live: LiveConfig
    product_cache: ProductCache
    alerts: AlertTracker

    async def read(self, look_up: LookUp[T]) -> T:
        records = Records(self.live.setup, self.product_cache, self.alerts)
        return await self.database.read(look_up, records)

    async def page(
        self,
        template: str,
        values: Mapping[str, Any],
        look_up: LookUp[Mapping[str, Any]] | None = None,
    ) -> str:
        """Render a template with these values, and with those that the look-up finds."""
        found = await self.read(look_up) if look_up else {}
        name, setup = f"console/{template}", self.live.setup
        needs = {action: model.right for action, model in ACTIONS.items()}
        given = {"needs": needs, **values, **found}
        return await asyncio.to_thread(render, name, setup, "en", **given)

    async def password_matches(self, password: str, hashed: str) -> bool:
        """This is slow on purpose, and anyone who reaches the login form can ask for it."""
        return await asyncio.to_thread(passwords.matches, password, hashed)

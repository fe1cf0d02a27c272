"""The contacts page: how each primary recipient is reached, and what they would get."""

import time
from functools import partial

from aiohttp import web

from gateway.admin.console.renderer import Records
from gateway.admin.console.views import HOME, show
from gateway.common.text import one_line
from gateway.operations.contacts import Card, contact_cards
from gateway.store import Transaction

routes = web.RouteTableDef()

_MOST_SHOWN = 200


@routes.get(f"{HOME}/contacts")
async def contacts_page(request: web.Request) -> web.Response:
    """Each primary recipient's paths and last test, and what they would and would not get."""
    search = one_line(request.query.get("search", ""))
    return await show(request, "contacts.html", partial(_contacts, search), search=search)


def _contacts(search: str, tx: Transaction, records: Records) -> dict[str, object]:
    """Those who need the operator come first, and then those who are away."""
    page = contact_cards(tx, records.setup, time.time())
    found = [card for card in page.cards if _matches(card, search.casefold())]
    found.sort(key=lambda card: (not card.warnings, not card.is_away))
    return {"page": page, "shown": found[:_MOST_SHOWN], "found": len(found)}


def _matches(card: Card, search: str) -> bool:
    texts = (card.name, *card.lists, *(path.address for path in card.paths))
    return any(search in text.casefold() for text in texts)

"""Who did what: the operators' actions, and who or what brought each bulletin."""

from gateway.store import sightings
from gateway.store.alarms import Action
from gateway.store.products import HOME_SUBJECT
from gateway.store.transaction import Transaction

_BY = " by "


def api_source(address: str | None, who: str) -> str:
    """What a bulletin's `source` is when it came by the API.

    The product's own row thus names who submitted it, and intake needs no second commit.
    """
    return f"api {address}{_BY}{who}"


def latest(tx: Transaction, most: int, product: str = "") -> list[Action]:
    """Newest first. `product` is a product's id, or a part of one."""
    escaped = "".join(f"!{char}" if char in "!%_" else char for char in product.lower())
    pattern = f"%{escaped}%"
    found = [*_actions(tx, most, pattern), *_accepted(tx, most, pattern), *_held(tx, most, pattern)]
    return sorted(found, key=lambda action: -action.time)[:most]


def _actions(tx: Transaction, most: int, pattern: str) -> list[Action]:
    sql = "SELECT time, who, what FROM actions WHERE LOWER(what) LIKE ? ESCAPE '!'"
    return [Action(*row) for row in tx.rows(f"{sql} ORDER BY number DESC LIMIT ?", pattern, most)]


def _accepted(tx: Transaction, most: int, pattern: str) -> list[Action]:
    by_a_way = " OR ".join(["source LIKE ?"] * len(sightings.SOURCE_PATTERNS))
    rows = tx.rows(
        f"SELECT id, {HOME_SUBJECT}, source, received FROM products WHERE ({by_a_way})"
        " AND LOWER(id) LIKE ? ESCAPE '!' ORDER BY number DESC LIMIT ?",
        *(*sightings.SOURCE_PATTERNS, pattern, most),
    )
    # The row of a product that was held has the time of its release.
    copies = sightings.of_products(tx, (id_ for id_, *_ in rows))
    came = {id_: seen.received for id_, own in copies.items() for seen in own if seen.released}
    return [
        _submission(came.get(id_) or received, source, f"{id_} ({subject})")
        for id_, subject, source, received in rows
    ]


def _held(tx: Transaction, most: int, pattern: str) -> list[Action]:
    rows = tx.rows(
        "SELECT id, source, received FROM held WHERE kind <> 'quarantined'"
        " AND LOWER(id) LIKE ? ESCAPE '!' ORDER BY received DESC LIMIT ?",
        *(pattern, most),
    )
    return [_submission(received, source, f"{id_} (held)") for id_, source, received in rows]


def _submission(time: float, source: str, what: str) -> Action:
    way, _, rest = source.partition(" ")
    address, _, who = rest.partition(_BY)
    if way == "api" and who:
        return Action(time, who, f"Submitted {what} from {address}")
    return Action(time, source, f"Submitted {what}")

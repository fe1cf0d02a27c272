"""The products that wait for approval, route by route, and who has approved them."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import NamedTuple

from gateway.store.transaction import Topic, Transaction, chunks, marks


class Stage(StrEnum):
    """Stage says what has become of a wait."""

    WAITING = "waiting"
    APPROVED = "approved"
    RELEASED = "released"
    """It went without its approvals: its time ran out, or the route no longer asks for any."""
    FOLLOWERS = "followers"
    """It is an end. It went at once to those who were told of the alert, and to nobody else."""
    REPLACED = "replaced"
    DECLINED = "declined"
    LAPSED = "lapsed"
    """It grew stale, and still nobody decided."""
    RETRACTED = "retracted"

    @property
    def is_open(self) -> bool:
        """Whether the route may carry the product."""
        return self in (Stage.APPROVED, Stage.RELEASED)


class Wait(NamedTuple):
    """Wait is one product at one route that needs approvals. `schema-3.sql` explains the fields."""

    product: str
    route: str
    area_levels: str
    needed: int
    since: float
    state: Stage = Stage.WAITING
    ended: float | None = None
    reason: str = ""

    @property
    def is_waiting(self) -> bool:
        return self.state is Stage.WAITING

    def end(self, state: Stage, now: float, reason: str = "") -> "Wait":
        return self._replace(state=state, ended=now, reason=reason)


@dataclass(frozen=True, slots=True)
class Approval:
    """Approval is one person's yes to one product."""

    product: str
    person: str
    """The user whose password was given. It is empty if none was."""
    who: str
    time: float


_SELECT = f"SELECT {', '.join(f'waits.{name}' for name in Wait._fields)} FROM waits"


def save(tx: Transaction, changed: Collection[Wait]) -> None:
    """Add these, or store their new state."""
    if changed:
        tx.execute_values(
            "INSERT INTO waits VALUES {values} ON CONFLICT (product, route) DO UPDATE SET"
            " needed = excluded.needed, state = excluded.state, ended = excluded.ended,"
            " reason = excluded.reason",
            [[str(v) if isinstance(v, Stage) else v for v in wait] for wait in changed],
        )
        tx.announce(Topic.WAITS)


def of_products(tx: Transaction, product_ids: Iterable[str]) -> list[Wait]:
    return [
        wait
        for some in chunks(product_ids)
        for wait in _select(tx, f"product IN {marks(len(some))}", *some)
    ]


def of_events(tx: Transaction, event_ids: Collection[str]) -> list[Wait]:
    return _select(tx, f"event_id IN {marks(len(event_ids))}", *event_ids)


def waiting(tx: Transaction) -> list[Wait]:
    """In the order in which their products were accepted."""
    return _select(tx, "state = 'waiting'")


def withheld(tx: Transaction, since: float) -> list[Wait]:
    """Those of products received since a time that have not gone out: not yet, or never."""
    return _select(
        tx, "received >= ? AND state IN ('waiting', 'replaced', 'declined', 'lapsed')", since
    )


def unsent_on(tx: Transaction, product_ids: Iterable[str], routes: Collection[str]) -> set[str]:
    """Those of the products whose waits have ended unsent on every one of the routes."""
    ended = Counter(
        wait.product
        for wait in of_products(tx, product_ids)
        if wait.route in routes and not (wait.is_waiting or wait.state.is_open)
    )
    return {product_id for product_id, count in ended.items() if count == len(routes)}


def last_release(tx: Transaction, product_id: str) -> float | None:
    """When a route last let the product go after a wait."""
    time: float | None = tx.value(
        "SELECT MAX(ended) FROM waits JOIN products ON id = product"
        " WHERE product = ? AND state IN ('approved', 'released') AND ended > received",
        product_id,
    )
    return time


def assessed(tx: Transaction, publishing: Collection[str], since: float) -> set[str]:
    """The WMO ids of the actual products that wait, or are on their way to these channels."""
    routed = "SELECT 1 FROM routings WHERE routings.product = id"
    sql = (
        "SELECT wmo_id FROM waits JOIN products ON id = product WHERE status = 'actual'"
        " AND id NOT IN (SELECT product FROM retractions)"
        f" AND NOT EXISTS ({routed} AND published IS NOT NULL) AND (state = 'waiting' OR"
        f" (received >= ? AND EXISTS ({routed} AND channel IN {marks(len(publishing))})))"
    )
    return set(tx.column(sql, since, *publishing))


def add_approval(tx: Transaction, approval: Approval) -> None:
    tx.insert("approvals", **asdict(approval))
    tx.announce(Topic.WAITS)


def approvals(tx: Transaction, product_ids: Collection[str]) -> list[Approval]:
    """The earliest first."""
    sql = f"SELECT * FROM approvals WHERE product IN {marks(len(product_ids))} ORDER BY time"
    return [Approval(*row) for row in tx.rows(sql, *product_ids)]


def _select(tx: Transaction, where: str, *values: object) -> list[Wait]:
    sql = f"{_SELECT} JOIN products ON id = product WHERE {where} ORDER BY number, route"
    found = (Wait(*row) for row in tx.rows(sql, *values))
    return [wait._replace(state=Stage(wait.state)) for wait in found]

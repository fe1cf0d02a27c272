"""Communication tests, and the times that one was put off."""

from dataclasses import asdict, dataclass

from gateway.store.transaction import Topic, Transaction

ONE_TEST_SECONDS = 3600
"""The twins and the cancellation of a generator's test come within this."""


@dataclass(frozen=True, slots=True)
class CommTest:
    id: str
    origin: str
    office: str
    started: float
    deadline: float
    terms: str
    reminded: float | None = None
    closed: float | None = None
    report: str | None = None


@dataclass(frozen=True, slots=True)
class Postponement:
    origin: str
    due: float
    reason: str


def add(tx: Transaction, test: CommTest) -> None:
    tx.insert("commtests", **asdict(test))
    tx.announce(Topic.COMMTESTS)


def update(tx: Transaction, test_id: str, **changes: float | str) -> None:
    assignments = ", ".join(f"{column} = ?" for column in changes)
    tx.execute(f"UPDATE commtests SET {assignments} WHERE id = ?", *changes.values(), test_id)
    tx.announce(Topic.COMMTESTS)


def add_product(tx: Transaction, test_id: str, product_id: str) -> None:
    tx.insert("commtest_products", product=product_id, commtest=test_id)


def product_ids(tx: Transaction, test_id: str) -> list[str]:
    sql = "SELECT product FROM commtest_products WHERE commtest = ? ORDER BY product"
    return tx.column(sql, test_id)


def of_product(tx: Transaction, product_id: str) -> CommTest | None:
    """A test's id is that of its first product, so this also finds a test by its own id."""
    where = "id = (SELECT commtest FROM commtest_products WHERE product = ?)"
    return next(iter(_select(tx, where, product_id)), None)


def latest(tx: Transaction, before: float | None = None) -> CommTest | None:
    where = "started < COALESCE(?, started + 1) ORDER BY started DESC LIMIT 1"
    return next(iter(_select(tx, where, before)), None)


def still_open(tx: Transaction) -> list[CommTest]:
    return _select(tx, "closed IS NULL ORDER BY started")


def closed_and_unpruned(tx: Transaction) -> list[str]:
    """The ids of the tests that a late reply can still be about."""
    return tx.column(
        "SELECT id FROM commtests JOIN products USING (id) WHERE closed IS NOT NULL ORDER BY number"
    )


def every(tx: Transaction) -> list[CommTest]:
    return _select(tx, "TRUE ORDER BY started")


def postpone(tx: Transaction, origin: str, due: float, reason: str) -> None:
    sql = "INSERT INTO postponements VALUES (?, ?, ?) ON CONFLICT DO NOTHING"
    tx.execute(sql, origin, due, reason)


def postponements(tx: Transaction) -> list[Postponement]:
    return [Postponement(*row) for row in tx.rows("SELECT * FROM postponements ORDER BY due")]


def _select(tx: Transaction, where: str, *values: object) -> list[CommTest]:
    return [CommTest(*row) for row in tx.rows(f"SELECT * FROM commtests WHERE {where}", *values)]

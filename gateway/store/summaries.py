"""What each kind of reader is told of a product."""

from collections.abc import Iterable, Mapping

from gateway.alerts import Summary
from gateway.store.transaction import Transaction, chunks, marks


def add(tx: Transaction, product_id: str, by_reader: Mapping[str, Summary]) -> None:
    """The first summary for a reader stays, so that every attempt says the same."""
    tx.execute_values(
        "INSERT INTO summaries VALUES {values} ON CONFLICT DO NOTHING",
        [(product_id, reader, summary.to_json()) for reader, summary in by_reader.items()],
    )


def replace(tx: Transaction, product_id: str, by_reader: Mapping[str, Summary]) -> None:
    """Only a retraction may change what the next attempt says."""
    sql = "UPDATE summaries SET summary = ? WHERE product = ? AND reader = ?"
    for reader, summary in by_reader.items():
        tx.execute(sql, summary.to_json(), product_id, reader)


def of_product(tx: Transaction, product_id: str) -> dict[str, Summary]:
    """By reader. A notice has none, and neither has a product stored in format 1."""
    rows = tx.many_rows("SELECT reader, summary FROM summaries WHERE product = ?", product_id)
    return {reader: Summary.from_json(text) for reader, text in rows}


def for_readers(tx: Transaction, product_id: str, readers: Iterable[str]) -> dict[str, Summary]:
    """As `of_product`, for just these. The public can have thousands of different readers."""
    sql = "SELECT reader, summary FROM summaries WHERE product = ? AND reader IN "
    return {
        reader: Summary.from_json(text)
        for some in chunks(readers)
        for reader, text in tx.many_rows(sql + marks(len(some)), product_id, *some)
    }


def with_withheld(tx: Transaction, product_id: str, channel: str) -> Summary | None:
    """A summary that a channel was given of the product while an alert was kept from it."""
    sql = "SELECT DISTINCT reader FROM deliveries WHERE product = ? AND channel = ?"
    found = for_readers(tx, product_id, sorted(tx.column(sql, product_id, channel)))
    return next((summary for summary in found.values() if summary.withheld), None)

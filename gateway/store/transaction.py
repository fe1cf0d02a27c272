"""What a query is given, what it can announce, and how it can fail."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from itertools import chain, islice
from typing import Any, ClassVar, TypeVar

from gateway.common.errors import Unavailable

T = TypeVar("T")
Row = tuple[Any, ...]

_ROWS_PER_STATEMENT = 500


class StoreError(Unavailable):
    """The store cannot be used just now: the disk is full, say, or the server is away."""


class StoreDamaged(StoreError):
    """The store has lost some or all of what it held, and waiting will not bring that back."""

    REMEDY = (
        "Stop the daemon, move the store away (on PostgreSQL, name an empty database), `restore`"
        " the latest backup if there is one, and start the daemon"
    )

    def __init__(self, finding: str) -> None:
        self.finding = " ".join(finding.split())
        super().__init__(f"it is damaged: {self.finding}. {self.REMEDY}")

    def __reduce__(self) -> tuple[type["StoreDamaged"], tuple[str]]:
        return type(self), (self.finding,)


class Topic(StrEnum):
    """What a transaction may announce to every node once it has committed."""

    QUEUED = "queued"
    ACCEPTED = "accepted"
    FANOUTS = "fanouts"
    RESULTS = "results"
    PUBLISHED = "published"
    ALARMS = "alarms"
    CLOSED = "closed"
    PAUSES = "pauses"
    ABSENCES = "absences"
    ACKNOWLEDGED = "acknowledged"
    ESCALATIONS = "escalations"
    WITHDRAWN = "withdrawn"
    WAITS = "waits"
    RETRACTED = "retracted"
    COMMTESTS = "commtests"
    EXERCISES = "exercises"
    RECONFIGURED = "reconfigured"
    RECONNECTED = "reconnected"


def chunks(items: Iterable[T], size: int = _ROWS_PER_STATEMENT) -> Iterator[list[T]]:
    iterator = iter(items)
    while chunk := list(islice(iterator, size)):
        yield chunk


def marks(count: int) -> str:
    """The placeholders for a row or an IN list."""
    return f"({','.join('?' * count) or 'NULL'})"


class Transaction(ABC):
    """A connection, as queries see it. Placeholders are written `?`.

    A fault of the store raises `StoreError`. A mistake in a statement raises the driver's error.
    """

    blob_type: ClassVar[str]

    def __init__(self) -> None:
        self.announcements: list[tuple[Topic, Any]] = []
        self.is_writing = False
        self._fault: StoreError | None = None

    @abstractmethod
    def rows(self, sql: str, *values: Any) -> list[Row]: ...

    @abstractmethod
    def execute(self, sql: str, *values: Any) -> int:
        """Returns how many rows changed."""

    @abstractmethod
    def stream(self, sql: str) -> Iterator[Row]:
        """For more rows than fit in memory. Run nothing else until it is used up."""

    @abstractmethod
    def tables(self) -> list[str]: ...

    @abstractmethod
    def begin(self, *, write: bool) -> None:
        """Readers get a snapshot. Writers take turns, across all nodes."""

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def _as_fault(self, error: Exception) -> StoreError | None:
        """The fault of the store that an error stands for, or None if the statement is to blame."""

    @contextmanager
    def _driver(self) -> Iterator[None]:
        """Wraps each call into the driver.

        A fault may have undone the transaction, so a query that swallows it cannot go on.
        """
        if self._fault:
            raise self._fault
        try:
            yield
        except Exception as error:
            self._fault = self._as_fault(error)
            if self._fault:
                raise self._fault from error
            raise

    def tidy(self) -> None:  # noqa: B027
        """Use a lull for what would otherwise hold up some later commit."""

    def many_rows(self, sql: str, *values: Any) -> list[Row]:
        """As `rows`, for thousands that hold no bytes. Times may lose their last microseconds."""
        return self.rows(sql, *values)

    def value(self, sql: str, *values: Any) -> Any:
        rows = self.rows(sql, *values)
        return rows[0][0] if rows else None

    def column(self, sql: str, *values: Any) -> list[Any]:
        return [row[0] for row in self.rows(sql, *values)]

    def execute_values(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        """Run a statement whose `{values}` stands for many rows.

        Few long statements, because each call into the driver hands the interpreter lock back
        and forth with a busy event loop.
        """
        for chunk in chunks(rows):
            values = ",".join([marks(len(chunk[0]))] * len(chunk))
            self.execute(sql.format(values=values), *chain.from_iterable(chunk))

    def insert(self, table: str, **row: Any) -> None:
        sql = f"INSERT INTO {table} ({','.join(row)}) VALUES {marks(len(row))}"
        self.execute(sql, *row.values())

    def announce(self, topic: Topic, news: Any = None) -> None:
        """Listeners on this node get `news`; those on other nodes get None."""
        self.announcements.append((topic, news))

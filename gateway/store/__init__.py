"""What the gateway remembers. Each query is written once, for SQLite and PostgreSQL alike."""

from gateway.store.database import Database
from gateway.store.transaction import StoreDamaged, StoreError, Topic, Transaction

__all__ = ["Database", "StoreDamaged", "StoreError", "Topic", "Transaction"]

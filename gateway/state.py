"""The state folder: the store, the lock that keeps a second daemon out, and the made token."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gateway.config.model import GatewaySection
from gateway.errors import GatewayError
from gateway.store import Database, StoreError, Transaction, schema
from gateway.store.sqlite import Sqlite


def open_database(settings: GatewaySection) -> Database:
    if settings.database is None:
        return Sqlite(settings.sqlite_file)
    try:
        from gateway.store.postgres import Postgres
    except ImportError:
        raise GatewayError(
            "gateway.database: install tsunami-gateway with its [postgres] extra"
        ) from None
    return Postgres(settings.database.get_secret_value())


@contextmanager
def reading(settings: GatewaySection) -> Iterator[Transaction]:
    """A snapshot of the store for a command, whether or not the daemon is running."""
    database = open_database(settings)
    where = "gateway.database" if settings.database else settings.state_dir
    never_ran = GatewayError(f"there is no store in {where}: the daemon has not run")
    try:
        if isinstance(database, Sqlite) and not database.path.exists():
            raise never_ran
        with database.transaction() as tx:
            if not schema.version(tx):
                raise never_ran
            yield tx
    except StoreError as error:
        raise GatewayError(f"the store cannot be read: {error}") from error
    finally:
        database.close()


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
    with (state_dir / "lock").open("a+") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lock.seek(0)
            raise GatewayError(
                f"another daemon (process {lock.read()}) is using {state_dir}; stop it first"
            ) from None
        lock.truncate(0)
        lock.write(str(os.getpid()))
        lock.flush()
        yield


def made_token(state_dir: Path) -> str:
    """The token that serves where the configuration names none. Commands read the same file."""
    path = state_dir / "token"
    if not path.exists() or not path.stat().st_size:
        path.touch(mode=0o640)
        path.write_text(secrets.token_urlsafe(32))
    return path.read_text().strip()

"""The state folder: the store, the lock that keeps a second daemon out, and the made token."""

import fcntl
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gateway.common.errors import GatewayError
from gateway.config.model import GatewaySection
from gateway.store import Database, StoreError, Transaction, schema
from gateway.store.sqlite import Sqlite

_OWNER = 0o600
_OWNER_AND_GROUP = 0o640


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
    make_private(state_dir / "lock")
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


def keep_private(path: Path) -> None:
    """Let a file's owner read and write it, its group at most read it, and nobody else do either.

    A file that is missing, or that belongs to another user, is left as it is.
    """
    with suppress(OSError):
        mode = stat.S_IMODE(path.stat().st_mode)
        if mode not in (_OWNER, _OWNER_AND_GROUP):
            path.chmod(mode & _OWNER_AND_GROUP | _OWNER)


def make_private(path: Path) -> None:
    """Make an empty private file if there is none, whatever the umask."""
    with suppress(FileExistsError):
        path.touch(_OWNER_AND_GROUP, exist_ok=False)
    keep_private(path)


def protect_store(settings: GatewaySection) -> None:
    """A store holds addresses, and the key that signs personal links.

    SQLite gives the -wal and -shm files that it makes the mode of the store itself.
    """
    if settings.database is None:
        make_private(settings.sqlite_file)
    for path in settings.state_dir.glob(f"{settings.sqlite_file.stem}*.db*"):
        keep_private(path)


def has_token(state_dir: Path) -> bool:
    return (state_dir / "token").exists()


def made_token(state_dir: Path) -> str:
    """The token that serves where the configuration names none. Commands read the same file."""
    path = state_dir / "token"
    make_private(path)
    if not path.stat().st_size:
        path.write_text(secrets.token_urlsafe(32))
    return path.read_text().strip()

"""The state folder: its private files, its token, and the lock that keeps a second daemon out."""

import fcntl
import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from gateway.common.errors import GatewayError
from gateway.config.model import GatewaySection

COMMAND_KEY_FILE = "command-key"

_OWNER = 0o600
_OWNER_AND_GROUP = 0o640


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
    return _secret_in(path)


def command_key(state_dir: Path) -> str:
    """The secret by which a command shows that it runs in the daemon's own account.

    Unlike the token, it is closed to the account's group, and is never given to anyone.
    """
    path = state_dir / COMMAND_KEY_FILE
    with suppress(FileExistsError):
        path.touch(_OWNER, exist_ok=False)
    with suppress(OSError):
        path.chmod(_OWNER)
    return _secret_in(path)


def _secret_in(path: Path) -> str:
    if not path.read_text().strip():
        path.write_text(secrets.token_urlsafe(32))
    return path.read_text().strip()

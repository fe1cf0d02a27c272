"""Opens the store that the configuration names."""

from collections.abc import Iterator
from contextlib import contextmanager

from gateway.common.errors import GatewayError
from gateway.config.model import GatewaySection
from gateway.store import Database, StoreError, Transaction, schema
from gateway.store.earlier import show_as_current
from gateway.store.sqlite import Sqlite


def open_database(settings: GatewaySection, *, read_only: bool = False) -> Database:
    if settings.database is None:
        return Sqlite(settings.sqlite_file, read_only=read_only)
    try:
        from gateway.store.postgres import Postgres
    except ImportError:
        raise GatewayError(
            "gateway.database: install tsunami-gateway with its [postgres] extra"
        ) from None
    return Postgres(settings.database.get_secret_value(), read_only=read_only)


@contextmanager
def reading(settings: GatewaySection, *, as_stored: bool = False) -> Iterator[Transaction]:
    """A snapshot of the store for a command, whether or not the daemon is running.

    A store of an earlier format looks like one of today's, unless it is wanted `as_stored`.
    """
    database = open_database(settings)
    where = "gateway.database" if settings.database else settings.state_dir
    never_ran = GatewayError(f"there is no store in {where}: the daemon has not run")
    try:
        if isinstance(database, Sqlite) and not database.path.exists():
            raise never_ran
        if not as_stored:
            with database.connection() as tx:
                show_as_current(tx, is_sqlite=isinstance(database, Sqlite))
        with database.transaction() as tx:
            if not schema.version(tx):
                raise never_ran
            yield tx
    except StoreError as error:
        raise GatewayError(f"the store cannot be read: {error}") from error
    finally:
        database.close()

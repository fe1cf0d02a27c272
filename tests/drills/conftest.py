import pytest

from gateway.store import schema
from gateway.store.sqlite import Sqlite


@pytest.fixture
def tx(tmp_path):
    database = Sqlite(tmp_path / "store.db")
    with database.transaction(write=True) as transaction:
        schema.migrate(transaction)
        yield transaction
    database.close()

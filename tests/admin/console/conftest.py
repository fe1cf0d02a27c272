import pytest

from tests.admin.console.support import Visitor


@pytest.fixture
async def visitor(rig):
    made = Visitor(rig)
    yield made
    await made.http.close()

import pytest

from gateway.mocks import SmsReceiver
from tests.decisions.support import Office


@pytest.fixture
async def office(rig):
    sms = await SmsReceiver().start()
    yield Office(rig, sms)
    await rig.stop()
    await sms.close()

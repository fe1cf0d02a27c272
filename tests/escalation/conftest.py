import pytest

from gateway.mocks import SmsReceiver
from tests.escalation.support import Desk


@pytest.fixture
async def desk(rig):
    sms = await SmsReceiver().start()
    yield Desk(rig, sms)
    await rig.stop()
    await sms.close()

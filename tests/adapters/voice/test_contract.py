"""Both back ends pass the tests that every adapter must."""

from adapters.voice import VoiceAdapter
from gateway.mocks.voice import VoiceReceiver
from gateway.testing import AdapterContract
from tests.adapters.voice.exchange import PASSWORD, Exchange


class VoiceContract(AdapterContract):
    adapter_type = VoiceAdapter
    address = "+18085550100"

    def shown_first(self, arrival):
        return arrival.text.upper().removeprefix("THIS IS A ").removeprefix("THIS IS AN ")


class TestSip(VoiceContract):
    secrets = (PASSWORD,)

    def make_receiver(self):
        return Exchange()

    def settings(self, receiver):
        return receiver.settings() | {"check_seconds": 0}

    def refuse_for_good(self, receiver):
        receiver.people[self.address] = "404 Not Found"
        return True


class TestTwilio(VoiceContract):
    secrets = ("mock-token",)

    def make_receiver(self):
        return VoiceReceiver()

    def settings(self, receiver):
        account = {"account_sid": receiver.account_sid, "auth_token": receiver.auth_token}
        return {"twilio": {"base_url": receiver.url, "caller": "+18085550199"} | account}

    def refuse_for_good(self, receiver):
        receiver.refusals[self.address] = 21211
        return True

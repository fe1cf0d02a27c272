"""What SMS and voice calls through Twilio have in common. It is not an adapter itself."""

from adapters.twilio.client import Answer, Client
from adapters.twilio.settings import AccountSettings
from adapters.twilio.signature import signed_fields

__all__ = ["AccountSettings", "Answer", "Client", "signed_fields"]

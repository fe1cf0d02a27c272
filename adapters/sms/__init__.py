"""SMS: one segment for each product, through Kannel or Twilio, or to a stub."""

from adapters.sms.adapter import SmsAdapter
from adapters.sms.settings import SmsSettings

__all__ = ["SmsAdapter", "SmsSettings"]

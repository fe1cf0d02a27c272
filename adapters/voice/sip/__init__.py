"""Calls over SIP, through an office's exchange or a carrier's trunk.

The libraries read and write the messages, the login and the packets. The conversation is here.
"""

from adapters.voice.sip.backend import Sip

__all__ = ["Sip"]

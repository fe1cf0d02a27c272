"""Makes CAP messages from the alerts in force. It uses no clock, network or store."""

from gateway.cap.composer import Composer, Composition
from gateway.cap.message import Message, Reference, check_sender
from gateway.cap.signing import Signer, make_key
from gateway.cap.templates import Templates
from gateway.cap.writer import Writer

__all__ = [
    "Composer",
    "Composition",
    "Message",
    "Reference",
    "Signer",
    "Templates",
    "Writer",
    "check_sender",
    "make_key",
]

"""NWWS-OI: products as stanzas in an XMPP room, written by a channel and read by a source."""

from adapters.nwws_oi.adapter import NwwsOiAdapter
from adapters.nwws_oi.source import NwwsOiSource

__all__ = ["NwwsOiAdapter", "NwwsOiSource"]

"""A source that listens for products in GTS or NOAAPort framing."""

from adapters.socket_source.source import SocketSettings, SocketSource

__all__ = ["SocketSettings", "SocketSource"]

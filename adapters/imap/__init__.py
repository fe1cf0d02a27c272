"""A mailbox as a source: bulletins come in by mail, and so do bounces and replies."""

from adapters.imap.source import ImapSource

__all__ = ["ImapSource"]

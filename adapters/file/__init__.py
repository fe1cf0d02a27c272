"""Files in a folder: WMO records, EMWIN names, CAP or plain text."""

from adapters.file.adapter import FileAdapter, FileSettings

__all__ = ["FileAdapter", "FileSettings"]

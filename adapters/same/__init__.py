"""Broadcasts for Weather Radio and the Emergency Alert System, as WAV files with SAME headers."""

from adapters.same.adapter import SameAdapter
from adapters.same.settings import SameSettings

__all__ = ["SameAdapter", "SameSettings"]

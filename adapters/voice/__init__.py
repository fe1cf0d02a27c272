"""Voice calls: the gateway rings each recipient, speaks, and takes key 1 as the acknowledgement."""

from adapters.voice.adapter import VoiceAdapter
from adapters.voice.settings import VoiceSettings

__all__ = ["VoiceAdapter", "VoiceSettings"]

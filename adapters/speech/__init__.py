"""Speech for the channels that talk: what a machine says to a recipient, and how it sounds."""

from adapters.speech.audio import Audio
from adapters.speech.script import Script, script
from adapters.speech.settings import SpeechSettings
from adapters.speech.speaker import Speaker, SpeechError

__all__ = ["Audio", "Script", "Speaker", "SpeechError", "SpeechSettings", "script"]

"""The `speech` table of a channel that talks."""

import shutil

from pydantic import Field, field_validator

from gateway.contract import Section

_VOICES = {"en": "en-us", "es": "es-419"}


class SpeechSettings(Section):
    """SpeechSettings say which program turns text into sound."""

    command: tuple[str, ...] = Field(
        default=("espeak-ng", "-b", "1", "-v", "{voice}", "-s", "{words_per_minute}", "--stdout"),
        min_length=1,
    )
    """The program, on the `PATH` or by its full path, and its arguments. It reads UTF-8 text from
    its standard input. It writes a 16-bit WAV file to `{file}` if an argument has that, or else to
    its standard output."""
    voices: dict[str, str] = _VOICES
    """What `{voice}` in the command stands for, in English (`en`) and in Spanish (`es`)."""
    words_per_minute: int = Field(default=150, ge=80, le=300)
    """What `{words_per_minute}` in the command stands for."""
    timeout_seconds: float = Field(default=10, gt=0, le=300)
    """The longest that the program may take over one text. It is then killed, with its children."""

    @field_validator("voices")
    @classmethod
    def _over_the_built_in(cls, voices: dict[str, str]) -> dict[str, str]:
        if unknown := voices.keys() - _VOICES.keys():
            raise ValueError(f"messages are spoken in {' and '.join(_VOICES)}, not {min(unknown)}")
        return _VOICES | voices

    def arguments(self, language: str, file: str) -> list[str]:
        """The command for one text. The language only picks a voice, and is never passed on."""
        voice = self.voices.get(language, self.voices["en"])
        return [
            word.replace("{voice}", voice)
            .replace("{words_per_minute}", str(self.words_per_minute))
            .replace("{file}", file)
            for word in self.command
        ]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Doubts for a channel's own `warnings`."""
        if shutil.which(self.command[0]):
            return ()
        return (f"speech.command: {self.command[0]} is not installed, so nothing can be spoken",)

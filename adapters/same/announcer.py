"""Makes the spoken message of a broadcast, within its two minutes."""

import asyncio
from collections.abc import Callable

from adapters.same.signal import LONGEST_MESSAGE_SECONDS, RATE
from adapters.speech import Audio, Speaker, SpeechError, SpeechSettings, script
from gateway.contract import Delivery

_MOST_PLACES = (40, 12, 5, 1)
_PAUSE = bytes(2 * RATE)


class Announcer:
    """Announcer speaks with the operator's program, or else with the built-in espeak-ng command."""

    def __init__(self, settings: SpeechSettings, seconds: float, alarm: Callable[[str], None]):
        """`seconds` is the longest that both programs together may hold up a broadcast."""
        self._speakers = Speaker(settings), Speaker(SpeechSettings())
        self._seconds = seconds
        self._alarm = alarm

    async def announce(self, delivery: Delivery, *, twice: bool) -> tuple[str, Audio]:
        """The words and their sound, said `twice` only if there is time. Raises `SpeechError`."""
        first, standby = self._speakers
        try:
            words, audio = await self._fitted(first, delivery)
        except SpeechError as error:
            try:
                words, audio = await self._fitted(standby, delivery)
            except SpeechError:
                raise error from None
            self._alarm(f"speech failed, so the built-in espeak-ng command spoke instead: {error}")
        if audio.seconds > LONGEST_MESSAGE_SECONDS:
            self._alarm(f"a spoken message took {audio.seconds:.0f} s, and was cut at two minutes")
        if twice and 2 * audio.seconds + 1 <= LONGEST_MESSAGE_SECONDS:
            audio = Audio(audio.pcm + _PAUSE + audio.pcm, RATE)
        return words, audio

    async def probe(self) -> str:
        return await self._speakers[0].probe()

    async def close(self) -> None:
        for speaker in self._speakers:
            await speaker.close()

    async def _fitted(self, speaker: Speaker, delivery: Delivery) -> tuple[str, Audio]:
        """The fullest wording that fits. Voices differ in pace, so each is measured."""
        try:
            async with asyncio.timeout(self._seconds / 2):
                for most in _MOST_PLACES:
                    words = script(delivery, most_places=most)
                    audio = await speaker.speak(words.text, words.language, RATE)
                    if audio.seconds <= LONGEST_MESSAGE_SECONDS:
                        break
        except TimeoutError:
            raise SpeechError(f"it took more than {self._seconds / 2:g} s") from None
        return words.text, audio

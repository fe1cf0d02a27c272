"""What is played, and in what order, once a call has been answered."""

import asyncio
from collections.abc import Awaitable
from dataclasses import dataclass
from typing import Any, Self

from adapters.speech import Speaker
from adapters.voice.call import Call
from adapters.voice.message import Message
from adapters.voice.sip.media import RATE, Media, silence

TO_THE_EAR_SECONDS = 0.6
BREATH_SECONDS = 0.2


@dataclass(frozen=True, slots=True)
class Sounds:
    """Sounds holds the parts of a `Message` as speech. They are made before the call is placed."""

    reading: bytes
    prompt: bytes
    again: bytes
    thanks: bytes
    closing: bytes

    @classmethod
    async def of(cls, message: Message, speaker: Speaker) -> Self:
        async def sound(words: str) -> bytes:
            return (await speaker.speak(words, message.language, RATE)).pcm if words else b""

        parts = message.reading, message.prompt, message.again, message.thanks, message.closing
        return cls(*await asyncio.gather(*map(sound, parts)))


async def talk(call: Call, sounds: Sounds, media: Media, key_seconds: float) -> None:
    """Whoever presses the key before one reading is over still hears a whole one."""

    async def read_twice() -> None:
        await media.play(silence(TO_THE_EAR_SECONDS) + sounds.reading)
        call.is_heard = True
        await media.play(sounds.prompt + silence(BREATH_SECONDS) + sounds.again)
        await media.play(sounds.reading + sounds.prompt)
        await media.play(silence(key_seconds if sounds.prompt else 0))

    await until(call.key, read_twice())
    if call.key.is_set():
        await media.play(sounds.thanks + (b"" if call.is_heard else sounds.reading))
    await media.play(sounds.closing + silence(BREATH_SECONDS))


async def until(event: asyncio.Event, work: Awaitable[Any]) -> None:
    """Do the work, but break it off if the event comes first."""
    working, waiting = asyncio.ensure_future(work), asyncio.create_task(event.wait())
    try:
        await asyncio.wait([working, waiting], return_when=asyncio.FIRST_COMPLETED)
        if working.done():
            working.result()
    finally:
        working.cancel()
        waiting.cancel()

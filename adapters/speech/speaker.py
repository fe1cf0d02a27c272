"""Runs the speech program, once for each wording."""

import asyncio
import os
import signal
import tempfile
from collections import OrderedDict
from contextlib import suppress
from pathlib import Path

from adapters.speech.audio import Audio
from adapters.speech.pronunciation import respelled
from adapters.speech.settings import SpeechSettings
from gateway.contract import in_background, one_line

MAX_CHARACTERS = 8_000
_MAX_WAV_BYTES = 64 * 1024 * 1024
_CACHE_BYTES = 32 * 1024 * 1024
_PROGRAMS_AT_ONCE = 4
_QUIETEST_PEAK = 100

_Wording = tuple[str, str, int | None]


class SpeechError(Exception):
    """No speech could be made. The text says why, and holds none of the command's arguments."""


class Speaker:
    """Speaker turns text into sound, and keeps the sounds that were last asked for."""

    def __init__(self, settings: SpeechSettings, *, cache_bytes: int = _CACHE_BYTES) -> None:
        self._settings = settings
        self._cache_bytes = cache_bytes
        self._made: OrderedDict[_Wording, Audio] = OrderedDict()
        self._making: dict[_Wording, asyncio.Task[Audio]] = {}
        self._turns = asyncio.Semaphore(_PROGRAMS_AT_ONCE)

    async def speak(self, text: str, language: str, rate: int | None = None) -> Audio:
        """The text as speech, at `rate` or else at the program's own. Raises `SpeechError`.

        All who ask for one wording share one run of the program, which goes on if they give up.
        """
        wording = (text, language, rate)
        if wording in self._made:
            self._made.move_to_end(wording)
            return self._made[wording]
        if wording not in self._making:
            task = self._making[wording] = asyncio.create_task(self._make(wording))
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
        return await asyncio.shield(self._making[wording])

    async def probe(self) -> str:
        """Speak a word anew in each language, and say what is well. Raises `SpeechError`."""
        languages = self._settings.voices
        for language in languages:
            await self._synthesise("Tsunami.", language, None)
        return f"{self._settings.command[0]} speaks {' and '.join(languages)}"

    async def close(self) -> None:
        """Stop the programs that are still running."""
        tasks = list(self._making.values())
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _make(self, wording: _Wording) -> Audio:
        try:
            self._made[wording] = audio = await self._synthesise(*wording)
        finally:
            del self._making[wording]
        while sum(len(each.pcm) for each in self._made.values()) > self._cache_bytes:
            self._made.popitem(last=False)
        return audio

    async def _synthesise(self, text: str, language: str, rate: int | None) -> Audio:
        if len(text) > MAX_CHARACTERS:
            raise SpeechError(f"the text is over {MAX_CHARACTERS} characters")
        program, seconds = self._settings.command[0], self._settings.timeout_seconds
        if Path(program).name == "espeak-ng":
            text = respelled(text, language)
        try:
            async with self._turns, asyncio.timeout(seconds):
                wav = await self._run(_plain(text), language)
            return await in_background(_sound, wav, rate)
        except TimeoutError:
            raise SpeechError(f"{program} took more than {seconds:g} s") from None
        except OSError as error:
            raise SpeechError(f"{program} could not be run: {error.strerror}") from None
        except ValueError as error:
            raise SpeechError(f"{program} gave no speech: {error}") from None

    async def _run(self, text: str, language: str) -> bytes:
        """What the program wrote. The text goes to its standard input, and no shell is used."""
        with tempfile.TemporaryDirectory(prefix="speech-") as folder:
            file = Path(folder, "speech.wav")
            process = await asyncio.create_subprocess_exec(
                *self._settings.arguments(language, str(file)),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.PIPE,
                stderr=asyncio.subprocess.PIPE,
                start_new_session=True,
            )
            output, errors = await _converse(process, text)
            if status := process.returncode:
                last_words = one_line(errors[-200:].decode(errors="replace"))
                raise ValueError(f"it ended with status {status}. {last_words}".strip())
            return await in_background(_written, file) or output


async def _converse(process: asyncio.subprocess.Process, text: str) -> tuple[bytes, bytes]:
    """Its output and its errors, once it has ended. It is killed if that is not waited for."""
    assert process.stdin and process.stdout and process.stderr
    readers = [asyncio.create_task(_all(pipe)) for pipe in (process.stdout, process.stderr)]
    try:
        process.stdin.write(text.encode() + b"\n")
        process.stdin.close()
        output, errors = await asyncio.gather(*readers)
        await process.wait()
    except BaseException:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)  # A script may have children.
        for reader in readers:
            reader.cancel()
        await asyncio.gather(*readers, return_exceptions=True)
        with suppress(TimeoutError):  # A child that has left the group may keep the pipes open.
            await asyncio.wait_for(process.communicate(), 1)
        raise
    return output, errors


def _plain(text: str) -> str:
    """Text in which a speech program finds no markup, phoneme codes or control characters."""
    return "".join(c if c.isprintable() and c not in "[]<>\\" else " " for c in text)


async def _all(stream: asyncio.StreamReader) -> bytes:
    try:
        await stream.readexactly(_MAX_WAV_BYTES)
    except asyncio.IncompleteReadError as end:
        return end.partial
    raise ValueError(f"it wrote more than {_MAX_WAV_BYTES >> 20} MB")


def _written(file: Path) -> bytes:
    if not file.exists():
        return b""
    if file.stat().st_size > _MAX_WAV_BYTES:
        raise ValueError(f"it wrote more than {_MAX_WAV_BYTES >> 20} MB")
    return file.read_bytes()


def _sound(wav: bytes, rate: int | None) -> Audio:
    audio = Audio.from_wav(wav)
    if abs(audio.samples).max(initial=0) < _QUIETEST_PEAK:
        raise ValueError("the sound is silent")
    return audio.resampled(rate or audio.rate)

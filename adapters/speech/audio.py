"""Sound in memory, and as a WAV file."""

import io
import struct
import wave
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

_SAMPLE = np.dtype("<i2")
_RATES = range(8_000, 96_001)


@dataclass(frozen=True, slots=True)
class Audio:
    """Audio is one channel of signed 16-bit samples, with the low byte first."""

    pcm: bytes = field(repr=False)
    rate: int
    """Samples in a second."""

    @classmethod
    def of(cls, samples: NDArray[Any], rate: int) -> Self:
        """From numbers on the 16-bit scale. Those beyond it are clipped."""
        return cls(samples.round().clip(-32768, 32767).astype(_SAMPLE).tobytes(), rate)

    @classmethod
    def from_wav(cls, data: bytes) -> Self:
        """Read 16-bit PCM, and mix its channels into one. Raises ValueError for anything else."""
        try:
            with wave.open(io.BytesIO(data)) as file:
                channels, width, rate = file.getparams()[:3]
                # A program that writes to a pipe cannot go back to put the length in the header.
                pcm = file.readframes(len(data))
        except (wave.Error, EOFError, RuntimeError) as error:
            raise ValueError(f"not a PCM WAV file ({str(error) or 'it is cut off'})") from None
        if width != _SAMPLE.itemsize or rate not in _RATES:
            raise ValueError(f"{8 * width}-bit at {rate} Hz, and not 16-bit at 8 to 96 kHz")
        frames = np.frombuffer(pcm, _SAMPLE, len(pcm) // (width * channels) * channels)
        return cls.of(frames.reshape(-1, channels).mean(axis=1, dtype=np.float32), rate)

    @property
    def samples(self) -> NDArray[np.float32]:
        return np.frombuffer(self.pcm, _SAMPLE).astype(np.float32)

    @property
    def seconds(self) -> float:
        return len(self.pcm) / _SAMPLE.itemsize / self.rate

    def resampled(self, rate: int) -> "Audio":
        """The same sound at another rate, without the frequencies that it cannot carry.

        A minute of sound takes tens of milliseconds, so call this off the event loop.
        """
        if rate == self.rate:
            return self
        # Padding to whole seconds makes the ratio of the two lengths exact.
        padded = int(self.seconds) + 1
        spectrum = np.fft.rfft(self.samples, padded * self.rate, norm="forward")
        samples = np.fft.irfft(spectrum, padded * rate, norm="forward")
        return Audio.of(samples[: round(self.seconds * rate)], rate)

    def wav(self, *, title: str = "", comment: str = "") -> bytes:
        """A WAV file, with any tags for a player to show."""
        size = _SAMPLE.itemsize
        form = struct.pack("<HHIIHH", 1, 1, self.rate, self.rate * size, size, 8 * size)
        chunks = [_chunk(b"fmt ", form), _chunk(b"data", self.pcm)]
        tags = {b"INAM": title, b"ICMT": comment}
        if info := [_chunk(k, v.encode(errors="replace") + b"\0") for k, v in tags.items() if v]:
            chunks.append(_chunk(b"LIST", b"".join([b"INFO", *info])))
        return _chunk(b"RIFF", b"".join([b"WAVE", *chunks]))


def _chunk(name: bytes, content: bytes) -> bytes:
    return b"".join((name, struct.pack("<I", len(content)), content, bytes(len(content) % 2)))

"""The sound of a broadcast. It sets off real receivers, so it must only ever go into a file."""

import numpy as np
from numpy.typing import NDArray

from adapters.same.settings import SameSettings
from adapters.speech import Audio

RATE = 22_050
LONGEST_MESSAGE_SECONDS = 120

_BITS_PER_SECOND = 1 / 0.00192
_PREAMBLE = b"\xab" * 16
_PEAK = 0.8 * 32767
_ATTENTION_HERTZ = {"weather-radio": (1050,), "two-tone": (853, 960)}

_Samples = NDArray[np.float32]


def broadcast(header: str | None, message: Audio | None, settings: SameSettings) -> Audio:
    """The header three times, the attention tone, the message, and the end code three times.

    Without a header it is the message alone. The message must be at `RATE`.
    """
    parts = [_levelled(message)] if message else []
    if header:
        # Broadcasters may sound their tone only before a message. An old radio wakes only to its.
        if message or settings.attention == "weather-radio":
            parts = [_attention(settings), _silence(3), *parts]
        parts = [_silence(0.5), *_bursts(header), *parts, _silence(1), *_bursts("NNNN")]
    return Audio.of(np.concatenate(parts), RATE)


def _bursts(text: str) -> list[_Samples]:
    data = np.frombuffer(_PREAMBLE + text.encode("ascii"), np.uint8)
    bits = np.unpackbits(data, bitorder="little")
    # A bit is not a whole number of samples, so each sample finds its bit by the running time.
    position = np.arange(int(len(bits) * RATE / _BITS_PER_SECOND)) * _BITS_PER_SECOND / RATE
    cycles = 3 + bits[position.astype(int)]  # A one has four cycles, and a zero has three.
    burst = (_PEAK * np.sin(2 * np.pi * cycles * (position % 1))).astype(np.float32)
    return [burst, _silence(1)] * 3


def _attention(settings: SameSettings) -> _Samples:
    time = np.arange(round(settings.attention_seconds * RATE)) / RATE
    tones = np.sin(2 * np.pi * np.outer(_ATTENTION_HERTZ[settings.attention], time))
    return np.asarray(_PEAK * tones.mean(axis=0), np.float32)


def _levelled(message: Audio) -> _Samples:
    """As loud as the tones, whichever program spoke it. Receivers cut off what is too long."""
    samples = message.samples[: LONGEST_MESSAGE_SECONDS * RATE]
    return samples * np.float32(_PEAK / max(1.0, float(abs(samples).max())))


def _silence(seconds: float) -> _Samples:
    return np.zeros(round(seconds * RATE), np.float32)

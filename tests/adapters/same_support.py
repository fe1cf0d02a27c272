"""Listens to broadcasts with multimon-ng, which is someone else's decoder. Nothing is played."""

import subprocess
import wave

import numpy as np


def samples_of(path):
    with wave.open(str(path)) as file:
        assert file.getparams()[:3] == (1, 2, 22050)
        return np.frombuffer(file.readframes(file.getnframes()), "<i2")


def decoded(path):
    """The header and the end codes that a receiver hears."""
    command = ["multimon-ng", "-q", "-t", "raw", "-a", "EAS", "-"]
    heard = subprocess.check_output(command, input=samples_of(path).tobytes())
    return [line.removeprefix("EAS: ") for line in heard.decode().splitlines()]


def event_and_locations(path):
    """None for a broadcast without a header."""
    if not (heard := decoded(path)):
        return None
    header, *ends = heard
    assert ends == ["NNNN"] * 3
    _, _, event, *locations = header.partition("+")[0].split("-")
    return event, sorted(locations)


def broadcasts(folder):
    return sorted(folder.glob("*.wav"))

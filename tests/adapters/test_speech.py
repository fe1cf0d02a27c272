"""Running a speech program, and the sound that comes of it."""

import asyncio
import io
import os
import subprocess
import sys
import wave
from pathlib import Path

import numpy as np
import pytest
from pydantic import ValidationError

from adapters.speech import Audio, Speaker, SpeechError, SpeechSettings
from tests.rig import until


def tone(hertz, rate=22050, seconds=1.0):
    return Audio.of(10000 * np.sin(2 * np.pi * hertz * np.arange(int(rate * seconds)) / rate), rate)


@pytest.fixture
def speaker(tmp_path):
    """Makes a speaker whose program is a shell script that runs in `tmp_path`, beside a tone."""
    (tmp_path / "tone.wav").write_bytes(tone(440).wav())

    def make(script, *arguments, cache_bytes=1 << 20, **settings):
        command = ("sh", "-c", f'cd "$0"; {script}', str(tmp_path), *arguments)
        return Speaker(SpeechSettings(command=command, **settings), cache_bytes=cache_bytes)

    return make


@pytest.mark.parametrize("language", ["en", "es", "fr"])
async def test_espeak_speaks(program, language):
    program("espeak-ng")
    audio = await Speaker(SpeechSettings()).speak("Tsunami, Alaska.", language, 8000)
    assert audio.rate == 8000 and 1 < audio.seconds < 4
    assert len(audio.pcm) == round(2 * 8000 * audio.seconds)


async def test_espeak_is_given_spellings_that_it_says_rightly(program, tmp_path):
    espeak, stand_in = program("espeak-ng"), tmp_path / "espeak-ng"
    stand_in.write_text(f'#!/bin/sh\nexec {espeak} -x --phonout="{tmp_path}/said" "$@"\n')
    stand_in.chmod(0o700)
    speaker = Speaker(SpeechSettings(command=(str(stand_in), "-v", "{voice}", "-w", "{file}")))
    for text, language, phonemes in (("Hilo", "en", "h'i:loU"), ("tsunami", "es", "sun'ami")):
        await speaker.speak(text, language)
        assert (tmp_path / "said").read_text().strip() == phonemes


async def test_outside_text_is_only_ever_input(speaker, tmp_path):
    talker = speaker('cat >input; echo "$@" >arguments; cat tone.wav', "{voice}")
    await talker.speak("--help $(touch made) {file} [[h@loU]] <b>\x01 Perú", "--version")
    assert (tmp_path / "input").read_text().split() == (
        ["--help", "$(touch", "made)", "{file}", "h@loU", "b", "Perú"]
    )
    assert (tmp_path / "arguments").read_text() == "en-us\n"
    assert not (tmp_path / "made").exists()


async def test_a_program_may_write_a_file_in_the_operators_voice(speaker, tmp_path):
    talker = speaker('cp "$1.wav" "$2"; echo done', "{voice}", "{file}", voices={"es": "tone"})
    assert await talker.speak("Hola", "es") == tone(440)


async def test_a_wording_is_made_once_even_if_the_first_to_ask_gives_up(speaker, tmp_path):
    talker = speaker("cat >>runs; until [ -e go ]; do sleep 0.01; done; cat tone.wav")
    first, *others = (asyncio.create_task(talker.speak("One", "en")) for _ in range(20))
    await until((tmp_path / "runs").exists)
    first.cancel()
    (tmp_path / "go").touch()
    assert {*await asyncio.gather(*others), await talker.speak("One", "en")} == {tone(440)}
    assert (tmp_path / "runs").read_text() == "One\n"


async def test_the_sound_that_was_used_longest_ago_makes_room(speaker, tmp_path):
    talker = speaker("cat >>runs; cat tone.wav", cache_bytes=2 * len(tone(440).pcm))
    for text in "abacab":
        await talker.speak(text, "en")
    assert (tmp_path / "runs").read_text().split() == list("abcb")


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("echo no such voice >&2; exit 3", "status 3. no such voice"),
        ("echo this is not a sound at all", "not a PCM WAV file"),
        ("true", "cut off"),
        ("head -c 44 tone.wav; head -c 999 /dev/zero", "silent"),
        ("cat /dev/zero", "more than 64 MB"),
    ],
)
async def test_a_failure_names_its_cause_and_is_not_remembered(
    speaker, tmp_path, script, complaint
):
    talker = speaker(f"if [ -e fixed ]; then cat tone.wav; else {script}; fi")
    with pytest.raises(SpeechError, match=complaint):
        await talker.speak("One", "en")
    (tmp_path / "fixed").touch()
    assert (await talker.speak("One", "en")).seconds == 1


async def test_a_program_that_hangs_is_stopped_with_its_children(speaker, tmp_path):
    talker = speaker("sleep 60 & echo $! >child; wait", timeout_seconds=0.5)
    with pytest.raises(SpeechError, match=r"more than 0\.5 s"):
        await talker.speak("One", "en")
    child = Path("/proc", (tmp_path / "child").read_text().strip(), "cwd")
    await until(lambda: not os.access(child, os.F_OK))


async def test_a_missing_program_is_a_warning_and_then_an_error():
    settings = SpeechSettings(command=("no-such-voice",))
    assert "no-such-voice is not installed" in settings.warnings[0]
    assert not SpeechSettings(command=(sys.executable,)).warnings
    with pytest.raises(SpeechError, match="no-such-voice could not be run"):
        await Speaker(settings).probe()


async def test_limits_are_refused(speaker):
    with pytest.raises(SpeechError, match="over 8000 characters"):
        await speaker("cat tone.wav").speak("x" * 8001, "en")
    with pytest.raises(ValidationError, match="spoken in en and es, not fr"):
        SpeechSettings(voices={"fr": "fr"})


@pytest.mark.parametrize("rate", [8000, 48000])
def test_resampling_keeps_pitch_length_and_loudness(rate):
    made, wanted = tone(1000, seconds=1.5).resampled(rate), tone(1000, rate, 1.5)
    assert made.seconds == 1.5
    assert abs(made.samples - wanted.samples)[200:-200].max() < 50


def test_what_a_telephone_cannot_carry_does_not_come_back_as_another_pitch():
    assert abs(tone(6000).resampled(8000).samples)[200:-200].max() < 50


def test_a_tagged_wav_file_is_read_by_others(program, tmp_path):
    data = tone(440).wav(title="Aviso: Perú", comment="odd")
    with wave.open(io.BytesIO(data)) as file:
        assert file.readframes(99999) == tone(440).pcm
    (path := tmp_path / "tone.wav").write_bytes(data)
    stereo = subprocess.check_output([program("sox"), "-D", path, "-c", "2", "-t", "wav", "-"])
    assert Audio.from_wav(stereo) == tone(440)

import pytest


@pytest.fixture(autouse=True)
def short_silences(monkeypatch):
    """Sound is played at its real pace, so the silences would be most of each test."""
    monkeypatch.setattr("adapters.voice.sip.talk.TO_THE_EAR_SECONDS", 0)
    monkeypatch.setattr("adapters.voice.sip.talk.BREATH_SECONDS", 0)
    monkeypatch.setattr("adapters.voice.sip.conversation.SILENCE_SECONDS", 2)
    monkeypatch.setattr("adapters.voice.adapter.SOON_SECONDS", 0.1)

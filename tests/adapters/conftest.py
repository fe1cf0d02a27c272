import pytest


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    """Between attempts to connect again."""
    monkeypatch.setattr("adapters.connections.FIRST_PAUSE_SECONDS", 0.02)

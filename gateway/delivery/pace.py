"""Spaces attempts evenly in time."""

_SLACK_SECONDS = 0.005  # A timer that fires this late does not lower the rate.


class Pace:
    """Pace keeps attempts `interval` seconds apart. With an interval of zero it holds none back."""

    def __init__(self, interval: float = 0) -> None:
        self.interval = interval
        self._next = 0.0

    def wait(self, now: float) -> float:
        """The seconds until the next turn."""
        return max(0.0, self._next - now)

    def take(self, now: float, turns: int = 1) -> None:
        self._next = max(self._next, now - _SLACK_SECONDS) + turns * self.interval

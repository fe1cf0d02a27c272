"""A forecast wave height as a page shows it."""

from typing import NamedTuple, Self

from gateway.alerts import metres, short_height


class Height(NamedTuple):
    """Height is a forecast in a page's language. Heights sort from the lowest to the highest."""

    metres: float
    """It is 0 if the bulletin's words hold no number."""
    text: str

    @classmethod
    def of(cls, written: str, lang: str) -> Self:
        return cls(metres(written), short_height(written, lang))

    @property
    def shade(self) -> int:
        """1 up to a metre, 2 up to three metres, 3 above that, and 0 if it is not known."""
        return sum(self.metres > limit for limit in (0, 1, 3))

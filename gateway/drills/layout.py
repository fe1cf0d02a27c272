"""How the bulletins that the gateway writes are laid out."""

from datetime import datetime

WIDTH = 69  # of a circuit's line


def date_line(now: datetime) -> str:
    return f"{now:%H%M UTC %a %b %d %Y}".upper()
